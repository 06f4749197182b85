"""Holds end, leave no departure without limits, and spare a flight whose low sales have a sound cause."""

from datetime import timedelta

import pandas as pd
import pytest

from tests.pipeline.publishing.operating import checks, fare, limits, offered, on_sqlite, seats
from tests.user import AS_OF, override, seatline, small_airline, view

pytestmark = pytest.mark.usefixtures("today")


def day(number):
    return AS_OF + timedelta(number)


@pytest.fixture
def sales(sqlite_url, monkeypatch):
    """One flight, published as of AS_OF. Gives a function that writes its sales of some later days."""
    monkeypatch.setenv("SEATLINE_DB", sqlite_url)
    rows = pd.read_csv(small_airline(ahead=60, seats=60) / "bookings.csv").assign(cancel_date="")
    rows[rows.booking_date < str(AS_OF)].to_csv("input/bookings.csv", index=False)
    seatline("run", "--input", "input")

    def write(first, end, keep=lambda rows: rows):
        keep(rows[rows.booking_date.between(str(day(first)), str(day(end - 1)))]).to_csv(
            name := f"{end}.csv", index=False
        )
        return name

    return write


def test_a_feed_hold_ends_when_sales_recover(sales, today):
    today(8)
    assert (
        "feed has collapsed" in seatline("run", "--input", sales(0, 8, lambda rows: rows[::10]), expect=1).err
    )
    today(12)
    assert "sales have recovered" in seatline("run", "--input", sales(8, 12)).err
    assert checks()["held"]["ok"]


@pytest.mark.parametrize("action", [("close", "SL1", "--class", "Y", "--yes"), ("stop_sale", "SL1")])
def test_sales_that_seatlines_own_closures_have_stopped_hold_nothing(sales, today, action):
    override(*action, expires=day(20))
    seatline("run")
    today(8)
    seatline("run", "--input", sales(0, 8, lambda rows: rows[::10]))


def test_loading_the_next_season_holds_nothing(sqlite_url, monkeypatch, today):
    """The old season's last departures have few sales left to make, and the new one's none as yet."""
    monkeypatch.setenv("SEATLINE_DB", sqlite_url)
    rows = pd.read_csv(small_airline(past=90, ahead=2, seats=60, until=AS_OF) / "bookings.csv")
    rows[(rows.fare_class == "Q") | (rows.index % 20 == 0)].assign(
        booking_date=lambda own: (
            (pd.to_datetime(own.booking_date) - pd.to_timedelta(12 * (own.fare_class == "Q"), "D")).dt.date
        ),
        cancel_date="",
    ).to_csv("input/bookings.csv", index=False)
    seatline("run", "--input", "input")
    seatline("run", "--input", seats(60, [day(n) for n in range(2, 180)]))


def test_a_held_flights_new_departures_get_limits_but_not_from_the_slip(fleet, today):
    seatline("ingest", fare(1), seats(600, [day(30)]), seats(80, [day(31)], "next.csv"))
    assert "2 new departures got limits" in seatline("run", expect=1).err
    assert set(limits(fleet).query("destination == 'BBB' and fare_class == 'Q'").fare) == {100}
    legs = view(fleet, "published_legs", f"flight = 'SL1' AND departure_date >= '{day(30)}'")
    assert legs.groupby("departure_date").authorized_capacity.max().tolist() == [60, 80]
    assert offered(fleet, day(30)).any()
    assert checks()["missing_limits"]["ok"]
    assert view(fleet, "limit_history", f"flight = 'SL1' AND as_of_date = '{AS_OF}'").empty
    assert "Why" in seatline("explain", "SL1", day(30), "AAA", "BBB").out
    today(1)
    seatline("run", expect=1)
    seatline("approve", "SL1")
    assert limits(fleet).booking_limit.max() > 100


@on_sqlite
def test_limits_for_new_departures_do_not_make_a_slip_the_standard(fleet):
    override("scale", "SL1", 10)
    seatline("run", "--input", seats(60, [day(30)]), expect=1)
    assert "where none was above" in seatline("run", expect=1).err


@on_sqlite
def test_a_hold_ends_with_the_flights_schedule(fleet, today):
    seatline("run", "--input", fare(1), expect=1)
    today(31)
    seatline("run")
    assert checks()["held"]["ok"]
