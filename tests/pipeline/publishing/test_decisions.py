"""Approval, rollback and undo act on what the person saw."""

import os
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.pipeline.publishing.operating import (
    DAYS,
    UPCOMING,
    checks,
    fare,
    limits,
    offered,
    on_sqlite,
    sale,
    seats,
)
from tests.user import AS_OF, BOOKINGS, override, seatline, sql, start_seatline, view, write_csv

pytestmark = pytest.mark.usefixtures("today")
LATER = AS_OF + timedelta(30)


def runs_in_force(url):
    return view(url, "published_limits", drop=()).groupby("flight").run_id.max().to_dict()


def test_approve_shows_the_causes_and_takes_only_the_run_that_is_named(fleet):
    assert "seatline approve SL1 --run 2" in seatline("run", "--input", seats(600), expect=1).err
    seatline("run", "--input", fare(1), expect=1)
    err = seatline("approve", "SL1", "--run", 2, expect=2).err
    assert "is run 3, not run 2" in err
    assert "from 100.00 to 1.00" in err
    assert runs_in_force(fleet)["SL1"] == 1
    assert "from 100.00 to 1.00" in seatline("approve", "SL1", "--run", 3).out
    seatline("run", "--input", fare(1000, "again.csv"), expect=1)
    assert "approved already" in seatline("approve", "SL1", "--run", 3).out
    assert runs_in_force(fleet)["SL1"] == 3


@on_sqlite
@pytest.mark.parametrize(
    ("answer", "is_held_again", "code"), [("n", False, 1), ("y", False, 0), ("y", True, 2)]
)
def test_at_a_terminal_approve_asks_and_publishes_only_what_it_showed(fleet, answer, is_held_again, code):
    seatline("run", "--input", seats(600), expect=1)
    ours, theirs = os.openpty()
    with start_seatline("approve", "SL1", stdin=theirs) as process:
        assert "from 60 to 600 seats" in process.stdout.readline()
        if is_held_again:
            seatline("run", "--input", fare(1), expect=1)
        os.write(ours, f"{answer}\n".encode())
        process.communicate(timeout=60)
    os.close(ours)
    os.close(theirs)
    assert (process.returncode, runs_in_force(fleet)["SL1"]) == (code, 1 if code else 2)


@pytest.mark.parametrize(
    ("slip", "cure", "words"),
    [
        (lambda: seatline("ingest", seats(600)), lambda: ("ingest", "--undo"), "taken back"),
        (
            lambda: seatline("ingest", fare(1)),
            lambda: ("ingest", fare(95, "mended.csv")),
            "fares that have been",
        ),
        (
            lambda: override("scale", "SL1", 10),
            lambda: ("override", "revoke", 1, "--reason", "x"),
            "revoked since",
        ),
    ],
)
def test_held_limits_whose_cause_has_been_mended_cannot_be_approved(fleet, slip, cure, words):
    slip()
    seatline("run", expect=1)
    seatline(*cure())
    assert words in seatline("approve", "SL1", expect=2).err
    assert runs_in_force(fleet)["SL1"] == 1
    seatline("run")


def test_each_rollback_keeps_bid_prices_and_leaves_flown_departures_gone(fleet, today, monkeypatch):
    monkeypatch.setenv("SEATLINE_POLICY", "network")
    monkeypatch.setenv("SEATLINE_ROLLBACK_DEPTH", "2")
    monkeypatch.setenv("SEATLINE_HISTORY_DAYS", "0")
    prices = []
    for day in range(4):
        today(day)
        seatline("run", "--flight", "SL1")
        prices.append(view(fleet, "bid_prices", f"flight = 'SL1' AND departure_date >= '{DAYS[3]}'"))
    seatline("prune", "--older-than", 0)
    stored = len(sql(fleet, "SELECT id FROM solutions"))
    for expected in (prices[2], prices[1]):
        seatline("rollback")
        assert_frame_equal(view(fleet, "bid_prices", "flight = 'SL1'"), expected)
        assert (limits(fleet).departure_date.min(), limits(fleet).departure_date.nunique()) == (
            str(DAYS[3]),
            27,
        )
    assert "further back than the setting rollback_depth" in seatline("rollback", expect=2).err
    assert len(sql(fleet, "SELECT id FROM solutions")) == stored


@on_sqlite
def test_history_days_prunes_each_night(fleet, today, monkeypatch):
    monkeypatch.setenv("SEATLINE_ROLLBACK_DEPTH", "1")
    monkeypatch.setenv("SEATLINE_HISTORY_DAYS", "1")
    monkeypatch.setenv("SEATLINE_READING_DATES", "[7]")
    for day in range(3):
        today(day)
        out = seatline("run").out
    assert f"Deleted 58 solutions (a departure as of a date) dated before {DAYS[1]}" in out
    old = view(fleet, "limit_history", f"as_of_date < '{DAYS[1]}'")
    assert (set(old.days_to_departure), old.as_of_date.nunique()) == ({7}, 2)
    seatline("rollback")
    assert limits(fleet).departure_date.nunique() == 28


def test_rollback_to_a_run_is_safe_to_repeat_and_withdraws_what_only_later_runs_sold(fleet):
    seatline("run")
    seatline("run", "--input", seats(60, [LATER]), "--input", seats(60, name="new.csv", flight="SL3"))
    seatline("run", "--flight", "SL2")
    assert "--to can be 4, 3, 2, 1" in seatline("rollback", "--to", 9, expect=2).err
    assert "Withdrew 1 departure that only a later run" in seatline("rollback", "--to", 2).out
    assert "nothing changed" in seatline("rollback", "--to", 2).out
    assert runs_in_force(fleet) == {"SL1": 2, "SL2": 2}
    assert limits(fleet).departure_date.max() == str(DAYS[-1])
    assert not checks()["missing_limits"]["ok"]
    seatline("rollback")
    assert runs_in_force(fleet) == {"SL1": 1, "SL2": 1}


def test_a_hold_outlasts_a_rollback(fleet):
    seatline("run")
    seatline("run", "--flight", "SL1", "--input", fare(1), expect=1)
    assert "still held" in seatline("rollback").out
    assert not checks()["held"]["ok"]
    assert len(view(fleet, "alerts", "alert = 'held'")) == 30
    seatline("approve", "SL1", "--run", 3)
    assert runs_in_force(fleet) == {"SL1": 3, "SL2": 1}


@on_sqlite
def test_a_rollback_keeps_the_cancellations_that_were_reviewed(fleet, today):
    seatline("run", "--input", sale(10, DAYS[20], "BBB", "CCC"))
    before = offered(fleet, DAYS[20])
    today(1)
    seatline("run", "--input", sale(10, DAYS[20], "BBB", "CCC", cancelled=AS_OF))
    seatline("rollback")
    assert offered(fleet, DAYS[20])["BBB", "CCC", "Y"] == before["BBB", "CCC", "Y"] + 10


def test_the_file_that_a_hold_names_can_be_undone_behind_the_nights_source_read(fleet):
    rows = pd.read_csv("input/bookings.csv").query(f"flight == 'SL1' and departure_date >= '{AS_OF}'")
    Path("drop").mkdir()
    rows.assign(cancel_date=rows.cancel_date.fillna(str(AS_OF - timedelta(1)))).to_csv(
        "drop/bad.csv", index=False
    )
    query = (
        f"SELECT 'P1' AS booking_id, 'SL1' AS flight, '{DAYS[9]}' AS departure_date, 'AAA' AS origin, "
        f"'BBB' AS destination, 'Y' AS fare_class, '{AS_OF}' AS booking_date"
    )
    Path("seatline.toml").write_text(f'[sources.pss]\nurl = "sqlite:///pss.db"\nquery = "{query}"')
    sold, run = view(fleet, "availability", UPCOMING).seats_sold.sum(), ("run", "--drop-folder", "drop")
    assert "(see bad.csv)" in seatline(*run, expect=1).err
    assert "These can be undone: pss.csv, bad.csv" in seatline("ingest", "--undo", "other.csv", expect=2).err
    assert "Took back bad.csv" in seatline("ingest", "--undo", "drop/bad.csv").out
    assert view(fleet, "availability", UPCOMING).seats_sold.sum() == sold + 1
    assert "bad.csv was taken back, so it is left out" in seatline(*run).err
    assert "Took back pss.csv" in seatline("ingest", "--undo", "pss").out


def test_files_can_be_undone_in_any_order(fleet):
    def capacity():
        own = f"flight = 'SL1' AND leg = 1 AND {UPCOMING} ORDER BY departure_date LIMIT 3"
        return sql(fleet, f"SELECT capacity FROM schedule WHERE {own}").capacity.tolist()

    for name, count, days in (("a.csv", 70, DAYS[:3]), ("b.csv", 80, DAYS[:2]), ("c.csv", 90, DAYS[:1])):
        seatline("ingest", seats(count, days, name))
    for name, expected in (("b.csv", [90, 70, 70]), ("a.csv", [90, 60, 60]), ("c.csv", [60, 60, 60])):
        seatline("ingest", "--undo", name)
        assert capacity() == expected


@on_sqlite
def test_a_file_of_which_a_later_one_refunded_a_part_goes_only_with_that(fleet):
    header, odf = f"booking_id,{BOOKINGS}", ("B1", "SL1", DAYS[9], "AAA", "BBB", "Y", AS_OF)
    before = view(fleet, "availability")
    seatline("ingest", write_csv("sold.csv", header, [(*odf, 2, ""), (*odf, 3, "")]))
    seatline("ingest", write_csv("refund.csv", header, [(*odf, -1, "")]))
    assert "refund.csv has refunded some" in seatline("ingest", "--undo", "sold.csv", expect=2).err
    seatline("ingest", "--undo", "sold.csv", "refund.csv")
    assert_frame_equal(view(fleet, "availability"), before)
