"""Histories that trouble other forecasters, and days that were never observed."""

import numpy as np
import pytest

from forecasting import Event, Method, feed_holes, stale_since
from tests.forecasting.markets import AS_OF, HORIZON, MANY, SHAPES, days_on, market

each_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


@pytest.mark.parametrize("sales", [0, 1])
@pytest.mark.parametrize("name", ["daily", "weekly", "short"])
def test_an_open_odf_with_one_sale_or_none_gets_a_small_mean(name, sales):
    flight = market(**SHAPES[name])
    flight = flight.keeping(flight.history.bookings.odf != 0)
    if sales:
        flight = flight.adding(AS_OF - 14, 0, AS_OF - 17, 1)
    model = flight.fit()
    flown = (flight.dates < AS_OF).sum()
    assert 0 < flight.whole(model)[:, 0].mean() < (sales + 5) / flown  # e^-5: five were due and none came
    assert flight.ratio(model, axis=0)[1:] == pytest.approx(1, abs=0.15)
    assert model.method[0] == Method.POOLED
    assert (model.method[1:] == Method.OWN).all()


def test_a_flight_with_a_single_sale():
    flight = market([[0, 0]]).adding(AS_OF - 30, 1, AS_OF - 33, 1)
    flight.theta()
    assert 0 < flight.whole().min() <= flight.whole().max() < 0.1


@pytest.mark.parametrize("closed", [[0], [0, 3, 6]], ids=["on one OD", "on every OD"])
@pytest.mark.parametrize("name", ["daily", "weekly", "fixed lead times"])
def test_a_dear_class_that_was_always_closed_takes_its_neighbours_level(name, closed):
    flight = market(**SHAPES[name])
    flight = flight.closing(np.where(np.isin(np.arange(9), closed), HORIZON, -1))
    model = flight.fit()
    whole = flight.whole(model).mean(axis=0)
    assert (whole[closed] > 0.3 * whole[np.add(closed, 1)]).all()
    assert (whole[closed] < 1.3 * whole[np.add(closed, 1)]).all()
    assert np.flatnonzero(model.method == Method.NEIGHBOURS).tolist() == closed


@pytest.mark.parametrize("mean", [0.1, 0.5])
def test_departures_without_a_booking_count_as_zeros(mean):
    flight = market([[mean]], past=728)
    assert flight.whole().mean() == pytest.approx(mean, rel=0.35)


def test_empty_departures_among_busy_ones_count_as_zeros():
    flight = market([[20]], ahead=120)
    is_empty = np.random.default_rng(0).random(len(flight.dates)) < 0.3
    flight = flight.keeping(~is_empty[flight.history.bookings.departure])
    assert flight.whole()[60:].mean() == pytest.approx(20 * (1 - is_empty.mean()), rel=0.15)


def test_sales_inside_closures_do_not_inflate_the_forecast():
    flight = market()
    closed = flight.closing(np.where(np.arange(len(flight.dates))[:, None] % 3, -1, 20))
    assert flight.changed(closures=closed.history.closures).ratio() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("every", [1, 7])
def test_three_dead_months_a_year_ago_leave_no_dip_when_ignored(every):
    dead = Event("pandemic", AS_OF - 300, AS_OF - 210, ignore_history=True)
    flight = market([[15, 30]], past=728, ahead=182, every=every)
    flight = flight.keeping(~dead.covers(flight.departs))
    ratio = flight.changed(events=[dead]).ratio(axis=1)
    assert ratio[dead.covers(flight.upcoming - 365)].mean() == pytest.approx(1, abs=0.06)
    assert ratio == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seats", [[40], [1] * 40], ids=["one row", "forty rows"])
@pytest.mark.parametrize("day", [-7, 7], ids=["flown", "upcoming"])
@pytest.mark.parametrize("name", ["daily", "weekly", "short"])
def test_one_group_barely_moves_later_departures(name, day, seats):
    flight = market(**SHAPES[name])
    is_later = flight.upcoming > AS_OF + day
    before, after = flight.theta(), flight.adding(AS_OF + day, 1, AS_OF - 12, seats).theta()
    assert after[0][is_later] == pytest.approx(before[0][is_later], rel=0.06)
    assert after[1][is_later] == pytest.approx(before[1][is_later], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_three_weeks_of_history_invent_no_season(seed):
    flight = market(past=21, ahead=364, seed=seed)
    weekly = flight.whole().sum(axis=1).reshape(-1, 7).mean(axis=1)
    assert weekly == pytest.approx(np.sum(MANY), rel=0.1)
    assert weekly[10:].max() < 1.03 * weekly[10:].min()


def assert_no_rise_was_learnt(flight, model, odfs):
    """A drifting level can hide false zeros from the forecast, but not from its view of the first week."""
    fitted = model.daily_means(flight.dates[:7])[..., odfs].sum()
    assert fitted == pytest.approx(flight.daily[:7, :, odfs].sum(), rel=0.2)


@each_shape
@pytest.mark.parametrize("cut_by", ["departure date", "booking date"])
def test_days_before_an_export_begins_are_not_zeros(shape, cut_by):
    flight = market(**shape)
    dates = flight.departs if cut_by == "departure date" else flight.history.bookings.booking_date
    exported = flight.keeping(dates >= AS_OF - (AS_OF - flight.dates[0]) // 2)
    model = exported.fit()
    assert exported.ratio(model) == pytest.approx(flight.ratio(), abs=0.04)
    assert_no_rise_was_learnt(flight, model, slice(None))


@each_shape
def test_days_after_a_feed_stopped_are_not_zeros(shape):
    flight = market(**shape)
    flight = flight.keeping(flight.history.bookings.booking_date < AS_OF - 14)
    since = stale_since(*np.unique(flight.history.bookings.booking_date, return_counts=True), AS_OF)
    assert since == AS_OF - 14
    assert flight.changed(stale_since=since).ratio() == pytest.approx(1, abs=0.06)


@each_shape
def test_days_in_a_hole_in_the_feed_are_not_zeros(shape):
    whole = market(**shape)
    booked = whole.history.bookings.booking_date
    flight = whole.keeping((booked < AS_OF - 17) | (booked > AS_OF - 4))
    mended = flight.changed(feed_holes=[(AS_OF - 17, AS_OF - 4)])
    assert flight.ratio() < mended.ratio() - 0.03
    assert mended.ratio() == pytest.approx(whole.ratio(), abs=0.06)


def holes_in(days, missing, per_day, as_of=AS_OF):
    left = np.setdiff1d(days, missing)[::-1]
    return feed_holes(left, np.full(len(left), per_day), as_of)


def test_a_hole_is_a_silence_in_which_twenty_sales_were_due():
    days, day = AS_OF - np.arange(1, 200), AS_OF - 30
    assert holes_in(days, [day], 20) == [(day, day)]
    assert holes_in(days, [day], 19) == []
    assert holes_in(days, day + np.arange(10), 2) == [(day, day + 9)]
    assert holes_in(days, day + np.arange(9), 2) == []
    assert holes_in(days, [day - 7, day], 500) == [(day - 7, day - 7), (day, day)]
    assert holes_in(days, [day], 500, as_of=day + 1) == []  # the feed has not gone on yet
    assert holes_in(days, days, 1) == []


def test_weekends_and_public_holidays_are_no_holes():
    days = AS_OF - np.arange(1, 200)
    working = days[days_on(days) % 7 < 5]
    friday = working[days_on(working) % 7 == 4][3]
    assert holes_in(working, [friday, friday + 3], 500) == []
    assert holes_in(working, [friday, friday + 3, friday + 4], 500) == [(friday, friday + 4)]


@pytest.mark.parametrize("per_day", [0.3, 2, 5, 10, 20, 50])
def test_chance_makes_no_hole_in_thirty_years_of_uneven_sales(per_day):
    random, days = np.random.default_rng(0), AS_OF - np.arange(1, 30 * 365)
    sales = random.negative_binomial(10, 10 / (10 + per_day), len(days))
    assert feed_holes(days[sales > 0], sales[sales > 0], AS_OF) == []


def test_a_usual_silence_is_not_a_stale_feed():
    days = AS_OF - np.arange(1, 200)
    working = days[days_on(days) % 7 < 5]
    assert stale_since(working, np.full(len(working), 500), AS_OF) is None
    assert stale_since(working, np.full(len(working), 500), AS_OF + 1) == AS_OF - 2
    assert stale_since(days[20::20], np.ones(9), AS_OF + 10) is None
    assert stale_since(days[:0], np.ones(0), AS_OF) is None


@pytest.mark.parametrize("cut_by", ["departure date", "booking date"])
@pytest.mark.parametrize("late", [[6, 7, 8], [2, 5, 8]], ids=["OD", "class"])
def test_days_before_an_od_or_class_went_on_sale_are_not_zeros(late, cut_by):
    flight = market()
    rows = flight.history.bookings
    dates = flight.departs if cut_by == "departure date" else rows.booking_date
    flight = flight.keeping(~np.isin(rows.odf, late) | (dates >= AS_OF - 35))
    model = flight.fit()
    assert flight.theta(model)[0][:, late].sum() == pytest.approx(flight.truth[:, late].sum(), rel=0.1)
    assert_no_rise_was_learnt(flight, model, late)


def test_cancelled_flights_are_not_zeros():
    flight = market(level=lambda dates: 1.0 * ((days_on(dates) < -30) | (days_on(dates) >= -5)))
    is_offered = flight.daily.any(axis=1)
    assert flight.changed(is_offered=is_offered).ratio() == pytest.approx(1, abs=0.05)


def test_an_export_of_flown_departures_only_is_noticed():
    flight = market()
    assert not flight.fit().warnings
    flight = flight.keeping(flight.departs < AS_OF)
    assert flight.ratio() == pytest.approx(1, abs=0.05)
    assert "is the export complete?" in flight.fit().warnings[0]
