"""Storing and reading the results of flown departures."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, case, delete, func, select, union

from db.connection.bulk import insert_frame
from db.connection.frames import read_frame
from db.tables.inputs import odfs, schedule
from db.tables.outcomes import flown_cabins, flown_ods

LOSSES = ["lost_to_empty_seats", "lost_to_early_sales"]


def flights_with_a_past(connection: Connection) -> list[str]:
    """Those in the schedule, those with bookings, and those that still have results of either."""
    return sorted(connection.scalars(union(*(select(t.c.flight) for t in (schedule, odfs, flown_cabins)))))


def read_digests(connection: Connection, flight: str) -> pd.DataFrame:
    """By departure_date: its `digest`, and how many scheduled cabins are `unestimated`."""
    own = flown_cabins.c
    missing = func.count().filter(own.load.is_not(None) & own.lost_to_empty_seats.is_(None))
    query = select(own.departure_date, func.max(own.digest).label("digest"), missing.label("unestimated"))
    return read_frame(connection, query.where(own.flight == flight).group_by(own.departure_date))


def replace_results(
    connection: Connection, flight: str, days: Sequence[date], cabins: pd.DataFrame, ods: pd.DataFrame
) -> None:
    """In place of what is stored for those departure dates."""
    for table, rows in ((flown_cabins, cabins), (flown_ods, ods)):
        connection.execute(delete(table).where(table.c.flight == flight, table.c.departure_date.in_(days)))
        if len(rows):
            insert_frame(connection, table, rows.assign(flight=flight))


def _within(table: Table, first: date, last: date, flight: str | None) -> list[ColumnElement[bool]]:
    return [table.c.departure_date.between(first, last), *([table.c.flight == flight] if flight else [])]


def span(connection: Connection, first: date, last: date, flight: str | None) -> tuple[date, date] | None:
    """The first and the last departure with results in a period."""
    day = flown_cabins.c.departure_date
    query = select(func.min(day), func.max(day)).where(*_within(flown_cabins, first, last, flight))
    found = connection.execute(query).one()
    return (found[0], found[1]) if found[0] else None


def read_cabins(connection: Connection, first: date, last: date, flight: str | None) -> pd.DataFrame:
    columns = [column for column in flown_cabins.c if column.name not in ("digest", "run_id")]
    query = select(*columns).where(*_within(flown_cabins, first, last, flight))
    rows = read_frame(connection, query.order_by(*flown_cabins.primary_key.columns))
    return rows.astype({column.name: float for column in columns if column.nullable})


def read_markets(connection: Connection, first: date, last: date, flight: str | None) -> pd.DataFrame:
    """Sums by origin and destination. `revenue_alike` is that of the departures with a last year."""
    own = flown_ods.c
    sums = {name: own[name] for name in ("revenue", "revenue_last_year", "passengers", *LOSSES)}
    sums["revenue_alike"] = case((own.revenue_last_year.is_not(None), own.revenue))  # type: ignore[assignment]
    key = own["origin", "destination"]
    query = select(*key, *(func.sum(value).label(name) for name, value in sums.items()))
    rows = read_frame(connection, query.where(*_within(flown_ods, first, last, flight)).group_by(*key))
    return rows.astype(dict.fromkeys(sums, float) | {"passengers": int})
