"""A sync after one sale, beside a run of the same synthetic fleet.

Run: python -m benchmarks.sync_speed [--flights 3] [--postgres]

Flights have one to four legs, 8 classes, two years of history and 330 days ahead. The upcoming bookings stand
in a SQLite table with an index on its cursor, which is the source. Commands are timed whole, start-up and
workers included. The last row is `serve`'s: a warm process, from its query to the new limits.
"""

import argparse
import json
import os
import resource
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.report import print_table, print_targets
from pipeline import jobs
from pipeline.runtime.runner import LocalRunner
from pipeline.settings import load_settings
from pipeline.simulation import Frames, make_market, simulate_flight, write_files
from tests.servers import PostgresCluster

DAY, REPEATS = timedelta(days=1), 5
COLUMNS = "flight, departure_date, cabin, origin, destination, fare_class"


def write_fleet(folder: Path, flights: int, source: sqlite3.Connection) -> None:
    """Flown bookings go to files, and the others to the source."""
    today = date.today()

    def flown() -> Iterator[Frames]:
        for n in range(flights):
            market = make_market(f"ZZ{n:03}", 1 + n % 4, 125, 8, 1.0, seed=n)
            frames = simulate_flight(market, today - 730 * DAY, today + 329 * DAY, today)
            is_upcoming = frames.bookings["departure_date"] >= pd.Timestamp(today)
            rows = frames.bookings[is_upcoming]
            days = {name: rows[name].dt.strftime("%Y-%m-%d") for name in rows if name.endswith("_date")}
            changed = rows["booking_date"] + pd.to_timedelta(rows.index % 1440, unit="min")
            rows.assign(**days, changed=changed).to_sql("pnr", source, if_exists="append", index=False)
            yield replace(frames, bookings=frames.bookings[~is_upcoming])

    write_files(flown(), folder)
    source.executescript("CREATE INDEX changes ON pnr (changed); CREATE INDEX ids ON pnr (booking_id)")


def command(*words: object) -> None:
    subprocess.run([sys.executable, "-m", "pipeline", *map(str, words)], check=True, capture_output=True)


def timed(work: Callable[[], object], before: Callable[[], None], repeats: int = REPEATS) -> list[float]:
    """The median of the seconds, and of the CPU seconds."""

    def clocks() -> tuple[float, float]:
        others = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), time.process_time() + others.ru_utime + others.ru_stime

    spent = []
    for _ in range(repeats):
        before()
        start = clocks()
        work()
        spent.append([now - then for now, then in zip(clocks(), start, strict=True)])
    return [statistics.median(each) for each in zip(*spent, strict=True)]


def measure(folder: Path, flights: int, source: sqlite3.Connection) -> dict[str, list[float]]:
    def sell() -> None:
        source.execute(
            f"INSERT INTO pnr ({COLUMNS}, booking_id, booking_date, seats, changed) "
            f"SELECT {COLUMNS}, hex(randomblob(6)), ?, 1, ? FROM pnr "
            "WHERE flight = 'ZZ002' AND departure_date = ? LIMIT 1",
            (str(date.today()), str(datetime.now()), str(date.today() + 20 * DAY)),
        )
        source.commit()

    def sync_here() -> None:
        assert jobs.sync(LocalRunner(load_settings())).counts.departure_count == 1

    write_fleet(folder, flights, source)
    command("run", "--input", folder)
    times = {
        "`seatline run`": timed(lambda: command("run"), sell, REPEATS if flights < 10 else 1),
        "`seatline sync`": timed(lambda: command("sync"), sell),
    }
    timed(sync_here, sell, 1)
    return times | {"A sync under `serve`": timed(sync_here, sell)}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--flights", type=int, default=3)
    parser.add_argument("--postgres", action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder}/seatline.db"
        if options.postgres:
            url = stack.enter_context(PostgresCluster(fsync=True)).create_database()
        pss = {"url": f"sqlite:///{folder}/pss.db", "query": "SELECT * FROM pnr", "cursor": "changed"}
        os.environ.update(SEATLINE_DB=url, SEATLINE_SOURCES=json.dumps({"pss": pss}))
        source = stack.enter_context(closing(sqlite3.connect(folder / "pss.db")))
        times = measure(folder / "files", options.flights, source)
    rows = [[name, *(f"{each:.2f}" for each in own)] for name, own in times.items()]
    print_table(f"One sale, among {options.flights} flights", ["Step", "Seconds", "CPU seconds"], rows)
    run, cold, warm = times.values()
    return print_targets(
        {
            f"a sync takes under half of a run's CPU time: {cold[1] / run[1]:.2f}": 2 * cold[1] < run[1],
            f"under serve it takes under two seconds: {warm[0]:.2f}": warm[0] < 2,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
