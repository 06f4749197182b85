"""Storing solutions, and putting them in force."""

import json
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from db.bulk import bulk_insert
from db.engine import take_turn
from db.flights import read_frame
from db.odfs import ODF_KEY, odf_ids
from db.tables.results import (
    leg_bid_prices,
    leg_outlooks,
    publications,
    solution_alerts,
    solution_legs,
    solution_limits,
    solution_overrides,
    solutions,
)

_WHILE_IN_FORCE = (leg_bid_prices, leg_outlooks, solution_alerts)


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


def store_solutions(
    connection: Connection, run_id: int, solved: Solutions, replacing: list[date] | None = None
) -> None:
    """Write history. A run replaces the flight's rows of that date; a backfill, the departures named."""
    days = [day.date() for day in solved.departures["departure_date"]]
    kind = "run" if replacing is None else "backfill"
    same = [solutions.c.as_of_date == solved.as_of, solutions.c.flight == solved.flight]
    same.append(solutions.c.run_kind == kind)
    if replacing is not None:
        same.append(solutions.c.departure_date.in_(replacing))
    take_turn(connection, f"flight {solved.flight}")  # a retried step may meet its own first try
    connection.execute(delete(solutions).where(*same))
    if not days:
        return
    rows = solved.departures.assign(
        run_id=run_id,
        flight=solved.flight,
        run_kind=kind,
        as_of_date=solved.as_of,
        departure_date=days,
        days_to_departure=[(day - solved.as_of).days for day in days],
    )
    bulk_insert(connection, solutions, pa.Table.from_pandas(rows, preserve_index=False, nthreads=1))
    solution_id = _solution_ids(connection, solved, kind)
    keys = solved.odfs.assign(flight=solved.flight)[list(ODF_KEY)].itertuples(index=False, name=None)
    ids = {"departure": ("solution_id", solution_id), "odf": ("odf_id", np.array(odf_ids(connection, keys)))}
    bulk_insert(connection, solution_legs, _with_ids(solved.legs, ids))
    bulk_insert(connection, solution_limits, _with_ids(solved.limits, ids))
    if len(solved.override_effects):
        bulk_insert(connection, solution_overrides, _with_ids(solved.override_effects, ids))


def _solution_ids(connection: Connection, solved: Solutions, kind: str) -> np.ndarray:
    query = select(solutions.c.departure_date, solutions.c.id).where(
        solutions.c.as_of_date == solved.as_of,
        solutions.c.flight == solved.flight,
        solutions.c.run_kind == kind,
    )
    id_by_day = {row.departure_date: row.id for row in connection.execute(query)}
    return np.array([id_by_day[day.date()] for day in solved.departures["departure_date"]])


def _with_ids(frame: pd.DataFrame, ids: dict[str, tuple[str, np.ndarray]]) -> pa.Table:
    columns = {name: pa.array(frame[name]) for name in frame if name not in ids}
    for position, (name, values) in ids.items():
        if position in frame:
            columns[name] = pa.array(values[frame[position].to_numpy()])
    return pa.table(columns)


def published_as_of(connection: Connection, flight: str | None = None) -> date | None:
    """The date of the newest limits in force, for one flight or for any."""
    query = select(func.max(solutions.c.as_of_date)).select_from(publications.join(solutions))
    return connection.scalar(query if flight is None else query.where(publications.c.flight == flight))


def run_before(connection: Connection, flight: str, as_of: date) -> date | None:
    """The as-of date of the flight's last run before this one's."""
    day = solutions.c.as_of_date
    query = select(day).where(day < as_of, solutions.c.flight == flight, solutions.c.run_kind == "run")
    return connection.scalar(query.order_by(day.desc()).limit(1))


def read_run_limits(connection: Connection, flight: str, as_of: date) -> pd.DataFrame:
    """departure_date, odf_id, fare and booking_limit of the flight's run of that date."""
    heads = select(solutions.c.id, solutions.c.departure_date).where(
        solutions.c.flight == flight, solutions.c.as_of_date == as_of, solutions.c.run_kind == "run"
    )
    days = read_frame(connection, heads).set_index("id")["departure_date"]
    columns = solution_limits.c["solution_id", "odf_id", "fare", "booking_limit"]
    ids = heads.with_only_columns(solutions.c.id)
    rows = read_frame(connection, select(*columns).where(solution_limits.c.solution_id.in_(ids)))
    return rows.assign(departure_date=days[rows["solution_id"]].to_numpy())


def publish(connection: Connection, solved: Solutions, first_departure: date) -> None:
    """Put a run's solutions in force for the flight, and withdraw all its older ones."""
    flight, as_of = solved.flight, solved.as_of
    _withdraw(connection, publications.c.flight == flight)
    if solved.departures.empty:
        return
    ids, prices = {"departure": ("solution_id", _solution_ids(connection, solved, "run"))}, solved.bid_prices
    if len(prices):
        cents = [json.dumps(np.rint(100 * table).astype(np.int64).tolist()) for table in prices["prices"]]
        prices = prices.drop(columns="prices").assign(cents=cents)
    for table, rows in zip(_WHILE_IN_FORCE, (prices, solved.outlooks, solved.alerts), strict=True):
        if len(rows):
            bulk_insert(connection, table, _with_ids(rows, ids))
    newest = select(solutions.c.flight, solutions.c.departure_date, solutions.c.id).where(
        solutions.c.as_of_date == as_of,
        solutions.c.flight == flight,
        solutions.c.run_kind == "run",
        solutions.c.departure_date >= first_departure,
    )
    connection.execute(insert(publications).from_select(["flight", "departure_date", "solution_id"], newest))


def withdraw_departed(connection: Connection, as_of: date) -> None:
    _withdraw(connection, publications.c.departure_date < as_of)


def _withdraw(connection: Connection, which: ColumnElement[bool]) -> None:
    in_force = select(publications.c.solution_id).where(which)
    for table in _WHILE_IN_FORCE:
        connection.execute(delete(table).where(table.c.solution_id.in_(in_force)))
    connection.execute(delete(publications).where(which))
