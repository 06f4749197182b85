"""Reading stored solutions back whole, for `explain` and the report."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from sqlalchemy import Connection, Table, select

from db.connection.frames import read_frame
from db.tables.results import (
    IS_IN_HISTORY,
    leg_bid_prices,
    leg_outlooks,
    publications,
    run_curves,
    solution_alerts,
    solution_legs,
    solution_limits,
    solution_overrides,
    solutions,
)


def read_solutions(connection: Connection, flight: str, first: date, last: date) -> pd.DataFrame:
    """The flight's solutions for these departure dates, without their limits."""
    is_published = publications.c.solution_id.is_not(None).label("is_published")
    columns = solutions.c[
        "id",
        "departure_date",
        "as_of_date",
        "days_to_departure",
        "run_kind",
        "run_id",
        "policy",
        "shared_variance",
        "amends_run_id",
    ]
    query = (
        select(*columns, is_published)
        .outerjoin_from(solutions, publications, publications.c.solution_id == solutions.c.id)
        .where(
            solutions.c.flight == flight,
            solutions.c.departure_date.between(first, last),
            IS_IN_HISTORY | publications.c.solution_id.is_not(None),
        )
    )
    return read_frame(connection, query).astype({"is_published": bool})


def _parts(connection: Connection, table: Table, ids: Sequence[int], *names: str) -> pd.DataFrame:
    query = select(*table.c[("solution_id", *names)]) if names else select(table)
    query = query.where(table.c.solution_id.in_(ids)).order_by(*table.primary_key.columns)
    return read_frame(connection, query)


def read_limits(connection: Connection, ids: Sequence[int], *columns: str) -> pd.DataFrame:
    """These solutions' limits and θ, by solution_id and odf_id: every column, or those named."""
    return _parts(connection, solution_limits, ids, *(("odf_id", *columns) if columns else ()))


def read_legs(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    return _parts(connection, solution_legs, ids)


def read_bid_prices(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    return _parts(connection, leg_bid_prices, ids)


def read_outlooks(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    return _parts(connection, leg_outlooks, ids)


def read_answers(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    """The solutions' alerts, with the order that would answer each."""
    return _parts(
        connection, solution_alerts, ids, "alert", "cabin", "origin", "destination", "message", "answer"
    )


def read_override_effects(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    return _parts(connection, solution_overrides, ids)


def read_curves(connection: Connection, flight: str, run_id: int) -> pd.DataFrame:
    query = select(run_curves).where(run_curves.c.flight == flight, run_curves.c.run_id == run_id)
    return read_frame(connection, query.order_by(*run_curves.primary_key.columns))
