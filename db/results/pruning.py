"""Dropping old history between reading dates."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import ColumnElement, Connection, delete, exists, func, select

from db.results import publication_log
from db.results.publications import take_flight
from db.results.solutions import shelve
from db.tables.results import IS_IN_HISTORY, publications, solutions


def _is_old(before: date, reading_dates: Sequence[int]) -> ColumnElement[bool]:
    is_published = exists().where(publications.c.solution_id == solutions.c.id)
    is_kept = IS_IN_HISTORY & solutions.c.days_to_departure.in_(reading_dates)
    return (solutions.c.as_of_date < before) & ~is_kept & ~is_published


def _is_spared(connection: Connection, flight: str, rollback_depth: int) -> ColumnElement[bool]:
    """What a rollback, an approval or the selling rule may still read."""
    reviewed = select(publications.c.reviewed_id).where(
        publications.c.flight == flight, publications.c.reviewed_id.is_not(None)
    )
    needed = publication_log.runs_needed(connection, flight, rollback_depth)
    return solutions.c.run_id.in_(needed) | solutions.c.id.in_(reviewed)


def prunable(connection: Connection, before: date, reading_dates: Sequence[int]) -> dict[str, list[int]]:
    """By flight, the solutions from before a day that are neither history on a reading date nor published."""
    query = select(solutions.c.flight, solutions.c.id).where(_is_old(before, reading_dates))
    found: dict[str, list[int]] = {}
    for flight, id_ in connection.execute(query.order_by(solutions.c.id)):
        found.setdefault(flight, []).append(id_)
    return found


def count(
    connection: Connection, flight: str, before: date, reading_dates: Sequence[int], rollback_depth: int
) -> int:
    """How many of the flight's solutions `drop` would delete."""
    which = _is_old(before, reading_dates) & ~_is_spared(connection, flight, rollback_depth)
    return connection.execute(select(func.count()).where(solutions.c.flight == flight, which)).scalar_one()


def drop(
    connection: Connection,
    flight: str,
    ids: Sequence[int],
    before: date,
    reading_dates: Sequence[int],
    rollback_depth: int,
) -> int:
    """Delete solutions with their legs and limits. Returns how many.

    Each is checked again: SQLite reuses a freed id. One that is still needed only leaves history.
    """
    take_flight(connection, flight)
    which = solutions.c.id.in_(ids) & _is_old(before, reading_dates)
    is_spared = _is_spared(connection, flight, rollback_depth)
    shelve(connection, which & is_spared)
    gone = connection.execute(
        delete(solutions)
        .where(which, ~is_spared)
        .returning(solutions.c.run_id, solutions.c.is_carried, solutions.c.is_stand_in)
    ).all()
    own = {row.run_id for row in gone if not (row.is_carried or row.is_stand_in)}
    publication_log.mark_pruned(connection, flight, own)
    return len(gone)
