"""The files beside a SQLite database: its write-ahead log, and the lock around writing to that.

A reader who may not write to the folder can open the database only while its -wal and -shm files exist, and
SQLite deletes them when the last connection that may write is closed. So no connection of ours is the last.
"""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy.exc import OperationalError

from db.connection.faults import StoreError

WAIT_SECONDS = 60
_POLL_SECONDS = 0.005  # most writes take a few hundredths of a second
_QUEUES: dict[Path, threading.Lock] = {}
_OLDEST = (3, 35)  # the first with RETURNING and materialised steps
_RACE_MENDED = (3, 51, 3)


def check_version(version: tuple[int, ...] | None = None) -> str:
    """Refuses a library that is too old. Returns what there is to say of any other."""
    name = "SQLite " + ".".join(map(str, version := version or sqlite3.sqlite_version_info))
    if version < _OLDEST:
        raise StoreError(
            f"this Python has {name}, and seatline needs 3.35 or later. Use a newer one, or PostgreSQL"
        )
    if version >= _RACE_MENDED:
        return name
    return (
        f"{name} can lose a commit when two processes write and checkpoint at once. seatline's own take "
        "turns, so let no other program open the file for writing"
    )


def _write_lock(file: Path) -> FileLock:
    """Held for every write and checkpoint. Up to SQLite 3.51.2, one of each at once can lose a commit."""
    mode = file.stat().st_mode & 0o666  # whoever may write to the database may take it
    return FileLock(f"{file.resolve()}.write.lock", mode=mode, thread_local=False)


@contextmanager
def sole_writer(file: Path) -> Iterator[None]:
    """Threads queue among themselves first, so that a busy workbench counts as one writer beside a run."""
    with ExitStack() as held:
        queue = _QUEUES.setdefault(file, threading.Lock())
        try:
            if not (is_first := queue.acquire(blocking=False)) and not queue.acquire(timeout=WAIT_SECONDS):
                raise Timeout(str(file))
            held.callback(queue.release)
            if not is_first:
                time.sleep(2 * _POLL_SECONDS)  # another process that is waiting gets its turn
            held.enter_context(_write_lock(file).acquire(WAIT_SECONDS, _POLL_SECONDS))
        except Timeout:  # as SQLite says it, so that the step is tried again
            busy = sqlite3.OperationalError("database is locked")
            busy.sqlite_errorcode = sqlite3.SQLITE_BUSY
            raise OperationalError(None, None, busy) from None
        yield


class LogKeepingConnection(sqlite3.Connection):
    """On closing, it empties the log into the database as SQLite would, but leaves the log's files."""

    def __init__(self, database: str, *arguments: Any, **options: Any) -> None:
        super().__init__(database, *arguments, **options)
        self._file = Path(database).resolve()

    def close(self) -> None:
        try:
            # Whatever stops either of these leaves the log whole, for the next connection to deal with.
            with suppress(sqlite3.Error, OSError):
                self._checkpoint()
            with (
                suppress(sqlite3.Error),
                closing(sqlite3.connect(f"{self._file.as_uri()}?mode=ro", uri=True)) as last,
            ):
                last.execute("PRAGMA schema_version")
                super().close()
        finally:
            super().close()

    def _checkpoint(self) -> None:
        """Without waiting: a writer checkpoints when it closes, and a reader's pages must stay."""
        if Path(f"{self._file}-wal").stat().st_size:
            with _write_lock(self._file).acquire(blocking=False):
                self.execute("PRAGMA busy_timeout = 0")
                self.execute("PRAGMA wal_checkpoint(TRUNCATE)")
