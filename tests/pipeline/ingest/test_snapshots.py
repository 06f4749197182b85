"""Snapshots against the bookings that they were made from."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from forecasting import Bookings
from pipeline.inventory.snapshots import imply
from tests.user import AS_OF, seatline, small_airline, view

ODF = ["flight", "departure_date", "origin", "destination", "fare_class"]
CLEAN = "sqlite:///clean.db"
NO_BOOKINGS = Bookings(*np.empty((2, 0), int), *np.empty((2, 0), "datetime64[D]"), np.empty(0, int))


def day(number):
    return np.datetime64(number, "D")


def series(totals, closed=()):
    rows = [(0, 0, number, total, int(number in closed)) for number, total in sorted(totals.items())]
    return pd.DataFrame(rows, columns=["departure", "odf", "day", "total", "is_closed"])


def held(bookings, number):
    return bookings.seats[
        (bookings.booking_date <= day(number)) & ~(bookings.cancel_date <= day(number))
    ].sum()


@given(
    totals=st.dictionaries(st.integers(5, 25), st.integers(0, 7), min_size=1),
    sales=st.lists(st.tuples(st.integers(0, 30), st.none() | st.integers(0, 9), st.integers(1, 3))),
)
def test_snapshots_rule_on_their_days_and_bookings_before_and_after(totals, sales):
    booked = np.array([day(sold) for sold, _, _ in sales], "datetime64[D]")
    cancelled = np.array(
        [None if kept is None else day(sold + kept) for sold, kept, _ in sales], "datetime64[D]"
    )
    given = Bookings(*np.zeros((2, len(sales)), int), booked, cancelled, np.array([s[2] for s in sales], int))
    found = imply(series(totals), given, day(50)).bookings
    first, last = min(totals), max(totals)
    assert {number: held(found, number) for number in totals} == totals
    assert held(found, first - 1) == held(given, first - 1)
    assert held(found, 45) == max(totals[last] + held(given, 45) - held(given, last), 0)
    assert not (found.cancel_date < found.booking_date).any()


def test_a_gap_is_bridged_evenly_but_not_before_its_end_is_known():
    rows = series({0: 0, 4: 8})
    assert [held(imply(rows, NO_BOOKINGS, day(5)).bookings, number) for number in range(5)] == [0, 2, 4, 6, 8]
    assert not len(imply(rows, NO_BOOKINGS, day(4)).bookings)


@pytest.mark.parametrize(
    ("totals", "is_fault"), [((214, 426, 212), True), ((2, 4, 2), False), ((20, 40, 39), False)]
)
def test_only_a_large_total_that_doubles_and_falls_back_is_a_fault(totals, is_fault):
    found = imply(series(dict(enumerate(totals))), NO_BOOKINGS, day(9))
    assert len(found.spikes) == is_fault
    assert (held(found.bookings, 1) < totals[1]) == is_fault


def test_closed_snapshots_become_closures():
    rows = series({0: 1, 1: 2, 2: 2, 5: 2, 6: 2}, closed={1, 2, 6})
    closures = imply(rows, NO_BOOKINGS, day(9)).closures
    assert list(closures.closed_from) == [day(2), day(6)]
    assert list(map(str, closures.closed_to)) == [str(day(4)), "NaT"]


def as_snapshots(first):
    """Each upcoming departure's totals, every day from `first`, counted from input/bookings.csv."""
    sales = pd.read_csv("input/bookings.csv").fillna("9999")
    frames = []
    for end in pd.date_range(first, AS_OF + timedelta(3)).strftime("%Y-%m-%d"):
        seats = sales.seats * ((sales.booking_date <= end) & (sales.cancel_date > end))
        totals = sales.assign(seats_booked=seats)[sales.departure_date >= end].groupby(ODF).seats_booked.sum()
        frames.append(totals.reset_index().assign(snapshot_date=end))
    return pd.concat(frames)


def test_the_same_sales_give_the_same_seats_left_and_never_count_twice(db_url):
    run = ("run", "--as-of", AS_OF, "--db")
    seatline(*run, CLEAN, "--input", small_airline(past=42, seats=60))
    Path("totals").mkdir()
    totals = as_snapshots(AS_OF - timedelta(50))
    totals[totals.snapshot_date >= "2025-05-20"].to_csv("totals/a-late.csv", index=False)
    totals[totals.snapshot_date <= "2025-05-25"].to_csv("totals/b-early.csv", index=False)
    seatline(*run, db_url, "--input", "input/schedule.csv", "--input", "input/fares.csv", "--input", "totals")
    seats = ("run_id", "leg_price")
    assert_frame_equal(view(db_url, "leg_history", drop=seats), view(CLEAN, "leg_history", drop=seats))
    demand = [view(url, "demand_forecasts")["mean"].sum() for url in (db_url, CLEAN)]
    assert demand[0] == pytest.approx(demand[1], rel=0.1)
    seatline(*run, db_url, "--input", "input")
    assert_frame_equal(view(db_url, "published_limits"), view(CLEAN, "published_limits"))


def test_a_spike_is_flagged_within_a_file_and_across_files(db_url):
    seatline("ingest", small_airline(past=7, seats=500), "--db", db_url)
    for name, totals in (("a", {1: 214, 2: 426, 3: 212, 4: 425}), ("b", {5: 213})):
        rows = [f"SL1,{AS_OF},AAA,BBB,Y,2025-05-0{number},{total}" for number, total in totals.items()]
        Path(f"{name}.csv").write_text("\n".join([",".join([*ODF, "snapshot_date,seats_booked"]), *rows]))
    err = seatline("run", "--as-of", AS_OF, "--input", "a.csv", "--input", "b.csv", "--db", db_url).err
    assert "a.csv, row 3, column seats_booked: '426'" in err
    assert "2 snapshots doubled and fell back" in err
