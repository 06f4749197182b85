"""Ingest, a run and a look-up on a synthetic fleet, beside pandas on the same database.

Run: python -m benchmarks.speed.fleet_scale [--flights 8] [--postgres] [--no-baseline] [--backfill]

Flights have one to four legs, 8 classes, two years of history and 330 days ahead. seatline is timed as whole
commands, start-up included; pandas is timed in this process, on the plain sqlite3 driver or on SQLAlchemy's
for PostgreSQL. Memory is the most that any one process held. --postgres starts a throwaway cluster, with
fsync on.
"""

import argparse
import sqlite3
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
from sqlalchemy import text

from benchmarks.airlines.fleet import AS_OF, DAY, DAYS_AHEAD, write_fleet
from benchmarks.options import parser_for
from benchmarks.report import publish
from benchmarks.size import sized
from benchmarks.speed.timing import seatline, timed
from db.connection.engine import make_engine
from tests.servers import PostgresCluster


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
        days = [{"day": str(AS_OF + n * DAY)} for n in range(min(300, DAYS_AHEAD))]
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
    steps["Run one flight"] = seatline(url, "run", "--as-of", AS_OF, "--flight", sized("ZZ003", "ZZ000"))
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
    parser = parser_for(__doc__)
    parser.add_argument("--flights", type=int, default=sized(8, 3))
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
        rows = measure(folder, urls[0], urls[1], options)
    header = ["Step", "Seconds", "pandas, seconds", "Ratio", "Peak MiB"]
    publish("fleet-ingest", header, rows[:2])
    publish("fleet-night", header, rows[2:-2])
    publish("look-ups", header[:2], (row[:2] for row in rows[-2:]))


if __name__ == "__main__":
    main()
