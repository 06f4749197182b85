"""Storing and reading snapshots: a class's net total at the end of a day."""

from typing import Any

import pandas as pd
from sqlalchemy import Connection, Integer, cast, func, literal, select, tuple_

from db.connection.bulk import insert_frame
from db.connection.engine import steer_planner
from db.connection.frames import read_frame
from db.inputs.large_tables import read_numbers_and_dates
from db.inputs.loading import OdfNumbers, analyze, set_aside, temporary_table
from db.tables.inputs import bookings, feed_days, odfs, snapshots


def read_snapshots(connection: Connection, flight: str) -> pd.DataFrame:
    columns = snapshots.c["odf_id", "departure_date", "snapshot_date", "seats_booked", "is_closed"]
    return read_numbers_and_dates(connection, flight, list(columns))


class SnapshotWriter:
    """Gathers one file's snapshots in a temporary table, batch by batch, and then stores them."""

    def __init__(self, connection: Connection, file_id: int) -> None:
        self._connection, self._file_id = connection, file_id
        self._odf_numbers = OdfNumbers(connection)
        columns = [*(column for column in snapshots.c if column.name != "file_id"), bookings.c.file_row]
        self._incoming = temporary_table(connection, "incoming_snapshots", columns)
        self._key = self._incoming.c[tuple(snapshots.primary_key.columns.keys())]

    def add(self, rows: pd.DataFrame) -> None:
        rows = rows.assign(odf_id=self._odf_numbers.of(rows), is_closed=rows["is_closed"].astype(int))
        insert_frame(self._connection, self._incoming, rows)

    def finish(self) -> tuple[int, int]:
        """How many totals are sums of several rows, and how many stored ones were replaced."""
        connection, incoming, file_id = self._connection, self._incoming, literal(self._file_id)
        analyze(connection, incoming)
        sums = select(*self._key).group_by(*self._key).having(func.count() > 1).subquery()
        summed = connection.execute(select(func.count()).select_from(sums)).scalar_one()
        day = incoming.c.snapshot_date
        per_day = select(day, file_id, func.count()).group_by(day)
        connection.execute(feed_days.insert().from_select(feed_days.c.keys(), per_day))
        is_met = tuple_(*snapshots.primary_key.columns).in_(select(*self._key))
        replaced = set_aside(connection, self._file_id, snapshots, is_met)
        total = cast(func.sum(incoming.c.seats_booked), Integer)
        rows = select(*self._key, total, func.min(incoming.c.is_closed), file_id).group_by(*self._key)
        steer_planner(connection, enable_seqscan="off", jit="off")  # as in BookingWriter
        connection.execute(snapshots.insert().from_select(snapshots.c.keys(), rows.order_by(*self._key)))
        return summed, replaced

    def peaks(self) -> pd.DataFrame:
        """The file's totals that stand far above those before and after them. Call last."""
        incoming, total = self._incoming.c, func.sum(self._incoming.c.seats_booked)
        series: dict[str, Any] = {"partition_by": self._key[:2], "order_by": incoming.snapshot_date}
        rows = select(
            *self._key,
            func.min(incoming.file_row).label("file_row"),
            total.label("seats_booked"),
            func.lag(total).over(**series).label("before"),
            func.lead(total).over(**series).label("after"),
        )
        totals = rows.group_by(*self._key).subquery()
        is_peak = [2 * totals.c.seats_booked > 3 * totals.c[side] for side in ("before", "after")]
        query = select(totals, odfs.c.flight).join_from(totals, odfs, totals.c.odf_id == odfs.c.id)
        found = read_frame(self._connection, query.where(*is_peak).order_by(totals.c.file_row))
        self._incoming.drop(self._connection)
        return found
