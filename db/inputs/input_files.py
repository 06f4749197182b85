"""The record of ingested files: their rejected rows, and what it takes to undo them."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import pandas as pd
from sqlalchemy import Connection, select

from db.connection.bulk import insert_frame
from db.connection.engine import take_turn
from db.results.overrides import take_back_file
from db.tables.inputs import REPLACED, feed_days, input_files, rejects


def storable(name: str) -> str:
    """A file's name need not be UTF-8."""
    return name.encode(errors="backslashreplace").decode()


def start_file(connection: Connection, name: str, kind: str, sha256: str, sent_at: datetime) -> int:
    """Record a file and return its id, which is higher than that of any file before it."""
    record = input_files.insert().values(
        name=storable(name),
        kind=kind,
        sha256=sha256,
        row_count=0,
        ingested_at=datetime.now(UTC),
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


@dataclass(frozen=True)
class LastFile:
    name: str
    kind: str
    is_undone: bool
    removed: int = 0
    restored: int = 0


def undo_last_file(connection: Connection, today: date) -> LastFile | None:
    """Remove the last file's rows and its record, and bring back the rows that it replaced."""
    take_turn(connection, "ingest")
    file = connection.execute(select(input_files).order_by(input_files.c.id.desc()).limit(1)).first()
    if file is None or not file.can_undo:
        return None if file is None else LastFile(file.name, file.kind, is_undone=False)
    if file.kind == "overrides":
        removed, restored = take_back_file(connection, file.id, today)
    else:
        removed, restored = _swap_back(connection, file.id, file.kind)
    for other in (feed_days, rejects):
        connection.execute(other.delete().where(other.c.file_id == file.id))
    connection.execute(input_files.delete().where(input_files.c.id == file.id))
    return LastFile(file.name, file.kind, True, removed, restored)


def _swap_back(connection: Connection, file_id: int, kind: str) -> tuple[int, int]:
    ((table, kept),) = [pair for pair in REPLACED.items() if pair[0].name == kind]
    removed = connection.execute(table.delete().where(table.c.file_id == file_id)).rowcount
    names, is_own = table.c.keys(), kept.c.replaced_by == file_id
    connection.execute(table.insert().from_select(names, select(*kept.c[tuple(names)]).where(is_own)))
    return removed, connection.execute(kept.delete().where(is_own)).rowcount
