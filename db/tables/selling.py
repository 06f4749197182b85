"""What is in force beside the published solutions. These rows go whenever a departure is repointed."""

from typing import Any

from sqlalchemy import Column, Date, ForeignKey, ForeignKeyConstraint, Integer, Table, Text

from db.tables.base import key, metadata, required


def _of_publication(name: str, *columns: Column[Any]) -> Table:
    departure = ("flight", "departure_date")
    return Table(
        name,
        metadata,
        key("flight", Text),
        key("departure_date", Date),
        *columns,
        ForeignKeyConstraint(departure, [f"publications.{each}" for each in departure], ondelete="CASCADE"),
        sqlite_with_rowid=False,
    )


# The overrides that bind a departure, whether or not its solution was solved with them.
orders_in_force = _of_publication("orders_in_force", key("override_id", ForeignKey("analyst_overrides.id")))

# What the selling rule left of a solution's limits when it was last asked, for `published_limits`.
# Only the limits that differ have a row.
restated_limits = _of_publication(
    "restated_limits",
    key("odf_id", ForeignKey("odfs.id")),
    *(required(name, Integer) for name in ("booking_limit", "protection_level", "od_allocation")),
)

# The legs of those departures.
restated_legs = _of_publication(
    "restated_legs",
    key("cabin", Text),
    key("leg", Integer),
    required("seats_booked", Integer),
    Column("ordered_capacity", Integer),  # the most bookings that the orders in force allow
)
