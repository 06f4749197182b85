"""A connection is closed when its transaction ends, unless a step asks to keep it for its next one.

A new one must read the schema again, which for a flight's dozen transactions takes longer than most of them.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sqlalchemy.pool import ConnectionPoolEntry, NullPool

_KEPT: ContextVar[dict[NullPool, list[ConnectionPoolEntry]] | None] = ContextVar("kept", default=None)


class StepPool(NullPool):
    def _do_get(self) -> ConnectionPoolEntry:
        kept = _KEPT.get()
        return kept[self].pop() if kept and kept[self] else super()._do_get()

    def _do_return_conn(self, record: ConnectionPoolEntry) -> None:
        if (kept := _KEPT.get()) is None:
            super()._do_return_conn(record)
        else:
            kept[self].append(record)


@contextmanager
def keeping_connections() -> Iterator[None]:
    """For a short step of one thread, which leaves no temporary table and takes no session's lock."""
    kept: dict[NullPool, list[ConnectionPoolEntry]] = defaultdict(list)
    token = _KEPT.set(kept)
    try:
        yield
    finally:
        _KEPT.reset(token)
        for records in kept.values():
            for record in records:
                record.close()
