"""The flights whose inputs have changed since they were solved, so that a sync need look at no other."""

from collections.abc import Collection, Iterable

from sqlalchemy import Connection, select

from db.tables.reads import changed_flights

_IDS_AT_ONCE = 10_000  # SQLite takes 32,766 values in a statement


def mark(connection: Connection, flights: Iterable[str]) -> None:
    """In the transaction that changes them. ANY_FLIGHT stands for all."""
    if rows := [{"flight": flight} for flight in sorted(flights)]:
        connection.execute(changed_flights.insert(), rows)


def marks(connection: Connection) -> dict[int, str]:
    """By id. Read them before the inputs, and clear only these: a later one may be for news not yet seen."""
    return {row.id: row.flight for row in connection.execute(select(changed_flights))}


def clear(connection: Connection, ids: Collection[int]) -> None:
    ids = sorted(ids)
    for start in range(0, len(ids), _IDS_AT_ONCE):
        connection.execute(
            changed_flights.delete().where(changed_flights.c.id.in_(ids[start : start + _IDS_AT_ONCE]))
        )
