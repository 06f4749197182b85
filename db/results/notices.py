"""Notices that some address has not taken yet."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select, update

from db.tables.hand_over import unsent_notices


def unsent(connection: Connection) -> Sequence[Row[Any]]:
    """Oldest first."""
    return connection.execute(select(unsent_notices).order_by(unsent_notices.c.id)).all()


def keep(connection: Connection, title: str, message: str, addresses: list[int]) -> None:
    row = {"title": title, "message": message, "addresses": addresses, "created_at": datetime.now(UTC)}
    connection.execute(insert(unsent_notices).values(row))


def set_addresses(connection: Connection, id_: int, addresses: list[int]) -> None:
    """With none left, the notice goes."""
    change: Any = update(unsent_notices).values(addresses=addresses) if addresses else delete(unsent_notices)
    connection.execute(change.where(unsent_notices.c.id == id_))
