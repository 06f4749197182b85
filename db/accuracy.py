"""Reading stored forecasts back, to score them."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from sqlalchemy import Connection, func, select

from db.flights import read_frame
from db.tables.results import solution_limits, solutions


def forecast_spans(connection: Connection) -> dict[str, tuple[date, date]]:
    """Each flight's first and last departure with a stored solution, in order of flight."""
    day = solutions.c.departure_date
    query = select(solutions.c.flight, func.min(day), func.max(day)).group_by(solutions.c.flight)
    return {flight: (first, last) for flight, first, last in sorted(connection.execute(query).all())}


def read_solutions(connection: Connection, flight: str, first: date, last: date) -> pd.DataFrame:
    """The flight's solutions for these departure dates, without their limits."""
    columns = solutions.c["id", "departure_date", "as_of_date", "days_to_departure", "run_kind"]
    query = select(*columns).where(
        solutions.c.flight == flight, solutions.c.departure_date.between(first, last)
    )
    return read_frame(connection, query)


def read_forecasts(connection: Connection, solution_ids: Sequence[int]) -> pd.DataFrame:
    """The θ that `demand_forecasts` shows for these solutions, in order of solution and ODF."""
    table = solution_limits
    query = select(*table.c["solution_id", "odf_id", "mean", "variance"])
    query = query.where(table.c.solution_id.in_(solution_ids)).order_by(*table.primary_key.columns)
    return read_frame(connection, query)
