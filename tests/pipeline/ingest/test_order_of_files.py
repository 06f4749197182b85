"""Newer data wins, whatever order files arrive or are mended in."""

import os
import shutil
import time
from pathlib import Path

import pytest

from tests.user import BOOKINGS, SCHEDULE, seatline, sql, write_csv

WITH_ID = f"booking_id,{BOOKINGS}"
SALE = ("F", "2026-03-02", "A", "B", "Y")


@pytest.fixture
def url(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", db_url)
    return db_url


def written(path, days_ago):
    os.utime(path, (moment := time.time() - 86_400 * days_ago, moment))
    return path


def schedule(name, seats, days_ago=0):
    return written(
        write_csv(f"drop/{name}.csv", SCHEDULE, [("F", "2026-03-02", 1, "A", "B", seats)]), days_ago
    )


def capacity(url):
    return sql(url, "SELECT capacity FROM schedule").capacity.tolist()


def held(url):
    return sql(url, "SELECT sum(seats) FROM bookings WHERE cancel_date IS NULL").iloc[0, 0]


@pytest.mark.parametrize(
    "again", [lambda path: written(path, 0), lambda path: shutil.copy2(path, "drop/again.csv")]
)
def test_a_schedule_sent_again_counts_and_one_still_lying_there_does_not(url, again):
    monday = schedule("1-monday", 100, days_ago=2)
    schedule("2-tuesday", 150, days_ago=1)
    seatline("ingest", "drop")
    assert seatline("ingest", "drop").out.count("skipped") == 2
    assert capacity(url) == [150]
    again(monday)
    for _ in range(2):
        seatline("ingest", "drop")
        assert capacity(url) == [100]
    seatline("ingest", "--undo")
    assert capacity(url) == [150]


def test_a_copy_that_changes_nothing_is_skipped_and_stays_so_when_it_is_overtaken(url):
    first = schedule("1", 100)
    seatline("ingest", first, write_csv("other.csv", SCHEDULE, [("G", "2026-03-02", 1, "A", "B", 7)]))
    assert "skipped" in seatline("ingest", shutil.copy(first, "drop/2.csv")).out
    schedule("3", 150)
    for _ in range(2):
        seatline("ingest", "drop")
    assert (sorted(capacity(url)), len(sql(url, "SELECT * FROM input_files"))) == ([7, 150], 3)


def test_an_older_schedule_that_comes_late_gives_way_unless_forced(url):
    monday = schedule("monday", 100, days_ago=2)
    seatline("ingest", schedule("tuesday", 150, days_ago=1))
    assert "kept 1 stored row with newer data" in seatline("ingest", monday).err
    assert capacity(url) == [150]
    seatline("ingest", "--force", monday)
    assert capacity(url) == [100]


def test_a_mended_schedule_keeps_its_place(url):
    schedule("1-monday", "a hundred", days_ago=0.002)
    schedule("2-tuesday", 150, days_ago=0.001)
    seatline("run", "--drop-folder", "drop", expect=1)
    schedule("1-monday", 100)
    seatline("run", "--drop-folder", "drop")
    assert capacity(url) == [150]


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("how", ["late", "mended", "again"])
def test_an_old_file_of_bookings_does_not_undo_newer_cancellations(url, how, has_ids):
    def bookings(name, *rows):
        rows = [(row[0], *SALE, *row[1:])[not has_ids :] for row in rows]
        return write_csv(f"drop/{name}.csv", WITH_ID if has_ids else BOOKINGS, rows)

    old = [("K1", "2026-01-04", 3, ""), ("K2", "2026-01-05", 2, "")]
    if how != "late":
        seatline(
            "ingest",
            bookings("monday", *old, *[("K3", "soon", 1, "")] * (how == "mended")),
            expect=2 * (how == "mended"),
        )
    seatline(
        "ingest", bookings("tuesday", ("K1", "2026-01-04", 3, "2026-01-06"), ("K4", "2026-01-06", 1, ""))
    )
    assert "--force" in seatline("ingest", bookings("monday", *old)).err
    assert (held(url), len(sql(url, "SELECT * FROM bookings"))) == (3, 3)
    if how != "again":
        seatline("ingest", "--undo")
        assert held(url) == 1


def test_a_correction_of_an_old_booking_counts(url):
    seatline(
        "ingest",
        write_csv(
            "all.csv", WITH_ID, [("K1", *SALE, "2026-01-04", 3, ""), ("K2", *SALE, "2026-02-01", 1, "")]
        ),
    )
    seatline("ingest", write_csv("correction.csv", WITH_ID, [("K1", *SALE, "2026-01-04", 5, "")]))
    assert held(url) == 6


def test_the_held_seats_that_a_file_removes_are_counted(url):
    seatline(
        "ingest", write_csv("1.csv", BOOKINGS, [(*SALE, "2026-01-04", 5, ""), (*SALE, "2026-01-05", 2, "")])
    )
    cancels = seatline(
        "ingest",
        write_csv("2.csv", BOOKINGS, [(*SALE, "2026-01-05", 2, "2026-01-06"), (*SALE, "2026-01-06", 9, "")]),
    )
    assert ("removing 2 held seats" in cancels.out, "lost" in cancels.err) == (True, False)
    cut = seatline("ingest", write_csv(Path("3.csv"), BOOKINGS, [(*SALE, "2026-01-04", 1, "")]))
    assert "removing 4 held seats" in cut.out
    assert (
        "4 seats lost without a cancellation. On the departure of 2026-03-02, a day's sales fell from 5 to 1"
        in cut.err
    )
