"""Files of changes lose nothing, show a gap, and `status` knows when they are behind."""

from pathlib import Path

import pandas as pd
import pytest

from tests.interference import held, is_killed
from tests.pipeline.publishing.operating import DAYS, checks, on_sqlite, sale, seats
from tests.user import override, seatline

pytestmark = pytest.mark.usefixtures("today")


def changes(name="out/changes.csv"):
    """Exports, and returns the file's departures and its numbers."""
    seatline("export", "--out", name, "--changed")
    rows = pd.read_csv(name)
    return set(rows.departure_date), set(zip(rows.sequence, rows.follows, strict=True))


def cancel(number):
    seatline("ingest", seats(0, [DAYS[number]], f"cancel{number}.csv"))
    return str(DAYS[number])


@pytest.fixture
def started(fleet):
    """The series has had its first file, which a reader has taken away."""
    Path("out").mkdir()
    days, numbers = changes()
    assert (len(days), numbers) == (31, {(1, 0)})
    Path("out/changes.csv").unlink()
    return fleet


def test_a_file_that_nobody_took_away_is_part_of_the_next(started):
    first = cancel(3)
    assert changes() == ({first}, {(2, 1)})
    second = cancel(4)
    assert changes() == ({first, second}, {(3, 1)})
    Path("out/changes.csv").unlink()
    assert changes() == (set(), set())
    third = cancel(5)
    assert changes() == ({third}, {(4, 3)})


@on_sqlite
def test_a_file_that_is_lost_shows_as_a_gap(started):
    cancel(3)
    changes("out/lost.csv")
    day = cancel(4)
    assert changes() == ({day}, {(3, 2)})


@on_sqlite
@pytest.mark.parametrize("is_undone", [False, True])
def test_a_full_export_takes_no_change_away_from_either_kind_of_reader(started, is_undone):
    day = cancel(3)
    seatline("export", "--out", "out/all.csv")
    assert set(pd.read_csv("out/all.csv").sequence) == {1}
    if is_undone:
        seatline("ingest", "--undo")
    assert changes() == ({day}, {(2, 1)})


@on_sqlite
def test_an_export_that_is_killed_sends_its_change_again(started):
    day = cancel(3)
    assert is_killed(("export", "--out", "out/a.csv", "--changed"), 2, "INSERT INTO export_series")
    assert not Path("out/a.csv").exists()
    assert changes() == ({day}, {(3, 1)})


def test_a_slow_export_does_not_overwrite_a_later_one(started):
    with held(("export", "--out", "out/all.csv"), "FROM availability") as slow:
        override("stop_sale", "SL1")
        seatline("export", "--out", "out/all.csv")
    assert slow.exitcode == 0
    assert not pd.read_csv("out/all.csv").query("flight == 'SL1'").authorization.any()


def test_status_fails_while_the_export_is_behind(fleet, monkeypatch):
    assert checks()["export"]["ok"]
    for change in (
        lambda: cancel(3),
        lambda: override("stop_sale", "SL2"),
        lambda: seatline("run"),
        lambda: seatline("rollback"),
    ):
        seatline("export", "--out", "all.csv")
        assert checks()["export"]["ok"]
        change()
        assert "older than the controls in force" in checks()["export"]["detail"]
    monkeypatch.setenv("SEATLINE_WATCH_EXPORTS", "false")
    assert checks()["export"]["ok"]


@on_sqlite
def test_with_export_to_every_change_of_controls_is_exported_or_fails_loudly(fleet, monkeypatch):
    monkeypatch.setenv("SEATLINE_EXPORT_TO", "out/all.csv")
    assert "stored, but it was not exported" in override("stop_sale", "SL2", expect=1).err
    Path("out").mkdir()
    seatline("export", "--out", "out/other.csv")
    assert not checks()["export"]["ok"]
    day = cancel(3)
    assert not pd.read_csv("out/all.csv").query(f"departure_date == '{day}'").authorization.any()
    seatline("ingest", sale(1, DAYS[9], "AAA", "BBB"))
    assert checks()["export"]["ok"]
