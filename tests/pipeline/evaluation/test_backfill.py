"""A backfill knows only what was known on each day."""

from datetime import timedelta

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.user import AS_OF, seatline, small_airline, view, write_csv

VIEWS = ("limit_history", "demand_forecasts", "leg_history")
CLOSURES = "flight,departure_date,origin,destination,fare_class,closed_from,closed_to"


def rows(url, name, where):
    return view(url, name, where, drop=("run_id", "run_kind"))


def export_as_of(day, folder):
    """The files as they would have been exported at the start of a day."""
    folder.mkdir()
    for kind, start, end in (
        ("bookings", "booking_date", "cancel_date"),
        ("closures", "closed_from", "closed_to"),
        ("schedule", None, None),
        ("fares", None, None),
    ):
        frame = pd.read_csv(f"input/{kind}.csv", dtype=str, keep_default_na=False)
        if start:
            frame = frame[frame[start] < str(day)]
            frame[end] = frame[end].where(frame[end] < str(day), "")
        frame.to_csv(folder / f"{kind}.csv", index=False)
    return folder


def test_rows_equal_a_live_run_that_never_saw_later_data(db_url, tmp_path, monkeypatch):
    monkeypatch.setenv("SEATLINE_READING_DATES", "[14, 3, 0]")
    small_airline(flights=("SL1", "SL2"), seats=24)
    days = [AS_OF - timedelta(n) for n in range(0, 50, 2)]
    closed = [("SL1", day, "AAA", "CCC", "Q", day - timedelta(16), day - timedelta(2)) for day in days]
    write_csv("input/closures.csv", CLOSURES, closed)
    seatline("run", "--input", "input", "--as-of", AS_OF, "--db", db_url)
    published = view(db_url, "published_limits", drop=())
    first, last = AS_OF - timedelta(3), AS_OF
    seatline("backfill", "--from", first, "--to", last, "--db", db_url)
    assert_frame_equal(view(db_url, "published_limits", drop=()), published)
    filled = rows(db_url, "limit_history", "run_kind = 'backfill'")
    assert len(filled) == 2 * 4 * 3 * 6  # flights, departures, reading dates, ODFs
    for as_of in (last - timedelta(14), first, last):
        live = f"sqlite:///{as_of}.db"
        seatline("run", "--input", export_as_of(as_of, tmp_path / str(as_of)), "--as-of", as_of, "--db", live)
        due = "', '".join(str(day) for n in (14, 3, 0) if first <= (day := as_of + timedelta(n)) <= last)
        for name in VIEWS:
            expected = rows(live, name, f"departure_date IN ('{due}')")
            assert len(expected)
            assert_frame_equal(
                rows(db_url, name, f"run_kind = 'backfill' AND as_of_date = '{as_of}'"), expected
            )


def test_reading_dates_missed_in_an_outage_are_filled_in_once(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_READING_DATES", "[5, 0]")
    seatline("run", "--input", small_airline(), "--as-of", AS_OF - timedelta(3), "--db", db_url)
    assert "Missed reading dates" in seatline("run", "--as-of", AS_OF, "--catch-up", "--db", db_url).out
    filled = rows(db_url, "limit_history", "run_kind = 'backfill'")
    missed = {(str(AS_OF - timedelta(age)), before) for age in (1, 2) for before in (5, 0)}
    assert set(zip(filled.as_of_date, filled.days_to_departure, strict=True)) == missed
    assert set(view(db_url, "published_limits").as_of_date) == {str(AS_OF)}
    assert "Missed" not in seatline("run", "--as-of", AS_OF, "--catch-up", "--db", db_url).out


@pytest.mark.parametrize(
    ("words", "cause"),
    [(("--to", "2025-05-01"), "is before --from"), (("--to", AS_OF, "--flight", "XX9"), "which has SL1")],
)
def test_a_wrong_period_or_flight_is_refused(words, cause, sqlite_url):
    seatline("ingest", small_airline(), "--db", sqlite_url)
    assert cause in seatline("backfill", "--from", AS_OF, *words, "--db", sqlite_url, expect=2).err
