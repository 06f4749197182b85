"""Bytes stored per limit row, on synthetic data: `python -m benchmarks.growth`."""

import tempfile
from datetime import timedelta

import psycopg

from benchmarks.stored_flight import READING_DATES
from tests.servers import PostgresCluster
from tests.user import AS_OF, seatline, small_airline, sql

FLEET_ROWS = 200 * 330 * 6  # a night


def stored_bytes(url: str) -> int:
    if url.startswith("sqlite"):
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    else:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("VACUUM")  # as autovacuum would in the course of a day
        query = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
    return int(sql(url, query).iloc[0, 0])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, PostgresCluster() as postgres:
        files = small_airline(f"{folder}/input", ahead=330)
        for url in (f"sqlite:///{folder}/growth.db", postgres.create_database()):
            marks = []
            for night in range(20):
                seatline("run", "--input", files, "--as-of", AS_OF + timedelta(night), "--db", url)
                marks.append((stored_bytes(url), len(sql(url, "SELECT odf_id FROM solution_limits"))))
            # From when the runs kept for a rollback have stopped piling up.
            size, rows = (last - first for first, last in zip(marks[9], marks[-1], strict=True))
            print(f"{url.partition(':')[0]}: {size / rows:.0f} bytes per limit row, over {rows} rows")
            year = size / rows * FLEET_ROWS * 365 / 1e9
            print(f"  200 flights with 6 limits a departure: {year:.0f} GB a year")
            on_reading_dates = year * len(READING_DATES) / 330
            print(
                f"  with history_days = 90: {year * 90 / 365:.0f} GB, and {on_reading_dates:.1f} more a year"
            )


if __name__ == "__main__":
    main()
