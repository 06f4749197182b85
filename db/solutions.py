"""Storing solutions. Once stored, a solution never changes."""

import json
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import Connection, Select, delete, insert, select

from db.bulk import bulk_insert
from db.engine import take_turn
from db.flights import read_frame
from db.odfs import ODF_KEY, odf_ids
from db.tables.results import (
    DETAILS,
    IS_IN_HISTORY,
    shelved_solutions,
    solution_legs,
    solution_limits,
    solution_overrides,
    solutions,
)

_Ids = dict[str, tuple[str, np.ndarray]]  # for a column of positions: its name in the tables, and the ids


@dataclass(frozen=True)
class Solutions:
    """One flight's departures, solved as of one date.

    The columns `departure` and `odf` are row positions in `departures` and `odfs`.
    The other columns are named as in the tables.
    """

    flight: str
    as_of: date
    odfs: pd.DataFrame
    departures: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"departure_date": []}))
    legs: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    override_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The rest is kept only while the limits are in force.
    bid_prices: pd.DataFrame = field(default_factory=pd.DataFrame)  # departure, cabin, leg, array of prices
    outlooks: pd.DataFrame = field(default_factory=pd.DataFrame)
    alerts: pd.DataFrame = field(default_factory=pd.DataFrame)


def store_run(connection: Connection, run_id: int, solved: Solutions, *, with_details: bool) -> None:
    """Add a run's solutions beside any others of their date. A retried step adds nothing twice."""
    take_turn(connection, f"flight {solved.flight}")
    if solved.departures.empty or connection.scalar(_ids_of(run_id, solved).limit(1)):
        return
    ids, prices = _insert(connection, run_id, solved, "run"), solved.bid_prices
    if not with_details:
        return
    if len(prices):
        cents = [json.dumps(np.rint(100 * table).astype(np.int64).tolist()) for table in prices["prices"]]
        prices = prices.drop(columns="prices").assign(cents=cents)
    for table, rows in zip(DETAILS, (prices, solved.outlooks, solved.alerts), strict=True):
        if len(rows):
            bulk_insert(connection, table, _with_ids(rows, ids))


def enter_history(connection: Connection, run_id: int, flight: str, as_of: date) -> None:
    """Make a run's solutions the flight's history for their date, by shelving those of other runs."""
    others = select(solutions.c.id).where(
        solutions.c.as_of_date == as_of,
        solutions.c.flight == flight,
        solutions.c.run_kind == "run",
        solutions.c.run_id != run_id,
        IS_IN_HISTORY,
    )
    connection.execute(insert(shelved_solutions).from_select(["solution_id"], others))


def store_backfill(connection: Connection, run_id: int, solved: Solutions, departures: list[date]) -> None:
    """Write history, in place of an earlier backfill of these departures. A backfill is never in force."""
    take_turn(connection, f"flight {solved.flight}")  # a retried step may meet its own first try
    connection.execute(
        delete(solutions).where(
            solutions.c.as_of_date == solved.as_of,
            solutions.c.flight == solved.flight,
            solutions.c.run_kind == "backfill",
            solutions.c.departure_date.in_(departures),
        )
    )
    if len(solved.departures):
        _insert(connection, run_id, solved, "backfill")


def _ids_of(run_id: int, solved: Solutions) -> Select[Any]:
    return select(solutions.c.departure_date, solutions.c.id).where(
        solutions.c.as_of_date == solved.as_of,
        solutions.c.flight == solved.flight,
        solutions.c.run_id == run_id,
    )


def _insert(connection: Connection, run_id: int, solved: Solutions, kind: str) -> _Ids:
    days = [day.date() for day in solved.departures["departure_date"]]
    rows = solved.departures.assign(
        run_id=run_id,
        flight=solved.flight,
        run_kind=kind,
        as_of_date=solved.as_of,
        departure_date=days,
        days_to_departure=[(day - solved.as_of).days for day in days],
    )
    bulk_insert(connection, solutions, pa.Table.from_pandas(rows, preserve_index=False, nthreads=1))
    id_by_day = {row.departure_date: row.id for row in connection.execute(_ids_of(run_id, solved))}
    keys = solved.odfs.assign(flight=solved.flight)[list(ODF_KEY)].itertuples(index=False, name=None)
    ids = {
        "departure": ("solution_id", np.array([id_by_day[day] for day in days])),
        "odf": ("odf_id", np.array(odf_ids(connection, keys))),
    }
    bulk_insert(connection, solution_legs, _with_ids(solved.legs, ids))
    bulk_insert(connection, solution_limits, _with_ids(solved.limits, ids))
    if len(solved.override_effects):
        bulk_insert(connection, solution_overrides, _with_ids(solved.override_effects, ids))
    return ids


def _with_ids(frame: pd.DataFrame, ids: _Ids) -> pa.Table:
    columns = {name: pa.array(frame[name]) for name in frame if name not in ids}
    for position, (name, values) in ids.items():
        if position in frame:
            columns[name] = pa.array(values[frame[position].to_numpy()])
    return pa.table(columns)


def run_before(connection: Connection, flight: str, as_of: date) -> date | None:
    """The as-of date of the flight's last run before this one's."""
    day = solutions.c.as_of_date
    query = select(day).where(day < as_of, solutions.c.flight == flight, solutions.c.run_kind == "run")
    return connection.scalar(query.order_by(day.desc()).limit(1))


def read_run_limits(connection: Connection, flight: str, as_of: date) -> pd.DataFrame:
    """departure_date, odf_id, fare and booking_limit of the flight's run of that date."""
    heads = select(solutions.c.id, solutions.c.departure_date).where(
        solutions.c.flight == flight,
        solutions.c.as_of_date == as_of,
        solutions.c.run_kind == "run",
        IS_IN_HISTORY,
    )
    days = read_frame(connection, heads).set_index("id")["departure_date"]
    columns = solution_limits.c["solution_id", "odf_id", "fare", "booking_limit"]
    ids = heads.with_only_columns(solutions.c.id)
    rows = read_frame(connection, select(*columns).where(solution_limits.c.solution_id.in_(ids)))
    return rows.assign(departure_date=days[rows["solution_id"]].to_numpy())
