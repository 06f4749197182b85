"""The bookings that have been chained into journeys, and the days on which journeys were closed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd
from sqlalchemy import Connection, delete, insert, select

from db.connection.bulk import insert_frame
from db.connection.engine import take_turn
from db.tables.journeys import chained_months, chaining_faults, journey_bookings, journey_closures

_ASSUMED = "assumed"  # its key in the JSON column `unchained`, beside the causes


@dataclass(frozen=True)
class Month:
    """A row of `chained_months`."""

    month: date
    digest: str
    chained: int
    unchained: dict[str, list[Any]]  # by cause: how many bookings, and one's id and message
    whole_fares: int
    assumed: dict[str, list[Any]] = field(default_factory=dict)  # likewise, of those with an assumed fare


def read_months(connection: Connection) -> dict[date, Month]:
    months = {}
    for row in connection.execute(select(chained_months)):
        assumed = row.unchained.pop(_ASSUMED, {})
        months[row.month] = Month(**row._asdict(), assumed=assumed)
    return months


def read_digest(connection: Connection, month: date) -> str | None:
    return connection.scalar(select(chained_months.c.digest).where(chained_months.c.month == month))


def store_month(
    connection: Connection, month: Month, by_flight: Mapping[str, bytes], faults: pd.DataFrame
) -> None:
    """In place of what was stored for it."""
    take_turn(connection, f"chaining {month.month}")
    connection.execute(delete(chained_months).where(chained_months.c.month == month.month))
    row = vars(month).copy()
    row["unchained"] = month.unchained | {_ASSUMED: row.pop("assumed")}
    connection.execute(insert(chained_months).values(row))
    if by_flight:
        rows = [{"flight": name, "content": content} for name, content in by_flight.items()]
        connection.execute(insert(journey_bookings).values(month=month.month), rows)
    if len(faults):
        numbered = faults.assign(month=pd.Timestamp(month.month), position=range(len(faults)))
        insert_frame(connection, chaining_faults, numbered)


def keep_months(connection: Connection, months: Collection[date]) -> None:
    """Forget the others."""
    connection.execute(delete(chained_months).where(chained_months.c.month.not_in(months)))


def read_bookings(connection: Connection, flight: str) -> Sequence[bytes]:
    own = select(journey_bookings.c.content).where(journey_bookings.c.flight == flight)
    return connection.scalars(own.order_by(journey_bookings.c.month)).all()


def read_closures(connection: Connection, origin: str) -> bytes | None:
    return connection.scalar(select(journey_closures.c.content).where(journey_closures.c.origin == origin))


def store_closures(connection: Connection, origin: str, content: bytes) -> None:
    connection.execute(delete(journey_closures).where(journey_closures.c.origin == origin))
    connection.execute(insert(journey_closures).values(origin=origin, content=content))
