"""Bookings read from another database."""

import json
from datetime import timedelta

import pytest

from tests.user import AS_OF, seatline, small_airline, sql, view

DAY, SOLD = AS_OF + timedelta(3), AS_OF - timedelta(2)
QUERY = (
    f"SELECT ref AS booking_id, 'SL1' AS flight, '{DAY}' AS departure_date, 'AAA' AS origin, 'BBB' AS "
    "destination, "
    f"'Y' AS fare_class, '{SOLD}' AS booking_date, pax AS seats, changed FROM pnr WHERE ref NOT LIKE '%:x' "
    "-- all"
)


@pytest.fixture
def source(db_url, monkeypatch):
    """The airline's table lies in the same database, which serves for both kinds of source."""
    monkeypatch.setenv("SEATLINE_DB", db_url)
    monkeypatch.setenv(
        "SEATLINE_SOURCES",
        json.dumps(
            {
                "pss": {
                    "url": db_url.replace("postgresql://", "postgresql+psycopg://"),
                    "query": QUERY,
                    "cursor": "changed",
                }
            }
        ),
    )
    seatline("ingest", small_airline(past=20))
    sql(db_url, "CREATE TABLE pnr (ref text, pax integer, changed timestamp)")
    return lambda *rows: sql(db_url, f"INSERT INTO pnr VALUES {', '.join(map(repr, rows))}")


def held(url):
    return sql(url, "SELECT sum(seats) FROM bookings WHERE booking_id IS NOT NULL").iloc[0, 0]


def test_a_run_reads_on_from_the_last_read_and_an_undo_goes_back(db_url, source):
    source(("A", 1, "2025-01-01 10:00:00"), ("B", 2, "2025-01-01 11:00:00"), ("C", 1, "2025-01-02 09:00:00"))
    assert "3 rows" in seatline("run", "--as-of", AS_OF).out
    source(("B", 3, "2025-01-02 09:00:00"))  # committed late, and its booking has an older row
    assert "3 rows" in seatline("run", "--as-of", AS_OF).out
    assert held(db_url) == 7
    seatline("ingest", "--undo")
    seatline("ingest", "--undo")
    assert "4 rows" in seatline("run", "--as-of", AS_OF).out
    assert held(db_url) == 7


def test_a_bad_row_is_named_and_read_again_once_mended(db_url, source):
    source(("A", 1, "2025-01-01 10:00:00"), ("B", 99999, "2025-01-01 09:00:00"))
    assert "source pss, row 3, column seats" in seatline("run", "--as-of", AS_OF, expect=1).err
    sql(db_url, "UPDATE pnr SET pax = 2 WHERE ref = 'B'")
    seatline("run", "--as-of", AS_OF)
    assert held(db_url) == 3


def test_a_password_reaches_no_record(db_url, source, monkeypatch):
    monkeypatch.setenv(
        "SEATLINE_SOURCES", json.dumps({"pss": {"url": "sqlite://me:hunter2@/x.db", "query": QUERY}})
    )
    result = seatline("run", "--as-of", AS_OF, expect=1)
    assert "source pss: cannot be read" in result.err
    assert "hunter2" not in repr(
        [result, view(db_url, "run_messages").to_csv(), sql(db_url, "SELECT * FROM run_log").to_csv()]
    )
