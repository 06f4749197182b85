"""Reading bookings from the user's own database, and the record of where each read ended."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection, NullPool, column, create_engine, func, literal_column, select, text

from db.tables.inputs import input_files
from db.tables.reads import source_reads

_ROWS_AT_ONCE = 10_000
_FROM_TEXT: dict[str, Any] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "int": int,
    "float": float,
    "Decimal": Decimal,
    "str": str,
}


@contextmanager
def query_rows(
    url: str, query: str, cursor: str | None, since: Any
) -> Iterator[tuple[list[str], Iterator[Sequence[Any]]]]:
    """Column names and streamed rows: all, or every row of the bookings with one at or after `since`.

    Nothing is committed, so the source is never changed.
    """
    statement: Any = text(query.strip().removesuffix(";").replace(":", r"\:") + "\n")
    if cursor and since is not None:
        rows, changed = (statement.columns(column("booking_id"), column(cursor)).subquery(n) for n in "qc")
        ids = select(changed.c.booking_id).where((changed.c[cursor] >= since) | changed.c[cursor].is_(None))
        statement = select(literal_column("q.*")).select_from(rows).where(rows.c.booking_id.in_(ids))
    with create_engine(url, poolclass=NullPool, hide_parameters=True).connect() as connection:
        result = connection.execution_options(yield_per=_ROWS_AT_ONCE).execute(statement)
        yield list(result.keys()), iter(result)


def last_read(connection: Connection, name: str, query_digest: str) -> Any:
    """The highest cursor stored from this very query; None if there is none."""
    own = source_reads.c
    stored = select(own.read_to).where(own.name == name, own.query_digest == query_digest)
    found = connection.scalar(stored.order_by(own.file_id.desc()).limit(1))
    if found is None:
        return None
    kind, value = json.loads(found)
    return _FROM_TEXT[kind](value)


def note_read(connection: Connection, name: str, query_digest: str, read_to: Any) -> None:
    """It belongs to the file just stored, so an undo of that takes it back too."""
    kind = type(read_to).__name__
    connection.execute(
        source_reads.insert().values(
            file_id=select(func.max(input_files.c.id)).scalar_subquery(),
            name=name,
            query_digest=query_digest,
            read_to=json.dumps([kind if kind in _FROM_TEXT else "str", str(read_to)]),
        )
    )
