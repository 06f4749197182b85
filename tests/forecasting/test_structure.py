"""Curves, unconstraining, weekday, season, level, spread, updating and events, against known demand."""

import numpy as np
import pytest

from forecasting import Closures, Event
from tests.forecasting.markets import AS_OF, SHAPES, days_on, market

each_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


@each_shape
def test_steady_demand_is_recovered(shape):
    flight = market(**shape)
    mean, variance = flight.theta()
    assert mean.sum(axis=0) == pytest.approx(flight.truth.sum(axis=0), rel=0.15)
    assert mean.sum(axis=1) == pytest.approx(flight.truth.sum(axis=1), rel=0.15)
    assert variance.sum() / mean.sum() < 1.3  # the truth is Poisson


@each_shape
def test_the_total_is_unbiased_and_chases_little_noise(shape):
    errors = np.array([market(**shape, seed=seed).ratio() - 1 for seed in range(4)])
    assert abs(errors.mean()) < 0.025
    assert np.sqrt((errors**2).mean()) < 0.035


def test_days_between_fixed_lead_times_get_next_to_nothing():
    flight = market(**SHAPES["fixed lead times"])
    daily = flight.fit().daily_means(flight.upcoming).sum(axis=(0, 2))
    assert daily[[0, 7, 21, 45]].sum() > 0.97 * daily.sum()


@each_shape
def test_demand_turned_away_is_recovered(shape):
    flight = market(**shape)
    first_lead = np.full(flight.history.is_offered.shape, -1)
    cheapest = (flight.history.odfs.fare_class == flight.history.odfs.fare_class.iloc[-1]).to_numpy()
    first_lead[:, cheapest] = np.random.default_rng(1).choice([-1, 5, 15, 30], (len(flight.dates), 1))
    closed = flight.closing(first_lead)
    truth = flight.truth[:, cheapest].sum()
    assert closed.theta()[0][:, cheapest].sum() == pytest.approx(truth, rel=0.08)
    assert closed.changed(closures=Closures.none()).theta()[0][:, cheapest].sum() < 0.75 * truth


@pytest.mark.parametrize("kind", ["closures", "sold_out"])
@pytest.mark.parametrize("shock", [0, 0.3])
def test_closing_because_it_sold_well_leaves_no_bias(kind, shock):
    """Sales stop, in the course of a day, at the 30th of a mean of 40 requests."""
    flight = market([[40]], past=364, shock=shock)
    rows = flight.history.bookings
    flight = flight.keeping(np.lexsort((rows.booking_date, rows.departure)))
    rows = flight.history.bookings
    number = np.arange(len(rows)) - np.searchsorted(rows.departure, rows.departure) + 1
    last = rows.where(number == 30)
    closures = Closures(last.departure, last.odf, last.booking_date, last.cancel_date)
    assert flight.keeping(number <= 30).changed(**{kind: closures}).ratio() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["daily", "one ODF", "short"])
def test_weekdays(name):
    week = np.array([1.2, 0.8, 0.8, 1.0, 1.5, 0.5, 1.2])
    flight = market(**SHAPES[name], level=lambda dates: week[days_on(dates) % 7])
    forecast, truth = (
        values.sum(axis=1).reshape(-1, 7).sum(axis=0) for values in (flight.theta()[0], flight.truth)
    )
    assert forecast == pytest.approx(truth, rel=0.13)


@pytest.mark.parametrize("every", [1, 7])
def test_season_is_foreseen_beyond_any_booking(every):
    def season(dates):
        return 1 + 0.4 * np.sin(2 * np.pi * days_on(dates) / 365.25)

    flight = market([[15, 30]], past=728, ahead=364, every=every, level=season)
    forecast, truth = (
        values.sum(axis=1).reshape(13, -1).sum(axis=1) for values in (flight.theta()[0], flight.truth)
    )
    assert forecast == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize("step", [0.6, 1.5])
@pytest.mark.parametrize("name", ["daily", "one ODF", "weekly"])
def test_level_follows_a_recent_shift(name, step):
    flight = market(**SHAPES[name], level=lambda dates: np.where(days_on(dates) >= -42, step, 1))
    assert flight.ratio() == pytest.approx(1, abs=0.1)


def test_cancellations_are_taken_off():
    assert market(cancels=0.3).ratio() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", ["daily", "one ODF", "fixed lead times"])
def test_parties_widen_the_spread(name):
    party = np.array([1, 1, 2, 4])
    flight = market(**SHAPES[name], party=party)
    mean, variance = flight.theta()
    assert mean.sum() == pytest.approx(flight.truth.sum(), rel=0.05)
    assert variance.sum() / mean.sum() == pytest.approx((party**2).mean() / party.mean(), rel=0.2)


def test_busy_days_widen_the_spread():
    flight = market([[40]], past=364, ahead=120, shock=0.3)
    mean, variance = (values[60:].mean() for values in flight.theta())  # none of these has a booking yet
    assert mean == pytest.approx(40, rel=0.08)
    assert variance == pytest.approx(40 + 40**2 * np.expm1(0.3**2), rel=0.25)


@pytest.mark.parametrize("name", ["daily", "one ODF"])
@pytest.mark.parametrize("shock", [0, 0.3])
def test_booking_ahead_of_the_curve_counts_as_far_as_history_supports(name, shock):
    flight, date = market(**SHAPES[name], shock=shock), AS_OF + 10
    rows = flight.history.bookings
    sold = rows.where((flight.departs == date) & (rows.booking_date < AS_OF))
    doubled = flight.adding(date, sold.odf, sold.booking_date, sold.seats)
    rise = doubled.theta()[0].sum(axis=1) / flight.theta()[0].sum(axis=1)
    # Under a gamma prior with shape k, twice the n sales raise the mean by (k + 2n) / (k + n).
    best = 1 + len(sold) / (len(sold) + 1 / shock**2) if shock else 1
    assert rise[10] == pytest.approx(best, rel=0.12)
    assert np.delete(rise, 10) == pytest.approx(1, abs=0.05)


def easter(dates=("2023-04-09", "2024-03-31", "2025-04-20")):
    """Moved on by 120 days, so that the last lies ahead, and beyond any booking."""
    return [Event("Easter", np.datetime64(day) + 117, np.datetime64(day) + 122) for day in dates]


def test_an_event_moves_with_its_dates():
    events = easter()
    flight = market(
        [[15, 30]],
        past=728,
        ahead=98,
        level=lambda dates: 1 + 0.8 * sum(event.covers(dates) for event in events),
    ).changed(events=events)
    ratio = flight.ratio(axis=1)
    assert ratio[events[2].covers(flight.upcoming)].mean() == pytest.approx(1, abs=0.1)
    assert ratio[events[1].covers(flight.upcoming - 365)].mean() == pytest.approx(1, abs=0.08)


def test_each_event_name_has_its_own_effect_and_an_unseen_one_has_none():
    spans = {"fair": (-120, 65), "exams": (-60, 75), "new": (85,)}
    events = [Event(name, AS_OF + day, AS_OF + day + 5) for name, days in spans.items() for day in days]
    effect = {"fair": 1.0, "exams": -0.5, "new": 0.0}
    flight = market(
        ahead=98, level=lambda dates: 1 + sum(effect[event.name] * event.covers(dates) for event in events)
    ).changed(events=events)
    ratio = flight.ratio(axis=1)
    for event in events:
        if event.start_date > AS_OF:
            assert ratio[event.covers(flight.upcoming)].mean() == pytest.approx(1, abs=0.15), event


def test_an_ignored_strike_does_not_lower_the_level():
    """Nothing flew and nothing was booked, for any departure, in the three weeks before the last."""
    strike, flight = Event("strike", AS_OF - 28, AS_OF - 8, ignore_history=True), market()
    undisturbed = flight.ratio()
    flight = flight.keeping(
        ~strike.covers(flight.departs) & ~strike.covers(flight.history.bookings.booking_date)
    )
    assert flight.changed(events=[strike]).ratio() == pytest.approx(undisturbed, abs=0.04)


def test_a_history_with_no_departures_can_be_given_some():
    history = market().history
    moved = history.on(history.departure_dates[:0]).on(history.departure_dates)
    assert moved.is_offered.shape == history.is_offered.shape
    assert not moved.is_offered.any()


def test_a_date_that_is_no_departure_is_named():
    model = market().fit()
    first, last = model.departure_dates[[0, -1]]
    for date in (first - 1, last + 1):
        with pytest.raises(ValueError, match=f"{date} is not a departure"):
            model.daily_means(np.array([first, date]))
