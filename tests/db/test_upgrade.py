"""A database written by the first schema keeps all it holds."""

import pytest
from sqlalchemy import inspect

import db
from db.connection.engine import make_engine
from db.connection.revisions import REVISIONS
from tests.user import seatline, sql

NOON = "'2026-02-01 12:00:00'"
ROWS_AT_0001 = {
    "input_files": f"(1, 'all.csv', 'bookings', 'abc', 3, {NOON})",
    "odfs": "(1, 'SL1', 'Y', 'AAA', 'BBB', 'Q')",
    "schedule": "('SL1', '2026-03-02', 'Y', 1, 'AAA', 'BBB', 30, 0, 1)",
    "fares": "('AAA', 'BBB', 'Y', 'Q', '', '0001-01-01', '9999-12-31', 99.5, 1)",
    "bookings": "(1, '2026-03-02', 1, 2, 'K1', '2026-01-05', NULL, 2, 99.5), "
    "(1, '2026-03-02', 1, 3, NULL, '2026-01-05', '2026-01-09', 1, NULL), "
    "(1, '2026-03-02', 1, 4, NULL, '2026-01-06', NULL, 1, NULL)",
    "runs": f"(1, 'run', '2026-02-01', {NOON}, {NOON}, '0.1', '{{}}', 'succeeded', 1, 1, 1)",
    "run_notes": "(1, 0, 'warning', 'SL1', 'thin history')",
    "solutions": "(1, 1, 'SL1', '2026-03-02', '2026-02-01', 'run', 29, 'partitioned')",
    "solution_legs": "(1, 'Y', 1, 'AAA', 'BBB', 30, 3, 27, 0.0)",
    "solution_limits": "(1, 1, 99.5, 27, 27, 27, 4.5, 6.0, 'own_history')",
    "publications": "('SL1', '2026-03-02', 1)",
}


@pytest.fixture
def old_url(db_url):
    db.upgrade_database(db_url, "0001")
    for table, rows in ROWS_AT_0001.items():
        sql(db_url, f"INSERT INTO {table} VALUES {rows}")
    return db_url


def contents(url):
    inspector = inspect(make_engine(url))
    names = {*inspector.get_table_names(), *inspector.get_view_names()} - {"seatline_version"}
    return {name: sql(url, f"SELECT * FROM {name}") for name in names}


def test_an_upgrade_keeps_every_row_of_every_table_and_view(old_url):
    before = contents(old_url)
    seatline("db", "upgrade", "--db", old_url)
    after = contents(old_url)
    for name, rows in before.items():
        assert len(rows), name
        assert after[name][rows.columns].equals(rows), name
    assert sql(old_url, "SELECT * FROM seatline_version").iloc[0, 0] == REVISIONS[-1]
    assert sorted(after["feed_days"].to_numpy().tolist()) == [["2026-01-05", 1, 2], ["2026-01-06", 1, 1]]
    assert "99.50" in seatline("limits", "SL1", "2026-03-02", "--db", old_url).out


def test_an_old_database_is_refused_with_advice(old_url):
    for command in (("run",), ("accuracy",), ("limits", "SL1", "2026-03-02")):
        assert "run `seatline db upgrade`" in seatline(*command, "--db", old_url, expect=1).err
    assert sql(old_url, "SELECT * FROM seatline_version").iloc[0, 0] == "0001"
    assert len(sql(old_url, "SELECT * FROM runs")) == 1


def test_an_upgrade_finds_the_rows_that_a_source_sent(old_url):
    """A read was stored under the source's name, and its rows were tagged with that."""
    db.upgrade_database(old_url, "0016")
    sql(old_url, "UPDATE input_files SET name = 'pss.csv'")
    sql(old_url, "UPDATE bookings SET source = CASE file_row WHEN 2 THEN 'PSS' WHEN 3 THEN 'WEB' END")
    db.upgrade_database(old_url)
    found = sql(old_url, "SELECT file_row, read_from FROM bookings WHERE read_from IS NOT NULL")
    assert found.to_numpy().tolist() == [[2, "pss"]]
