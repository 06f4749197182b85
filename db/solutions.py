"""Storing solutions, and putting them in force."""

import json
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from db.bulk import bulk_insert
from db.engine import take_turn
from db.odfs import ODF_KEY, odf_ids
from db.tables.results import leg_bid_prices, publications, solution_legs, solution_limits, solutions


@dataclass(frozen=True)
class Solutions:
    """One flight's departures, solved as of one date.

    In `legs` and `limits`, `departure` and `odf` are row positions in `departures` and `odfs`.
    The other columns are named as in the tables.
    """

    flight: str
    as_of: date
    odfs: pd.DataFrame
    departures: pd.DataFrame
    legs: pd.DataFrame
    limits: pd.DataFrame
    bid_prices: pd.DataFrame  # departure, cabin, leg and an array of prices; empty under most policies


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


def publish(connection: Connection, solved: Solutions, first_departure: date) -> None:
    """Put a run's solutions in force for the flight, and withdraw all its older ones."""
    flight, as_of = solved.flight, solved.as_of
    _withdraw(connection, publications.c.flight == flight)
    if len(solved.bid_prices):
        rows = solved.bid_prices
        cents = [json.dumps(np.rint(100 * prices).astype(np.int64).tolist()) for prices in rows["prices"]]
        ids = {"departure": ("solution_id", _solution_ids(connection, solved, "run"))}
        bulk_insert(
            connection, leg_bid_prices, _with_ids(rows.drop(columns="prices").assign(cents=cents), ids)
        )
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
    connection.execute(delete(leg_bid_prices).where(leg_bid_prices.c.solution_id.in_(in_force)))
    connection.execute(delete(publications).where(which))
