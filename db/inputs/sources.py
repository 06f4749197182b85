"""The name of the file that a stored input came from, for messages."""

from datetime import date
from typing import Any

from sqlalchemy import Connection, Table, select

from db.tables.inputs import ANY_FLIGHT, fares, input_files, schedule

_NEWEST = select(input_files.c.name).order_by(input_files.c.id.desc()).limit(1)


def _of_rows(connection: Connection, table: Table, *conditions: Any) -> str | None:
    return connection.scalar(_NEWEST.where(input_files.c.id.in_(select(table.c.file_id).where(*conditions))))


def of_fare(connection: Connection, flight: str, odf: dict[str, str], fare: float) -> str | None:
    is_own = [fares.c[name] == code for name, code in odf.items()]
    return _of_rows(
        connection, fares, *is_own, fares.c.flight.in_([flight, ANY_FLIGHT]), fares.c.fare == fare
    )


def of_departure(connection: Connection, flight: str, day: date) -> str | None:
    return _of_rows(connection, schedule, schedule.c.flight == flight, schedule.c.departure_date == day)


def newest(connection: Connection, *kinds: str) -> str | None:
    return connection.scalar(_NEWEST.where(input_files.c.kind.in_(kinds)))
