"""A dry run: the real ingest, in a transaction that is rolled back."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import db
from db.connection.schema import is_set_up
from pipeline.ingest.files import FileReport, store_file
from pipeline.ingest.finding_files import find_files
from pipeline.settings import Settings

Show = Callable[[Path, dict[str, str], FileReport | None], None]


@contextmanager
def rolled_back(settings: Settings, *, is_writing: bool = True) -> Iterator[db.Connection]:
    """A transaction that leaves no trace, not even a new database."""
    with tempfile.TemporaryDirectory(prefix="seatline-") as folder:
        url = settings.db_url if is_set_up(settings.db_url) else f"sqlite:///{folder}/empty.db"
        with (db.writing if is_writing else db.reading)(db.open_database(url)) as connection:
            yield connection
            connection.rollback()


def rehearse(paths: Sequence[Path], settings: Settings, show: Show) -> None:
    """Each file is checked against those before it. One that is refused is shown, without a report, first."""
    files = find_files(paths, settings)
    with rolled_back(settings) as connection:
        for path in files:
            understood, report = dict[str, str](), None
            try:
                report = store_file(connection, path, settings, None, understood)
            finally:
                show(path, understood, report)
