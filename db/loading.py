"""Storing a file's rows in place of those they replace, inside the caller's transaction.

Rows come as frames named like the table's columns, with dates as midnights.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import Column, Connection, MetaData, Table, func, literal, select, text, tuple_

from db.bulk import bulk_insert
from db.engine import is_postgres
from db.flights import read_frame
from db.odfs import ODF_KEY, odf_ids
from db.tables.inputs import bookings, closures, events, fares, feed_days, input_files, odfs, schedule

SCHEDULE_KEY = tuple(schedule.primary_key.columns.keys())
EVENT_KEY = tuple(events.primary_key.columns.keys())
CLOSURE_KEY = (*ODF_KEY, "departure_date", "closed_from")
FARE_KEY = tuple(fares.primary_key.columns.keys())


def is_ingested(connection: Connection, sha256: str) -> bool:
    return connection.scalar(select(input_files.c.id).where(input_files.c.sha256 == sha256)) is not None


def start_file(connection: Connection, name: str, kind: str, sha256: str) -> int:
    """Record a file and return its id, which is higher than that of any file before it."""
    name = name.encode(errors="backslashreplace").decode()  # a file's name need not be UTF-8
    record = input_files.insert().values(
        name=name, kind=kind, sha256=sha256, row_count=0, ingested_at=datetime.now(UTC)
    )
    return connection.execute(record.returning(input_files.c.id)).scalar_one()


def finish_file(connection: Connection, file_id: int, row_count: int) -> None:
    connection.execute(input_files.update().where(input_files.c.id == file_id).values(row_count=row_count))


def scheduled_legs(connection: Connection, flight: str, first: date, last: date) -> Sequence[Any]:
    """departure_date, cabin, origin, destination and day_offset, in order of date, cabin and leg."""
    query = (
        select(*schedule.c["departure_date", "cabin", "origin", "destination", "day_offset"])
        .where(schedule.c.flight == flight, schedule.c.departure_date.between(first, last))
        .order_by(*schedule.c["departure_date", "cabin", "leg"])
    )
    return connection.execute(query).all()


def replace_schedule(connection: Connection, file_id: int, rows: pd.DataFrame) -> int:
    """Replace each departure's whole schedule, in every cabin. Returns the number of rows removed."""
    return _replace(connection, schedule, ("flight", "departure_date"), rows.assign(file_id=file_id))


def replace_fares(connection: Connection, file_id: int, rows: pd.DataFrame) -> int:
    """Replace the fares with the same key and start date. Returns the number of rows removed."""
    return _replace(connection, fares, FARE_KEY, rows.assign(file_id=file_id))


def replace_events(connection: Connection, file_id: int, rows: pd.DataFrame) -> int:
    """Replace the events with the same name, flight and start date. Returns the number of rows removed."""
    return _replace(connection, events, EVENT_KEY, rows.assign(file_id=file_id))


def _replace(connection: Connection, table: Table, key: tuple[str, ...], rows: pd.DataFrame) -> int:
    keys = _temporary_table(connection, "incoming_keys", table.c[key])
    insert_frame(connection, keys, rows.drop_duplicates(list(key)))
    _analyze(connection, keys)
    replaced = connection.execute(table.delete().where(tuple_(*table.c[key]).in_(select(keys)))).rowcount
    keys.drop(connection)
    insert_frame(connection, table, rows)
    return replaced


class _OdfNumbers:
    """Gives each row its odf_id, asking the database once for each ODF."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._ids: dict[tuple[str, ...], int] = {}

    def of(self, rows: pd.DataFrame) -> np.ndarray:
        keys, positions = distinct_rows(rows[list(ODF_KEY)])
        if new := [key for key in keys if key not in self._ids]:
            self._ids.update(zip(new, odf_ids(self._connection, new), strict=True))
        return np.array([self._ids[key] for key in keys])[positions]


class ClosureWriter:
    """Gathers one file's closures in a temporary table, batch by batch, and then stores them."""

    def __init__(self, connection: Connection, file_id: int) -> None:
        self._connection = connection
        self._file_id = file_id
        self._odf_numbers = _OdfNumbers(connection)
        columns = [*closures.primary_key.columns, closures.c.closed_to, bookings.c.file_row]
        self._incoming = _temporary_table(connection, "incoming_closures", columns)
        self._key = self._incoming.c[tuple(closures.primary_key.columns.keys())]

    def add(self, rows: pd.DataFrame) -> None:
        insert_frame(self._connection, self._incoming, rows.assign(odf_id=self._odf_numbers.of(rows)))

    def rows_sharing_a_key(self) -> pd.DataFrame:
        """CLOSURE_KEY, closed_to and file_row of the rows whose key the file has twice, in its order."""
        incoming = self._incoming
        _analyze(self._connection, incoming)
        shared = select(*self._key).group_by(*self._key).having(func.count() > 1)
        query = (
            select(*odfs.c[ODF_KEY], *incoming.c["departure_date", "closed_from", "closed_to", "file_row"])
            .join_from(incoming, odfs, incoming.c.odf_id == odfs.c.id)
            .where(tuple_(*self._key).in_(shared))
            .order_by(incoming.c.file_row)
        )
        return read_frame(self._connection, query)

    def finish(self) -> int:
        """Replace the closures with the same key and start date. Returns the number of rows removed."""
        connection = self._connection
        is_met = tuple_(*closures.primary_key.columns).in_(select(*self._key))
        replaced = connection.execute(closures.delete().where(is_met)).rowcount
        rows = select(*self._key, self._incoming.c.closed_to, literal(self._file_id)).distinct()
        _steer_planner(connection, enable_seqscan="off", jit="off")  # as in BookingWriter
        connection.execute(closures.insert().from_select(closures.c.keys(), rows.order_by(*self._key)))
        self._incoming.drop(connection)
        return replaced


@dataclass(frozen=True)
class Overlap:
    """How many stored bookings a file met."""

    replaced: int = 0
    replaced_despite_id: int = 0  # of those replaced: had an id, and gave way to a row without one
    kept_without_id: int = 0  # have no id, and look like a new row that has one


_SAME_SALE = """SELECT 1 FROM incoming_bookings i
    WHERE i.odf_id = b.odf_id AND i.departure_date = b.departure_date AND i.booking_date = b.booking_date"""

# The earlier bookings of the departures that the file touches, reached through the primary key. SQLite
# keeps the order of a CROSS JOIN; PostgreSQL needs a LATERAL subquery that OFFSET keeps from being merged.
# A condition on bookings alone would make SQLite, once analysed, build a Bloom filter from all history.
_EARLIER = "odf_id = o.id AND b.departure_date = touched.departure_date AND b.file_id < touched.file_id"
_JOIN_EARLIER = {
    "sqlite": f"CROSS JOIN bookings b ON {_EARLIER}",
    "postgresql": f"CROSS JOIN LATERAL (SELECT * FROM bookings b WHERE {_EARLIER} OFFSET 0) b",
}
_MEET_EARLIER = f"""
    CREATE TEMPORARY TABLE met_bookings AS
    SELECT b.odf_id, b.departure_date, b.file_id, b.file_row, CASE
        WHEN b.booking_id IS NOT NULL AND EXISTS (
            SELECT 1 FROM incoming_bookings i
            WHERE i.booking_id = b.booking_id AND i.departure_date = b.departure_date AND i.flight = o.flight
        ) THEN 'replaced'
        WHEN EXISTS ({_SAME_SALE} AND i.booking_id IS NULL)
            THEN CASE WHEN b.booking_id IS NULL THEN 'replaced' ELSE 'replaced_despite_id' END
        WHEN b.booking_id IS NULL AND EXISTS ({_SAME_SALE}) THEN 'kept_without_id'
        ELSE 'kept'
    END AS outcome
    FROM (SELECT DISTINCT flight, departure_date, :file_id AS file_id FROM incoming_bookings) touched
    CROSS JOIN odfs o {{join_earlier}}
    WHERE o.flight = touched.flight
"""
_DELETE_REPLACED = """
    DELETE FROM bookings WHERE (odf_id, departure_date, file_id, file_row) IN (
        SELECT odf_id, departure_date, file_id, file_row FROM met_bookings
        WHERE outcome IN ('replaced', 'replaced_despite_id'))
"""


class BookingWriter:
    """Stores one file's bookings batch by batch, then removes the earlier bookings that they replace.

    The keys of the new rows wait in a temporary table, so memory does not grow with the file. Rows outside
    the period in which their flight already had bookings can replace nothing, and are left out of it.
    """

    def __init__(self, connection: Connection, file_id: int) -> None:
        self._connection = connection
        self._file_id = file_id
        self._odf_numbers = _OdfNumbers(connection)
        self._rows_by_day: Counter[date] = Counter()
        self._booked_periods: dict[str, tuple[date | None, date | None]] = {}
        self._incoming: Table | None = None
        # Statistics may date from when the tables were empty, and a plan made from them would scan a
        # table for every foreign key it checks. Compiling a plan takes longer than a day's load.
        _steer_planner(connection, enable_seqscan="off", jit="off")
        if not is_postgres(connection):
            # Still enforced, at the commit. Until then no insert needs a journal of its own.
            connection.exec_driver_sql("PRAGMA defer_foreign_keys = ON")

    def add(self, rows: pd.DataFrame) -> None:
        rows = rows.assign(odf_id=self._odf_numbers.of(rows), file_id=self._file_id)
        per_day = rows["booking_date"].value_counts()
        self._rows_by_day.update(
            dict(zip(pd.DatetimeIndex(per_day.index).date, per_day.tolist(), strict=True))
        )
        rows = rows.iloc[np.lexsort((rows["departure_date"], rows["odf_id"]))]  # key order inserts fastest
        may_replace = self._is_in_booked_period(rows)
        if may_replace.any():
            if self._incoming is None:
                columns = [
                    odfs.c.flight,
                    *bookings.c["odf_id", "departure_date", "booking_id", "booking_date"],
                ]
                self._incoming = _temporary_table(self._connection, "incoming_bookings", columns)
            insert_frame(self._connection, self._incoming, rows[may_replace])
        insert_frame(self._connection, bookings, rows)

    def finish(self) -> Overlap:
        """Call once, after the last batch."""
        days = [{"booking_date": day, "row_count": count} for day, count in self._rows_by_day.items()]
        if days:
            self._connection.execute(feed_days.insert().values(file_id=self._file_id), days)
        return self._replace_earlier()

    def _replace_earlier(self) -> Overlap:
        if self._incoming is None:
            return Overlap()
        connection, run = self._connection, self._connection.exec_driver_sql
        run("CREATE INDEX by_id ON incoming_bookings (booking_id, departure_date, flight)")
        run("CREATE INDEX by_sale ON incoming_bookings (odf_id, departure_date, booking_date, booking_id)")
        _analyze(connection, self._incoming)
        _steer_planner(connection, enable_seqscan="on")  # temporary tables are meant to be scanned
        meet = _MEET_EARLIER.format(join_earlier=_JOIN_EARLIER[connection.dialect.name])
        connection.execute(text(meet), {"file_id": self._file_id})
        counts = {
            row[0]: row[1] for row in run("SELECT outcome, count(*) FROM met_bookings GROUP BY outcome")
        }
        _steer_planner(connection, enable_mergejoin="off", enable_hashjoin="off")  # both read all history
        replaced = run(_DELETE_REPLACED).rowcount
        run("DROP TABLE met_bookings")
        self._incoming.drop(connection)
        return Overlap(replaced, counts.get("replaced_despite_id", 0), counts.get("kept_without_id", 0))

    def _is_in_booked_period(self, rows: pd.DataFrame) -> np.ndarray:
        positions, flights = pd.factorize(rows["flight"])
        for flight in set(flights) - self._booked_periods.keys():
            self._booked_periods[flight] = _booked_period(self._connection, flight)
        periods = np.array([self._booked_periods[flight] for flight in flights], "datetime64[D]")[positions]
        departures = rows["departure_date"].to_numpy()
        return (periods[:, 0] <= departures) & (departures <= periods[:, 1])


def _booked_period(connection: Connection, flight: str) -> tuple[date | None, date | None]:
    """The first and last departure of a flight with stored bookings, by two index look-ups per ODF."""
    day = bookings.c.departure_date
    days = select(day).where(bookings.c.odf_id == odfs.c.id).limit(1)
    query = select(
        func.min(days.order_by(day).scalar_subquery()), func.max(days.order_by(day.desc()).scalar_subquery())
    )
    first, last = connection.execute(query.select_from(odfs).where(odfs.c.flight == flight)).one()
    return first, last


def distinct_rows(rows: pd.DataFrame) -> tuple[list[Any], np.ndarray]:
    """The distinct rows as tuples, and the position of each row among them."""
    positions = rows.groupby(list(rows.columns), sort=False).ngroup().to_numpy()
    examples = np.empty(positions.max() + 1, np.intp)
    examples[positions] = np.arange(len(rows))
    return list(zip(*(column.tolist() for _, column in rows.iloc[examples].items()), strict=True)), positions


def _temporary_table(connection: Connection, name: str, like: Any) -> Table:
    table = Table(name, MetaData(), *(Column(c.name, c.type) for c in like), prefixes=["TEMPORARY"])
    table.create(connection)
    return table


def _analyze(connection: Connection, table: Table) -> None:
    """PostgreSQL gathers no statistics on a temporary table by itself."""
    if is_postgres(connection):
        connection.exec_driver_sql(f"ANALYZE {table.name}")


def _steer_planner(connection: Connection, **settings: str) -> None:
    """Set PostgreSQL's planner options until the transaction ends."""
    if is_postgres(connection):
        for name, value in settings.items():
            connection.execute(select(func.set_config(name, value, True)))


def insert_frame(connection: Connection, table: Table, rows: pd.DataFrame) -> None:
    columns = {name: pa.array(rows[name], from_pandas=True) for name in table.c.keys()}  # noqa: SIM118
    dates = {name: c.cast(pa.date32()) for name, c in columns.items() if pa.types.is_timestamp(c.type)}
    bulk_insert(connection, table, pa.table(columns | dates))
