"""Events are learnt from flown departures, pooled over a market, and cost little when they are noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from forecasting import Event, day_sales, events, fit_demand
from tests.forecasting.markets import AS_OF, business_route, days_on, drawn_at_random, market

FAIRS = AS_OF + np.array([-150, -100, -51, 65])  # the last lies beyond any booking
AS_EVENTS = [Event("fair", day, day) for day in FAIRS]


def errors(flight, given):
    return abs(flight.changed(events=given).theta()[0].sum(axis=1) - flight.sold_later)


def test_true_holidays_lower_the_error_and_dates_drawn_at_random_cost_next_to_nothing():
    found = []
    for seed in range(8):
        (flight,), true = business_route(1, past=364, seed=seed)
        is_holiday = np.any([event.covers(flight.upcoming) for event in true], axis=0)
        found.append(
            [is_holiday, *(errors(flight, each) for each in ([], true, drawn_at_random(true, seed)))]
        )
    is_holiday, none, true, random = np.hstack(found)
    assert true.sum() < 0.95 * none.sum()
    assert true @ is_holiday < 0.8 * none @ is_holiday
    assert random.sum() < 1.02 * none.sum()


def with_fairs(means, seed, times=2.0):
    def level(dates):
        return np.where(np.isin(dates, FAIRS), times, 1)

    return market(means, ahead=70, level=level, shock=0.1, seed=seed).changed(events=AS_EVENTS)


def test_a_thin_flight_learns_an_event_from_its_market():
    others = [day_sales(with_fairs([[20, 40]], seed).history, AS_OF) for seed in range(20, 24)]
    thin = [with_fairs([[1, 2]], seed) for seed in range(6)]
    alone, pooled = (
        np.array([each.ratio(fit_demand(each.history, AS_OF, given), axis=1)[65] for each in thin])
        for given in ([], others)
    )
    assert pooled.mean() == pytest.approx(1, abs=0.15)
    assert abs(pooled - 1).mean() < abs(alone - 1).mean() / 2


def test_another_flight_lends_nothing_for_an_event_that_it_does_not_have():
    flight, other = with_fairs([[2, 4]], 0, times=1), with_fairs([[20, 40]], 1, times=3)
    lent = day_sales(other.changed(events=[Event("match", day, day) for day in FAIRS]).history, AS_OF)
    assert flight.ratio(fit_demand(flight.history, AS_OF, [lent]), axis=1)[65] == pytest.approx(1, abs=0.2)


def test_early_bookings_on_a_day_that_has_not_flown_teach_nothing_of_the_next():
    days = AS_OF + np.array([10, 65])
    flight = market(ahead=70, level=lambda dates: np.where(dates == days[0], 3, 1))
    named = flight.changed(events=[Event("fair", day, day) for day in days])
    assert named.theta()[0][65] == pytest.approx(flight.theta()[0][65])


def test_an_event_that_only_books_earlier_leaves_less_for_the_last_days():
    flight = market([[60, 120]], ahead=70)
    rows = flight.history.bookings
    is_late = np.isin(flight.departs, FAIRS) & (flight.departs - rows.booking_date < 10)
    moves = is_late & (np.random.default_rng(0).random(len(rows)) < 0.5)
    earlier = replace(rows, booking_date=rows.booking_date - 30 * moves)
    model = flight.changed(bookings=earlier, events=AS_EVENTS).fit()
    last_week, whole = (model.to_come(FAIRS[-1] + np.arange(2), days)[0].sum(axis=1) for days in (6, 60))
    assert last_week[0] / last_week[1] == pytest.approx(0.5, abs=0.15)
    assert whole[0] / whole[1] == pytest.approx(1, abs=0.15)


def test_one_long_spell_is_weaker_evidence_than_as_many_days_apart():
    def lift(days):
        dates = np.append(AS_OF + days, AS_OF + 65)
        flight = market([[40, 80]], past=364, ahead=70, level=lambda on: np.where(np.isin(on, dates), 1.2, 1))
        return flight.changed(events=[Event("term", day, day) for day in dates]).ratio(axis=1)[65] * 1.2

    assert lift(np.arange(-300, -20, 10)) == pytest.approx(1.2, abs=0.05)
    assert lift(np.arange(-200, -172)) < 1.12


@pytest.mark.parametrize("seed", range(4))
def test_the_posterior_is_that_of_two_joint_normals(seed):
    random, number, lasting = np.random.default_rng(seed), np.array([1, 1, 2]), 0.004
    design, noise = random.normal(size=(3, 4, 5)), 0.05 * np.eye(4) + 0.02
    surprise, x = (
        0.25 * random.normal(size=12) + design.reshape(12, 5) @ events._MEANS / 2,
        design.reshape(12, 5),
    )
    occurrence = np.repeat(number, 4)
    together, days = occurrence[:, None] == occurrence, np.bincount(number)[occurrence]
    spike = np.kron(np.eye(3), noise) + together * (lasting + events._DRIFT * days) / 2 * (
        x[:, :4] @ x[:, :4].T
    )
    slab = spike + x * events._SDS**2 @ x.T + together * events._OCCURRENCE_SD**2 * np.outer(x[:, 0], x[:, 0])
    odds = multivariate_normal(x @ events._MEANS, slab).pdf(surprise) / multivariate_normal(cov=spike).pdf(
        surprise
    )
    mean = events._MEANS + events._SDS**2 * (x.T @ np.linalg.solve(slab, surprise - x @ events._MEANS))

    precision = np.tile(np.linalg.inv(noise), (3, 1, 1))
    chance, terms = events._posterior(surprise.reshape(3, 4), design, precision, number, lasting)
    assert (chance, *terms) == pytest.approx((odds / (1 + odds), *mean), rel=0.01, abs=1e-3)


def test_events_on_every_day_change_no_level():
    flight = market(level=lambda dates: 1 + 0.3 * (days_on(dates) % 7 == 4))
    always = flight.changed(events=[Event("all year", flight.dates[0], flight.dates[-1])])
    assert always.ratio(axis=1) == pytest.approx(flight.ratio(axis=1), rel=0.1)
