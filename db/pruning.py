"""Dropping old history between reading dates."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection, delete, exists, select

from db.tables.results import publications, solutions

_IS_PUBLISHED = exists().where(publications.c.solution_id == solutions.c.id)


def prunable(connection: Connection, before: date, reading_dates: Sequence[int]) -> list[int]:
    """The solutions dated before a day that are neither on a reading date nor published."""
    query = select(solutions.c.id).where(
        solutions.c.as_of_date < before, solutions.c.days_to_departure.not_in(reading_dates), ~_IS_PUBLISHED
    )
    return list(connection.scalars(query.order_by(solutions.c.id)))


def drop(connection: Connection, ids: Sequence[int], before: date, reading_dates: Sequence[int]) -> int:
    """Delete solutions with their legs and limits. Each is checked again: SQLite reuses a freed id."""
    return connection.execute(
        delete(solutions).where(
            solutions.c.id.in_(ids),
            solutions.c.as_of_date < before,
            solutions.c.days_to_departure.not_in(reading_dates),
            ~_IS_PUBLISHED,
        )
    ).rowcount
