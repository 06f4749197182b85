"""What each override was expected to gain on each departure, and what it is judged to have gained."""

from collections.abc import Collection
from datetime import date

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, and_, bindparam, case, delete, func, select, union

from db.connection.bulk import insert_frame
from db.connection.engine import take_turn
from db.connection.frames import read_frame
from db.tables.outcomes import expected_gains, judged_gains, override_verdicts
from db.tables.results import IS_RUN_HISTORY, solution_limits, solution_overrides, solutions

Pair = tuple[int, date]  # an override's id, and a departure date


def _pairs(connection: Connection, table: Table, flight: str, first: date = date.min) -> set[Pair]:
    query = select(*table.c["override_id", "departure_date"])
    rows = connection.execute(query.where(table.c.flight == flight, table.c.departure_date >= first))
    return {(id_, day) for id_, day in rows}


def valued(connection: Connection, flight: str, first: date) -> set[Pair]:
    return _pairs(connection, expected_gains, flight, first)


def judged(connection: Connection, flight: str) -> set[Pair]:
    return _pairs(connection, judged_gains, flight)


def add_expected(connection: Connection, flight: str, gains: dict[Pair, float]) -> None:
    """A departure that has been valued for an override keeps that value."""
    take_turn(connection, f"gains {flight}")
    known = valued(connection, flight, date.min)
    rows = [
        {"flight": flight, "override_id": id_, "departure_date": day, "expected_gain": gain}
        for (id_, day), gain in gains.items()
        if (id_, day) not in known
    ]
    if rows:
        connection.execute(expected_gains.insert(), rows)


def replace_judged(connection: Connection, flight: str, old: Collection[Pair], rows: pd.DataFrame) -> None:
    own = judged_gains.c
    is_old = (own.override_id == bindparam("id")) & (own.departure_date == bindparam("day"))
    if old:
        values = [{"id": id_, "day": day} for id_, day in old]
        connection.execute(delete(judged_gains).where(own.flight == flight, is_old), values)
    if len(rows):
        insert_frame(connection, judged_gains, rows.assign(flight=flight))


def read_gains(connection: Connection) -> pd.DataFrame:
    """Every judged departure of every override, with its `expected_gain` if it has one."""
    is_same = and_(*(column == expected_gains.c[column.name] for column in judged_gains.primary_key.columns))
    expected = case((judged_gains.c.has_acted, expected_gains.c.expected_gain), else_=0.0)
    query = select(judged_gains, expected.label("expected_gain")).outerjoin(expected_gains, is_same)
    rows = read_frame(connection, query.order_by(*judged_gains.primary_key.columns))
    return rows.astype(dict.fromkeys(("gain", "variance", "expected_gain"), float))


def replace_verdicts(connection: Connection, rows: pd.DataFrame) -> None:
    connection.execute(delete(override_verdicts))
    if len(rows):
        insert_frame(connection, override_verdicts, rows)


def reached(connection: Connection, flight: str, day: date) -> set[int]:
    """The overrides that were placed while a departure had limits, or that a run solved it with."""
    own = expected_gains.c
    was_valued = select(own.override_id).where(own.flight == flight, own.departure_date == day)
    was_solved = select(solution_overrides.c.override_id).join_from(solution_overrides, solutions)
    return set(connection.scalars(union(was_valued, was_solved.where(_is_run_of(flight, day)))))


def _is_run_of(flight: str, day: date) -> ColumnElement[bool]:
    own = solutions.c
    return (own.flight == flight) & (own.departure_date == day) & IS_RUN_HISTORY


def read_forecasts(connection: Connection, flight: str, day: date) -> pd.DataFrame:
    """as_of_date, odf_id and `mean` of each run's θ for a departure, before any override's factor."""
    effects, limits = solution_overrides.c, solution_limits.c
    without = select(func.min(effects.mean_without)).where(
        effects.solution_id == limits.solution_id, effects.odf_id == limits.odf_id
    )
    mean = func.coalesce(without.scalar_subquery(), limits.mean).label("mean")
    query = select(solutions.c.as_of_date, limits.odf_id, mean).join_from(solutions, solution_limits)
    return read_frame(connection, query.where(_is_run_of(flight, day)))
