"""The last days of sale, when the dear seats sell."""

import numpy as np
import pytest

from tests.forecasting.markets import AS_OF, HORIZON, days_on, market

EARLY = {"means": [[10, 25, 60]], "past": 364}


def leads(flight):
    return (flight.departs - flight.history.bookings.booking_date).astype(int)


@pytest.mark.parametrize("times", [0.5, 2])
def test_late_demand_follows_most_of_its_own_change_while_the_rest_stays(times):
    flight = market([[10, 25, 60]], past=420)
    rows = flight.history.bookings
    is_late = (leads(flight) < 3) & (flight.departs >= AS_OF - 84)
    copies = np.where(is_late, np.random.default_rng(0).poisson(times, len(rows)), 1)
    model = flight.changed(bookings=rows.where(np.repeat(np.arange(len(rows)), copies))).fit()
    change = model.to_come(flight.upcoming[:7], 2)[0].sum(axis=1).mean() / flight.daily[0, :3].sum() - 1
    assert 0.5 < change / (times - 1) < 1.1


def test_early_groups_are_no_precedent_for_a_freak_total_on_the_last_day():
    flight = market([[5, 15]], past=100)
    flight = flight.adding(flight.dates[[10, 30, 50]], 1, flight.dates[[10, 30, 50]] - 40, 200)
    with_freak = flight.adding(flight.dates[90], 1, flight.dates[90], 400)
    last_day = [each.fit().to_come(each.upcoming[:7], 0)[0].sum() for each in (with_freak, flight)]
    assert last_day[0] == pytest.approx(last_day[1], rel=0.15)


def test_few_book_at_the_weekend():
    flight = market(**EARLY)
    rows = flight.history.bookings
    is_lost = (days_on(rows.booking_date) % 7 >= 5) & (np.random.default_rng(0).random(len(rows)) < 0.6)
    model = flight.keeping(~is_lost).fit()
    is_weekend = (days_on(flight.upcoming)[:, None] - np.arange(HORIZON)) % 7 >= 5
    truth = flight.daily[0].sum(axis=1) * np.where(is_weekend, 0.4, 1)
    daily = model.daily_means(flight.upcoming)
    for days in (is_weekend, ~is_weekend):
        assert daily.sum(axis=2)[days].sum() == pytest.approx(truth[days].sum(), rel=0.1)
    for left in (0, 4, 20):
        assert model.to_come(flight.upcoming, left)[0] == pytest.approx(daily[:, : left + 1].sum(axis=1))


def test_a_weekly_flights_weekends_are_not_counted_twice():
    flight = market([[40, 100]], past=728, ahead=56, every=7)
    rows = flight.history.bookings
    is_lost = (days_on(rows.booking_date) % 7 >= 5) & (np.random.default_rng(0).random(len(rows)) < 0.6)
    daily = flight.keeping(~is_lost).fit().daily_means(flight.upcoming).mean(axis=0).sum(axis=1)
    assert daily[1:3].sum() == pytest.approx(0.4 * flight.daily[0, 1:3].sum(), rel=0.15)


def test_a_departures_latest_sales_count_for_more_than_its_first():
    flight = market(**EARLY, shock=0.2)
    day = AS_OF + 3
    to_come = [
        flight.adding(day, 2, booked - np.arange(15) % 4, np.ones(15, int)).theta()[0][3].sum()
        for booked in (AS_OF - 1, AS_OF - 40)
    ]
    assert to_come[0] > 1.02 * to_come[1]
