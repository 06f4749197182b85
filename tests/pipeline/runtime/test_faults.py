"""Kills, rival runs, restarts and full disks, each for real."""

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
from datetime import timedelta

import psutil
import pytest
from pandas.testing import assert_frame_equal

from db.connection.revisions import REVISIONS
from tests.interference import held, is_killed
from tests.user import AS_OF, seatline, small_airline, sql, start_seatline, view, wait_for

pytestmark = pytest.mark.xdist_group("prefect")  # shares the Dask tests' fork server

EVE = AS_OF - timedelta(1)
CLEAN = "sqlite:///clean.db"
PUBLISHING = "INSERT INTO publications"


def run(url, as_of=AS_OF):
    return "run", "--as-of", as_of, "--db", url


def published(url, flight=None):
    return view(url, "published_limits", f"flight = '{flight}'" if flight else "1 = 1")


def loaded(url):
    """Gives a database yesterday's limits."""
    seatline(*run(url, EVE), "--input", "input")
    return url


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("undisturbed")):
        small_airline(flights=("SL1", "SL2"), past=28)
        seatline(*run(loaded(CLEAN)))
    return folder


@pytest.fixture(autouse=True)
def clean(undisturbed, tmp_path):
    """CLEAN holds what today's undisturbed run makes of yesterday's limits."""
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)


def assert_as_clean(url):
    for name in ("published_limits", "limit_history", "demand_forecasts", "leg_history"):
        assert_frame_equal(view(url, name), view(CLEAN, name))


def test_a_killed_ingest_stores_whole_files_only(db_url):
    def counts(url):
        return [len(sql(url, f"SELECT * FROM {table}")) for table in ("schedule", "fares", "bookings")]

    for count in itertools.count(3, 4):
        if not is_killed(["ingest", "input", "--db", db_url], count):
            break
        assert all(now in (0, whole) for now, whole in zip(counts(db_url), counts(CLEAN), strict=True))
    assert count > 20
    assert counts(db_url) == counts(CLEAN)
    seatline(*run(loaded(db_url)))
    assert_as_clean(db_url)


def test_a_killed_run_tears_no_departure_and_blocks_no_other_run(db_url):
    old = published(loaded(db_url)).query("departure_date >= @AS_OF.isoformat()")
    moments = [("INSERT INTO runs", 1), ("DELETE FROM publications", 2), (PUBLISHING, 1), (PUBLISHING, 2)]
    for trigger, count in [*moments, ("DELETE FROM run_notes", 1)]:
        assert is_killed(run(db_url), count, trigger)
        for flight in ("SL1", "SL2"):
            now = published(db_url, flight).query("departure_date >= @AS_OF.isoformat()").values.tolist()
            assert now in (
                old[old.flight == flight].values.tolist(),
                published(CLEAN, flight).values.tolist(),
            )
    seatline(*run(db_url))
    assert_as_clean(db_url)
    outcomes = sql(db_url, "SELECT outcome FROM run_log ORDER BY run_id").outcome
    assert list(outcomes) == ["succeeded", *["interrupted"] * 4, "succeeded"]


def test_a_killed_backfill_resumes(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_READING_DATES", "[7, 3, 0]")
    backfill = ("backfill", "--from", EVE - timedelta(1), "--to", EVE, "--flight", "SL1", "--db")
    seatline(*run(loaded(db_url)))
    for count in (3, 2):
        assert is_killed([*backfill, db_url], count, "SELECT solutions.departure_date, solutions.id")
    assert "Resumed: 3 readings" in seatline(*backfill, db_url).out
    seatline(*backfill, CLEAN)
    assert_as_clean(db_url)


def test_a_reader_is_not_blocked_and_a_second_run_gives_way(db_url, monkeypatch):
    old = published(loaded(db_url), "SL2").query("departure_date >= @AS_OF.isoformat()")
    with held(run(db_url), PUBLISHING, count=2) as first:
        assert_frame_equal(published(db_url, "SL1"), published(CLEAN, "SL1"))
        assert_frame_equal(published(db_url, "SL2"), old.reset_index(drop=True))
        monkeypatch.setenv("SEATLINE_LOCK_WAIT_SECONDS", "0.3")
        err = seatline(*run(db_url), expect=1).err
        assert "waiting for it to end" in err
        assert "another run is in progress" in err
    assert first.exitcode == 0
    assert_as_clean(db_url)


def test_a_run_outlives_a_crash_of_the_database(own_postgres, monkeypatch):
    monkeypatch.setenv("SEATLINE_RETRY_DELAY_SECONDS", "0.1")
    url = loaded(own_postgres.create_database())
    with held(run(url), PUBLISHING) as process:
        own_postgres.restart("immediate")
    assert process.exitcode == 0
    assert_as_clean(url)

    seatline(*run(url))
    runs = sql(url, "SELECT run_id, outcome FROM run_log ORDER BY started_at")
    assert list(runs.outcome) == ["succeeded"] * 3
    assert runs.run_id.is_monotonic_increasing
    assert set(view(url, "published_limits", drop=()).run_id) == {runs.run_id.iloc[-1]}
    assert_as_clean(url)


@pytest.fixture
def small_disk(postgres):
    """A real file system of 16 MB, which the database server can write to."""
    folder = postgres.folder / f"disk-{os.getpid()}"
    folder.mkdir(exist_ok=True)
    options = f"size=16m,mode=700,uid={postgres.folder.stat().st_uid}"
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], capture_output=True
    ).returncode:
        pytest.skip("mounting a small file system needs root")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_full_disk_fails_clearly_and_keeps_the_old_limits(kind, small_disk, postgres):
    url = f"sqlite:///{small_disk / 'full.db'}"
    if kind == "postgres":
        postgres.execute(f"CREATE TABLESPACE small LOCATION '{small_disk}'")
        url = postgres.create_database("TABLESPACE small")
    try:
        old = published(loaded(url)).query("departure_date >= @AS_OF.isoformat()").reset_index(drop=True)
        free = psutil.disk_usage(str(small_disk)).free
        (small_disk / "filler").write_bytes(bytes(free - (48 << 10 if kind == "sqlite" else 0)))
        err = " ".join(seatline(*run(url), expect=1).err.split())
        assert "disk is full" in err or "No space left" in err
        (small_disk / "filler").unlink()
        for flight, now in published(url).query("departure_date >= @AS_OF.isoformat()").groupby("flight"):
            whole = (old[old.flight == flight], published(CLEAN, flight))
            assert now.values.tolist() in [limits.values.tolist() for limits in whole]
        assert set(published(url).flight) == {"SL1", "SL2"}
        seatline(*run(url))
        assert_as_clean(url)
    finally:
        if kind == "postgres":
            postgres.drop_database(url)
            postgres.execute("DROP TABLESPACE small")


def test_one_broken_flight_fails_alone(db_url):
    loaded(db_url)
    sql(
        db_url,
        f"UPDATE schedule SET origin = 'X' WHERE flight = 'SL1' AND leg = 2 AND departure_date = '{AS_OF}'",
    )
    assert "Failed, with their old limits left in force: SL1" in seatline(*run(db_url), expect=1).out
    assert_frame_equal(published(db_url, "SL2"), published(CLEAN, "SL2"))
    assert set(published(db_url, "SL1").as_of_date) == {str(EVE)}
    (error,) = view(db_url, "run_messages", "severity = 'error'").itertuples()
    assert error.flight == "SL1"
    assert "do not join up" in error.message


def test_a_database_newer_than_the_code_is_refused(db_url):
    sql(db_url, f"UPDATE seatline_version SET version_num = '{int(REVISIONS[-1]) + 1:04}'")
    for words in (["run"], ["db", "upgrade"]):
        assert "newer than this seatline" in seatline(*words, "--db", db_url, expect=1).err


@pytest.mark.parametrize("victim", ["worker", "parent", "keyboard"])
def test_worker_processes_are_replaced_and_never_left_behind(victim, sqlite_url):
    process = start_seatline(*run(loaded(sqlite_url)), env={"SEATLINE_WORKERS": "2"})

    def workers():
        children = psutil.Process(process.pid).children()
        found = [c for c in children if "spawn_main" in " ".join(c.cmdline())]
        found += [forked for server in children for forked in server.children()]
        return len(found) == 2 and found

    family = wait_for(workers)
    if victim == "worker":
        family[0].kill()
    else:
        process.send_signal(signal.SIGKILL if victim == "parent" else signal.SIGINT)
    process.communicate(timeout=60)  # returns only when every process has let go of the pipes
    assert process.returncode == {"worker": 0, "parent": -signal.SIGKILL, "keyboard": 130}[victim]
    if victim != "worker":
        seatline(*run(sqlite_url))
    assert_as_clean(sqlite_url)
