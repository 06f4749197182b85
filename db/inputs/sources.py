"""The name of the file that a stored input came from, for messages."""

from collections import Counter
from datetime import date
from typing import Any

from sqlalchemy import Connection, Table, func, select

from db.tables.inputs import ANY_FLIGHT, REPLACED, bookings, fares, input_files, odfs, schedule
from db.tables.results import runs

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


def newer_than_last_run(connection: Connection, *kinds: str) -> str | None:
    """The newest file of these kinds that has come since the last run or sync ended."""
    ended = select(func.max(runs.c.finished_at)).where(runs.c.run_kind.in_(["run", "sync"])).scalar_subquery()
    return connection.scalar(_NEWEST.where(input_files.c.kind.in_(kinds), input_files.c.ingested_at > ended))


def of_lost_seats(connection: Connection, flight: str, first: date) -> str | None:
    """Of the files that can be undone, the one that freed the most seats on departures from a day on."""
    lost, fall = REPLACED[bookings], Counter[int]()
    for table, owner, sign in ((lost, "replaced_by", 1), (lost, "file_id", -1), (bookings, "file_id", -1)):
        query = select(table.c[owner], func.sum(table.c.seats)).where(
            table.c.odf_id.in_(select(odfs.c.id).where(odfs.c.flight == flight)),
            table.c.departure_date >= first,
            table.c.cancel_date.is_(None),
        )
        for file_id, seats in connection.execute(query.group_by(table.c[owner])):
            fall[file_id] += sign * seats
    worst = [file_id for file_id, _ in (+fall).most_common(1)]
    return connection.scalar(_NEWEST.where(input_files.c.id.in_(worst)))
