"""Who changed what. Rows are only ever added."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row, insert, select

from db.tables.workbench import activities


def record(connection: Connection, author: str | None, action: str, detail: str) -> None:
    row = {"created_at": datetime.now(UTC), "author": author, "action": action, "detail": detail}
    connection.execute(insert(activities).values(row))


def latest(connection: Connection, most: int) -> Sequence[Row[Any]]:
    return connection.execute(select(activities).order_by(activities.c.id.desc()).limit(most)).all()
