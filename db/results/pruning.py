"""Dropping old history between reading dates."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import ColumnElement, Connection, delete, exists, select

from db.tables.results import IS_IN_HISTORY, publications, solutions


def _is_prunable(before: date, reading_dates: Sequence[int]) -> ColumnElement[bool]:
    is_published = exists().where(publications.c.solution_id == solutions.c.id)
    is_kept = IS_IN_HISTORY & solutions.c.days_to_departure.in_(reading_dates)
    return (solutions.c.as_of_date < before) & ~is_kept & ~is_published


def prunable(connection: Connection, before: date, reading_dates: Sequence[int]) -> list[int]:
    """The solutions dated before a day that are neither history on a reading date nor published."""
    query = select(solutions.c.id).where(_is_prunable(before, reading_dates))
    return list(connection.scalars(query.order_by(solutions.c.id)))


def drop(connection: Connection, ids: Sequence[int], before: date, reading_dates: Sequence[int]) -> int:
    """Delete solutions with their legs and limits. Each is checked again: SQLite reuses a freed id."""
    which = solutions.c.id.in_(ids) & _is_prunable(before, reading_dates)
    return connection.execute(delete(solutions).where(which)).rowcount
