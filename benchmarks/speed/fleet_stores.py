"""The two databases of the fleet's benchmark, and what pandas takes to move the same rows through them."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.speed.timing import timed
from db.connection.engine import make_engine
from tests.servers import PostgresCluster

_ROWS_AT_ONCE = 1_000_000  # 200 flights' bookings would take pandas 15 GiB in one piece


@dataclass(frozen=True)
class Store:
    folder: Path
    cluster: PostgresCluster | None = None  # None: SQLite

    @property
    def name(self) -> str:
        return "PostgreSQL" if self.cluster else "SQLite"

    @contextmanager
    def database(self, like: str | None = None) -> Iterator[str]:
        """The URL of an empty one, or of a copy."""
        if self.cluster:
            copied = f"TEMPLATE {like.rpartition('/')[2]} STRATEGY FILE_COPY" if like else ""
            url = self.cluster.create_database(copied)
            os.sync()  # else what is timed next would wait for the copy to reach the disk
            yield url
            self.cluster.drop_database(url)
            return
        with tempfile.TemporaryDirectory(dir=self.folder) as own:
            if like:
                shutil.copytree(Path(like.removeprefix("sqlite:///")).parent, own, dirs_exist_ok=True)
            os.sync()
            yield f"sqlite:///{own}/fleet.db"


@contextmanager
def _plain(url: str) -> Iterator[object]:
    """The plain sqlite3 driver. pandas reaches PostgreSQL's only through SQLAlchemy."""
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            yield connection
    else:
        with make_engine(url).begin() as connection:
            yield connection


def pandas_ingest_seconds(folder: Path, url: str) -> float:
    """`read_csv` and `to_sql` of each file, with no check and no key."""

    def load() -> None:
        with _plain(url) as connection:
            for file in sorted(folder.iterdir()):
                for rows in pd.read_csv(file, chunksize=_ROWS_AT_ONCE):
                    rows.to_sql(file.stem, connection, index=False, chunksize=100_000, if_exists="append")

    return timed(load)


def pandas_night_seconds(limits: pd.DataFrame, url: str) -> float:
    """`read_sql` of the bookings that it loaded, and `to_sql` of the published limits."""

    def move() -> None:
        with _plain(url) as connection:
            if not url.startswith("sqlite"):
                connection.execution_options(stream_results=True, max_row_buffer=_ROWS_AT_ONCE)
            for _ in pd.read_sql("SELECT * FROM bookings", connection, chunksize=_ROWS_AT_ONCE):
                pass
        with _plain(url) as connection:
            limits.to_sql("limits", connection, index=False, chunksize=100_000, if_exists="replace")

    return timed(move)
