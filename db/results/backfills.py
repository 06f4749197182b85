"""What history holds already, so that a backfill does only what is missing."""

from datetime import date
from typing import Any

from sqlalchemy import Connection, func, select

from db.tables.inputs import schedule
from db.tables.results import runs, solutions


def departure_dates(connection: Connection, flight: str, first: date, last: date) -> list[date]:
    day = schedule.c.departure_date
    return sorted(
        connection.scalars(
            select(day).where(schedule.c.flight == flight, day.between(first, last)).distinct()
        )
    )


def unfinished_backfills(connection: Connection, version: str, settings: dict[str, Any]) -> list[int]:
    """The latest backfills that were cut short, as long as they would give the same rows as a new one."""
    query = select(runs).where(runs.c.run_kind == "backfill", runs.c.outcome != "running")
    found = []
    for run in connection.execute(query.order_by(runs.c.id.desc())).all():
        if run.outcome not in ("interrupted", "failed") or (run.version, run.settings) != (version, settings):
            break
        found.append(run.id)
    return found


def solved_by(connection: Connection, run_ids: list[int], flight: str) -> set[tuple[date, date]]:
    """The as-of and departure dates that these runs stored for a flight."""
    if not run_ids:
        return set()
    query = select(solutions.c.as_of_date, solutions.c.departure_date)
    rows = connection.execute(query.where(solutions.c.flight == flight, solutions.c.run_id.in_(run_ids)))
    return {(row.as_of_date, row.departure_date) for row in rows}


def covered_days(connection: Connection, since: date) -> dict[str, set[date]]:
    """For each flight, the as-of dates that live runs covered from `since` on, and the last one before."""
    day, flight, is_live = solutions.c.as_of_date, solutions.c.flight, solutions.c.run_kind == "run"
    last_before = connection.scalar(select(func.max(day)).where(day < since, is_live))
    covered: dict[str, set[date]] = {}
    for row in connection.execute(
        select(flight, day).where(day >= (last_before or since), is_live).distinct()
    ):
        covered.setdefault(row.flight, set()).add(row.as_of_date)
    return covered


def backfilled(connection: Connection, flight: str, days: list[date]) -> set[tuple[date, date]]:
    """The as-of and departure dates that any backfill stored for a flight on these as-of dates."""
    query = select(solutions.c.as_of_date, solutions.c.departure_date)
    rows = connection.execute(query.where(solutions.c.as_of_date.in_(days), solutions.c.flight == flight))
    return {(row.as_of_date, row.departure_date) for row in rows}
