"""A source is a mirror: after a read, the seats are the source's own. Both use one kind of database."""

import json
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from pipeline.ingest.sources import cursors
from tests.pipeline.publishing.operating import checks, on_sqlite
from tests.reservations import QUERY, Reservations, mirrored_seats
from tests.user import AS_OF, seatline, small_airline, sql, view


@pytest.fixture
def pss(db_url, request, monkeypatch):
    is_file = db_url.startswith("sqlite")
    url = "sqlite:///pss.db" if is_file else request.getfixturevalue("postgres").create_database()
    url = url.replace("///pss", f"///{request.getfixturevalue('tmp_path')}/pss")
    system = Reservations(url, monkeypatch)
    monkeypatch.setenv("SEATLINE_DB", db_url)
    monkeypatch.setattr("pipeline.settings.Settings.today", lambda _: system.now.date())
    seatline("ingest", small_airline(flights=("SL1", "SL2"), past=20, ahead=12, until=AS_OF))
    return system


def reconcile(*words, expect=0):
    return seatline("ingest", "--sources", *words, expect=expect).err


def total(url):
    return mirrored_seats(url).total()


@pytest.mark.parametrize(("cursor", "seed"), [("changed", 1), ("changed", 2), (None, 3)])
def test_after_each_read_the_seats_are_the_sources_own(db_url, pss, cursor, seed):
    chance, refs = random.Random(seed), [f"R{n}" for n in range(30)]

    def place():
        return {"days": chance.randint(5, 10), "flight": chance.choice(["SL1", "SL2"])}

    def sell(late=0):
        refs.append(f"R{len(refs)}")
        pss.sell(
            refs[-1],
            pax=chance.randint(1, 4),
            stamp=pss.stamp(late),
            fare_class=chance.choice("YQ"),
            **place(),
        )

    def move():
        to = place()
        pss.change(chance.choice(refs), f"flight = '{to['flight']}', day = '{AS_OF + timedelta(to['days'])}'")

    def split():
        pss.change(chance.choice(refs), "pax = 1")
        sell()

    def drop_segment():
        ref = chance.choice(refs)
        pss.sell(ref, **place())
        pss.delete(f"ref = '{ref}' AND changed < '{pss.now}'")

    seen_at_once = [
        sell,
        move,
        split,
        drop_segment,
        lambda: sell(late=50),
        lambda: pss.sell(chance.choice(refs), **place()),
        lambda: pss.change(chance.choice(refs), f"gone = '{pss.now.date()}'"),
        lambda: pss.change(chance.choice(refs), "gone = NULL"),
        lambda: pss.change(chance.choice(refs), f"class = '{chance.choice('YQ')}'"),
    ]
    seen_at_night = [lambda: pss.delete(f"ref = '{chance.choice(refs)}'"), lambda: sell(late=5000)]
    pss.connect(cursor=cursor)
    for ref in refs:
        pss.sell(ref, **place())
    reconcile()
    for _ in range(20):
        steps = chance.choices(seen_at_once + seen_at_night, k=3)
        for each in steps:
            each()
        seatline("sync")
        if cursor and set(steps) & set(seen_at_night):
            reconcile()
        assert mirrored_seats(db_url) == pss.seats()
    assert "drifted" not in reconcile()


@on_sqlite
def test_what_has_gone_was_cancelled_when_first_missed_and_flown_history_stays(db_url, pss):
    pss.sell("FLOWN", days=1)
    pss.sell("GONE", "KEPT", pax=3, days=8)
    reconcile()
    pss.now += timedelta(days=3)
    pss.sell("NEW", days=9)
    reconcile()
    pss.delete("ref IN ('FLOWN', 'GONE')")
    pss.now += timedelta(days=1)
    pss.sell("NEWER", days=9, stamp=pss.now + timedelta(hours=2))
    seatline("sync")
    assert "3 seats had drifted" in reconcile()
    pss.now += timedelta(days=1)
    reconcile()
    gone = sql(
        db_url,
        "SELECT booking_id, cancel_date FROM bookings WHERE booking_id > '' AND cancel_date > '2000-01-01'",
    )
    assert gone.to_numpy().tolist() == [["GONE", str(AS_OF + timedelta(4))]]
    assert total(db_url) == 6


def test_a_stamp_in_the_future_stops_no_later_read(db_url, pss):
    pss.sell("A")
    pss.sell("B", stamp=datetime.now() + timedelta(days=365))
    assert "stamped in the future" in reconcile()
    pss.sell("C")
    seatline("sync")
    assert total(db_url) == 3


@on_sqlite
@pytest.mark.parametrize(("lost", "words"), [("1 = 1", "is empty"), ("ref > 'R2'", "seems cut short")])
def test_a_short_answer_cancels_nothing_until_a_person_says_so(db_url, pss, lost, words):
    pss.sell(*(f"R{n}" for n in range(10, 50)))
    reconcile()
    pss.delete(lost)
    assert words in reconcile(expect=1)
    assert words in seatline("sync", expect=1).err
    assert (total(db_url), checks()["source pss"]["ok"]) == (40, False)
    reconcile("--force")
    assert mirrored_seats(db_url) == pss.seats()
    assert checks()["source pss"]["ok"]


def test_a_query_that_hangs_gives_up_and_the_run_goes_on(db_url, pss):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) AS seats FROM n"
    pss.connect(
        query=endless if "sqlite" in db_url else "SELECT pg_sleep(600)", cursor=None, timeout_seconds=0.5
    )
    assert "timed out after 0.5 seconds" in seatline("run", "--flight", "SL1", expect=1).err
    assert len(view(db_url, "published_limits"))
    assert "timed out" in checks()["source pss"]["detail"]


def test_a_bad_row_keeps_its_seats_off_sale_and_nothing_else_out(db_url, pss):
    def room():
        where = f"flight = 'SL1' AND departure_date = '{AS_OF + timedelta(11)}' AND origin = 'AAA'"
        return view(db_url, "availability", f"{where} AND destination = 'BBB'").seats_available.max()

    pss.sell("GOOD", pax=2)
    pss.sell("BAD7", pax=29, days=11)
    pss.change("BAD7", "gone = '2020-01-01'")
    said = seatline("run", "--flight", "SL1", expect=1).err
    assert "set aside 1 booking with a bad row: BAD7" in said
    assert (total(db_url), room()) == (2, 0)
    assert len(view(db_url, "alerts", "alert = 'set_aside'")) == 1
    pss.change("BAD7", "gone = NULL, pax = 1")
    seatline("sync")
    assert total(db_url) == 3
    assert room() > 0
    assert view(db_url, "alerts", "alert = 'set_aside'").empty


@on_sqlite
def test_each_command_reads_the_sources_or_says_that_it_did_not(db_url, pss):
    seatline("run")
    pss.sell("A", pax=9)
    assert "source pss" in seatline("run", "--dry-run").err
    assert "--sources" in seatline("ingest", "input").err
    assert total(db_url) == 0
    seatline("run", "--flight", "SL1")
    assert total(db_url) == 9


def test_an_undone_read_is_read_again(db_url, pss):
    pss.sell("A", "B")
    reconcile()
    pss.change("A", "pax = 5")
    pss.delete("ref = 'B'")
    reconcile()
    seatline("ingest", "--undo")
    assert total(db_url) == 2
    seatline("sync")
    assert total(db_url) == 5


def test_a_password_reaches_no_record(db_url, pss, monkeypatch):
    monkeypatch.setenv(
        "SEATLINE_SOURCES", json.dumps({"pss": {"url": "sqlite://me:hunter2@/x.db", "query": QUERY}})
    )
    result = seatline("run", expect=1)
    assert "source pss: cannot be read" in result.err
    records = [
        sql(db_url, f"SELECT * FROM {name}").to_csv() for name in ("run_messages", "run_log", "source_states")
    ]
    assert "hunter2" not in repr([result, seatline("sync", expect=1), checks(), records])


@pytest.mark.parametrize(
    ("stamp", "an_hour_before"),
    [
        (datetime(2026, 3, 2, 0, 30, tzinfo=UTC), datetime(2026, 3, 1, 23, 30, tzinfo=UTC)),
        (date(2026, 3, 2), date(2026, 3, 1)),
        ("2026-03-02T10:30:00Z", "2026-03-02 09:30:00"),
        (20260302003000, 20260301233000),
        (1_772_400_000_000, 1_772_396_400_000),
        (Decimal(5000), Decimal(1400)),
    ],
)
def test_every_kind_of_cursor_looks_back(stamp, an_hour_before):
    assert (
        cursors.earlier(cursors.from_stored(cursors.as_stored(stamp)), timedelta(hours=1)) == an_hour_before
    )
