"""The record of ingested files: their rejected rows, and for how long they can be undone."""

from datetime import UTC, date, datetime

import pandas as pd
from sqlalchemy import Connection, select

from db.connection.bulk import insert_frame
from db.tables.inputs import REPLACED, input_files, rejects


def storable(name: str) -> str:
    """A file's name need not be UTF-8."""
    return name.encode(errors="backslashreplace").decode()


def start_file(
    connection: Connection, name: str, kind: str, sha256: str, sent_at: datetime, today: date
) -> int:
    """Record a file and return its id, which is higher than that of any file before it."""
    record = input_files.insert().values(
        name=storable(name),
        kind=kind,
        sha256=sha256,
        row_count=0,
        ingested_at=datetime.now(UTC),
        ingested_on=today,
        can_undo=True,
        sent_at=sent_at,
    )
    return connection.execute(record.returning(input_files.c.id)).scalar_one()


def finish_file(connection: Connection, file_id: int, row_count: int, newest_date: date | None) -> None:
    connection.execute(
        input_files.update()
        .where(input_files.c.id == file_id)
        .values(row_count=row_count, newest_date=newest_date)
    )


def forget_old(connection: Connection, undo_depth: int) -> None:
    """Let go of the rows that were replaced more than `undo_depth` files ago."""
    undoable = select(input_files.c.id).where(input_files.c.can_undo).order_by(input_files.c.id.desc())
    if (newest_to_forget := connection.scalar(undoable.offset(undo_depth).limit(1))) is not None:
        is_old = input_files.c.can_undo & (input_files.c.id <= newest_to_forget)
        connection.execute(input_files.update().where(is_old).values(can_undo=False))
        for kept in REPLACED.values():
            connection.execute(kept.delete().where(kept.c.replaced_by <= newest_to_forget))


def set_currency(connection: Connection, file_id: int, currency: str | None) -> None:
    connection.execute(input_files.update().where(input_files.c.id == file_id).values(currency=currency))


def fares_currency(connection: Connection) -> str | None:
    """That of the latest fares that named one."""
    query = select(input_files.c.currency).where(input_files.c.currency.is_not(None))
    return connection.scalar(query.order_by(input_files.c.id.desc()).limit(1))


def add_rejects(connection: Connection, rows: pd.DataFrame) -> None:
    insert_frame(connection, rejects, rows)
