"""One run of a kind at a time per database. The lock dies with its process, so a killed run leaves none."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from db.engine import is_postgres
from db.faults import StoreError

_POLL_SECONDS = 0.2


@contextmanager
def _tried(engine: Engine, kind: str) -> Iterator[Callable[[], bool]]:
    """Yields a function that tries to take the lock, which is then held until the block ends."""
    if is_postgres(engine):
        connection = engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        key = (f"seatline {kind} lock",)
        try:
            yield lambda: connection.exec_driver_sql(
                "SELECT pg_try_advisory_lock(hashtext(%s))", key
            ).scalar_one()
        finally:
            with suppress(DBAPIError):  # a server that restarted has dropped it already
                connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
            connection.invalidate()
            connection.close()
        return
    lock = FileLock(f"{Path(str(engine.url.database)).resolve()}.{kind}.lock", thread_local=False)

    def take() -> bool:
        with suppress(Timeout):
            lock.acquire(blocking=False)
        return lock.is_locked

    try:
        yield take
    finally:
        lock.release()


def take_lock(engine: Engine, kind: str, wait_seconds: float, on_wait: Callable[[], None]) -> ExitStack:
    """Wait for the lock. It is held until the returned stack is closed."""
    with ExitStack() as stack:
        take = stack.enter_context(_tried(engine, kind))
        deadline, has_said = time.monotonic() + wait_seconds, False
        while not take():
            if time.monotonic() >= deadline:
                raise StoreError(f"another {kind} is in progress on this database, so this one did not start")
            if not has_said:
                on_wait()
                has_said = True
            time.sleep(_POLL_SECONDS)
        return stack.pop_all()


def is_locked(engine: Engine, kind: str) -> bool:
    with _tried(engine, kind) as take:
        return not take()
