"""Ingest, a run and a look-up on a synthetic fleet, beside pandas on the same database.

Run: python -m benchmarks.fleet_scale [--flights 20] [--postgres] [--no-baseline] [--backfill]

Flights have one to four legs, 8 classes, two years of history and 330 days ahead. seatline is timed as whole
commands, start-up included; pandas is timed in this process, on the plain sqlite3 driver or on SQLAlchemy's
for PostgreSQL. Memory is the most that any one process held. --postgres starts a throwaway cluster, with
fsync on.
"""

import argparse
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from sqlalchemy import text

from benchmarks.report import print_table
from db.connection.engine import make_engine
from pipeline.simulation import Frames, make_market, simulate_flight, write_files
from tests.servers import PostgresCluster

AS_OF = date(2026, 3, 2)
DAY = timedelta(days=1)


def write_fleet(folder: Path, flights: int, as_of: date = AS_OF) -> None:
    """Everything up to the day before yesterday in `history`, and yesterday's bookings in `day.csv`."""
    yesterday, new_rows = pd.Timestamp(as_of - DAY), []

    def flown() -> Iterator[Frames]:
        for n in range(flights):
            market = make_market(f"ZZ{n:03}", 1 + n % 4, 125, 8, 1.0, seed=n)
            frames = simulate_flight(market, as_of - 730 * DAY, as_of + 329 * DAY, as_of)
            rows = frames.bookings
            new_rows.append(rows[(rows["booking_date"] == yesterday) | (rows["cancel_date"] == yesterday)])
            earlier = rows[rows["booking_date"] < yesterday]
            cancelled = earlier["cancel_date"].where(earlier["cancel_date"] < yesterday)
            yield replace(frames, bookings=earlier.assign(cancel_date=cancelled))

    write_files(flown(), folder / "history")
    pd.concat(new_rows).to_csv(folder / "day.csv", index=False)


def seatline(url: str, *words: object) -> tuple[float, float]:
    """Seconds and peak MiB of a command."""
    # A child starts with its parent's peak memory, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "pipeline", *map(str, words)]
    start = time.perf_counter()
    peak = subprocess.check_output(command, env={**os.environ, "SEATLINE_DB": url})
    return time.perf_counter() - start, int(peak) / 1024


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def pandas_seconds(folder: Path, url: str, seatline_url: str) -> tuple[float, float]:
    """read_csv plus to_sql of the files; read_sql of the bookings plus to_sql of the limits."""
    engine = sqlite3.connect(url.removeprefix("sqlite:///")) if url.startswith("sqlite") else make_engine(url)
    files = sorted((folder / "history").iterdir())
    load = timed(
        lambda: [pd.read_csv(f).to_sql(f.stem, engine, index=False, chunksize=100_000) for f in files]
    )
    limits = pd.read_sql("SELECT * FROM published_limits", make_engine(seatline_url))
    read = timed(lambda: pd.read_sql("SELECT * FROM bookings", engine))
    return load, read + timed(lambda: limits.to_sql("limits", engine, index=False, chunksize=100_000))


def look_up_seconds(url: str, view: str) -> float:
    query = text(f"SELECT * FROM {view} WHERE flight = 'ZZ002' AND departure_date = :day")
    with make_engine(url).connect() as connection:
        days = [{"day": str(AS_OF + n * DAY)} for n in range(300)]
        return statistics.median(
            timed(lambda day=day: connection.execute(query, day).all()[0]) for day in days
        )


def measure(folder: Path, url: str, baseline_url: str, options: argparse.Namespace) -> list[list[str]]:
    steps = {"Ingest": seatline(url, "ingest", folder / "history")}
    seatline(url, "run", "--as-of", AS_OF - DAY)  # the night before, whose limits the timed run replaces
    steps["Ingest a day's bookings"] = seatline(url, "ingest", folder / "day.csv")
    steps["Run"] = seatline(url, "run", "--as-of", AS_OF)
    look_ups = {view: look_up_seconds(url, view) for view in ("published_limits", "availability")}
    baseline = {}
    if not options.no_baseline:
        baseline = dict(zip(("Ingest", "Run"), pandas_seconds(folder, baseline_url, url), strict=True))
    steps["Roll back"] = seatline(url, "rollback")
    seatline(url, "run", "--as-of", AS_OF)
    steps["Run one flight"] = seatline(url, "run", "--as-of", AS_OF, "--flight", "ZZ003")
    seconds_and_peak = seatline(url, "report", "--out", report := folder / "report.html")
    steps[f"Write the report, of {report.stat().st_size / 1e6:.1f} MB"] = seconds_and_peak
    steps["Run with --policy network"] = seatline(url, "run", "--as-of", AS_OF, "--policy", "network")
    if options.backfill:
        month = ("--from", AS_OF - 30 * DAY, "--to", AS_OF - DAY)
        steps["Backfill a month of one three-leg flight"] = seatline(
            url, "backfill", *month, "--flight", "ZZ002"
        )
    rows = []
    for name, (seconds, peak) in steps.items():
        other = baseline.get(name)
        against = [f"{other:.1f}", f"{seconds / other:.2f}"] if other else ["", ""]
        rows.append([name, f"{seconds:.1f}", *against, f"{peak:.0f}"])
    return rows + [
        [f"One departure from {view}", f"{seconds:.5f}", "", "", ""] for view, seconds in look_ups.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--flights", type=int, default=20)
    for flag in ("--postgres", "--no-baseline", "--backfill"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_fleet(folder, options.flights)
        urls = [f"sqlite:///{folder / name}" for name in ("seatline.db", "pandas.db")]
        if options.postgres:
            cluster = stack.enter_context(PostgresCluster(fsync=True))
            urls = [cluster.create_database() for _ in urls]
        title = f"{options.flights} flights on {'PostgreSQL' if options.postgres else 'SQLite'}"
        header = ["Step", "Seconds", "pandas, seconds", "Ratio", "Peak MiB"]
        print_table(title, header, measure(folder, urls[0], urls[1], options))


if __name__ == "__main__":
    main()
