"""Bytes stored per limit row, on synthetic data, and what that makes for a fleet in a year.

Run: python -m benchmarks.speed.growth
"""

import tempfile
from datetime import timedelta
from pathlib import Path

import psycopg

from benchmarks.airlines.stored_flight import READING_DATES
from benchmarks.options import parser_for
from benchmarks.report import publish
from benchmarks.size import sized
from tests.servers import PostgresCluster
from tests.user import AS_OF, seatline, small_airline, sql

FLEET_ROWS = 200 * 330 * 6  # a night
NIGHTS, DAYS_AHEAD = sized((20, 330), (2, 7))
HISTORY_DAYS = 90


def stored_bytes(url: str) -> int:
    if url.startswith("sqlite"):
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    else:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("VACUUM")  # as autovacuum would in the course of a day
        query = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
    return int(sql(url, query).iloc[0, 0])


def bytes_per_row(files: Path, url: str) -> float:
    """Over the later half of the nights, when the runs kept for a rollback have stopped piling up."""
    marks = []
    for night in range(NIGHTS):
        seatline("run", "--input", files, "--as-of", AS_OF + timedelta(night), "--db", url)
        marks.append((stored_bytes(url), len(sql(url, "SELECT odf_id FROM solution_limits"))))
    size, rows = (last - first for first, last in zip(marks[NIGHTS // 2 - 1], marks[-1], strict=True))
    return size / rows


def cells(row_bytes: float) -> list[str]:
    year = row_bytes * FLEET_ROWS * 365 / 1e9
    kept, on_reading_dates = year * HISTORY_DAYS / 365, year * len(READING_DATES) / 330
    return [
        f"{row_bytes:.0f} bytes",
        f"{year:.0f} GB",
        f"{kept:.0f} GB, and {on_reading_dates:.0f} more a year",
    ]


def main() -> None:
    parser_for(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder, PostgresCluster() as postgres:
        files = small_airline(f"{folder}/input", ahead=DAYS_AHEAD)
        urls = f"sqlite:///{folder}/growth.db", postgres.create_database()
        columns = [cells(bytes_per_row(files, url)) for url in urls]
    labels = ["One row", "A year of 200 flights", f"With `history_days = {HISTORY_DAYS}`"]
    publish("growth", ["Stored", "SQLite", "PostgreSQL"], zip(labels, *columns, strict=True))


if __name__ == "__main__":
    main()
