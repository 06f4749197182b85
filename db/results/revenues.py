"""The fares that were paid, and the revenues that runs stored."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from sqlalchemy import Connection, func, or_, select

from db.connection.frames import read_frame
from db.tables.inputs import bookings, odfs
from db.tables.revenues import cabin_revenues


def read_paid(
    connection: Connection, flight: str, first: date, last: date, as_of: date, sold_before: date
) -> pd.DataFrame:
    """By odf_id and departure_date: the `seats` held at `as_of` whose fare is known, and their `revenue`."""
    rows, key = bookings.c, bookings.c["odf_id", "departure_date"]
    query = select(
        *key, func.sum(rows.seats).label("seats"), func.sum(rows.seats * rows.fare).label("revenue")
    )
    return read_frame(
        connection,
        query.where(
            rows.odf_id.in_(select(odfs.c.id).where(odfs.c.flight == flight)),
            rows.departure_date.between(first, last),
            rows.fare.is_not(None),
            rows.seats > 0,
            rows.booking_date < sold_before,
            or_(rows.cancel_date.is_(None), rows.cancel_date >= as_of),
        ).group_by(*key),
    )


def read_revenues(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    query = select(cabin_revenues).where(cabin_revenues.c.solution_id.in_(ids))
    return read_frame(connection, query.order_by(*cabin_revenues.primary_key.columns))
