"""Alerts that an analyst has seen. The `alerts` view leaves them out."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select

from db.tables.results import acknowledgements, publications, solution_alerts
from db.views import alerts

# These say that the system is not working or not selling, and monitoring relies on them.
FAULTS = frozenset({"held", "stopped", "run_failed", "no_limits", "stale_limits", "stale_data"})
_SUBJECT = ("alert", "cabin", "origin", "destination")


def shown(connection: Connection, flight: str, day: date) -> Sequence[Row[Any]]:
    query = select(alerts).where(alerts.c.flight == flight, alerts.c.departure_date == day)
    return connection.execute(query).all()


def store(connection: Connection, rows: Sequence[Row[Any]], author: str | None, reason: str | None) -> None:
    """`rows` are from `shown`. Of several about one subject, the largest stake is kept."""
    for row in sorted(rows, key=lambda row: row.at_stake or 0):
        key = {name: getattr(row, name) or "" for name in ("flight", "departure_date", *_SUBJECT)}
        connection.execute(delete(acknowledgements).filter_by(**key))
        entry = {
            "at_stake": row.at_stake,
            "author": author,
            "reason": reason,
            "created_at": datetime.now(UTC),
        }
        connection.execute(insert(acknowledgements).values(key | entry))


def read(connection: Connection, flight: str, first: date, last: date) -> Sequence[Row[Any]]:
    """Those of the flight's departures in a period."""
    seen = acknowledgements.c
    query = select(acknowledgements).where(seen.flight == flight, seen.departure_date.between(first, last))
    return connection.execute(query.order_by(*acknowledgements.primary_key.columns)).all()


def forget(connection: Connection, rows: Sequence[Row[Any]]) -> None:
    """`rows` are from `read`."""
    for row in rows:
        key = {name: getattr(row, name) for name in ("flight", "departure_date", *_SUBJECT)}
        connection.execute(delete(acknowledgements).filter_by(**key))


def forget_lapsed(connection: Connection, flight: str) -> None:
    """Drop those whose alert is not among the published ones, so that it shows if it comes back."""
    seen = acknowledgements.c
    alert = (
        select(solution_alerts.c.alert)
        .join(publications, publications.c.solution_id == solution_alerts.c.solution_id)
        .where(publications.c.flight == seen.flight, publications.c.departure_date == seen.departure_date)
        .where(*(func.coalesce(solution_alerts.c[name], "") == seen[name] for name in _SUBJECT))
        .correlate(acknowledgements)
    )
    connection.execute(delete(acknowledgements).where(seen.flight == flight, ~alert.exists()))
