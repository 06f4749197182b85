"""Bytes stored per limit row, on synthetic data: `python -m benchmarks.growth`."""

import tempfile
from datetime import timedelta

from tests.servers import PostgresCluster
from tests.user import AS_OF, seatline, small_airline, sql


def stored_bytes(url: str) -> int:
    if url.startswith("sqlite"):
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    else:
        query = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
    return int(sql(url, query).iloc[0, 0])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, PostgresCluster() as postgres:
        files = small_airline(f"{folder}/input", ahead=330)
        for url in (f"sqlite:///{folder}/growth.db", postgres.create_database()):
            marks = []
            for night in range(4):
                seatline("run", "--input", files, "--as-of", AS_OF + timedelta(night), "--db", url)
                marks.append((stored_bytes(url), len(sql(url, "SELECT odf_id FROM solution_limits"))))
            size, rows = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
            print(f"{url.partition(':')[0]}: {size / rows:.0f} bytes per limit row, over {rows} rows")


if __name__ == "__main__":
    main()
