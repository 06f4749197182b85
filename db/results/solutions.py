"""Storing solutions. Once stored, a solution never changes."""

import json
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import ColumnElement, Connection, Select, delete, insert, literal, select

from db.connection.bulk import bulk_insert, insert_frame
from db.connection.engine import take_turn
from db.connection.frames import read_frame
from db.inputs.odfs import ODF_KEY, odf_ids
from db.results.publications import is_of_run
from db.tables.results import (
    DETAILS,
    IS_IN_HISTORY,
    leg_bid_prices,
    leg_outlooks,
    run_curves,
    shelved_solutions,
    solution_alerts,
    solution_legs,
    solution_limits,
    solution_overrides,
    solutions,
)
from db.tables.revenues import cabin_revenues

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
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    revenues: pd.DataFrame = field(default_factory=pd.DataFrame)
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
    if len(solved.curves):
        insert_frame(connection, run_curves, solved.curves.assign(flight=solved.flight, run_id=run_id))
    if len(solved.revenues):
        bulk_insert(connection, cabin_revenues, _with_ids(solved.revenues, ids))
    if not with_details:
        return
    if len(prices):
        cents = [json.dumps(np.rint(100 * table).astype(np.int64).tolist()) for table in prices["prices"]]
        prices = prices.drop(columns="prices").assign(cents=cents)
    for table, rows in zip(DETAILS, (prices, solved.outlooks, solved.alerts), strict=True):
        if len(rows):
            bulk_insert(connection, table, _with_ids(rows, ids))


def enter_history(connection: Connection, run_id: int, flight: str, as_of: date) -> None:
    """Make a run's solutions the flight's history for their date, and shelve those of other runs."""
    is_original = (
        (solutions.c.as_of_date == as_of)
        & (solutions.c.flight == flight)
        & solutions.c.is_carried.is_not(True)
    )
    own = select(solutions.c.id).where(is_original, solutions.c.run_id == run_id)
    connection.execute(delete(shelved_solutions).where(shelved_solutions.c.solution_id.in_(own)))
    _shelve(connection, is_original & (solutions.c.run_kind == "run") & (solutions.c.run_id != run_id))


def keep_out_of_history(connection: Connection, run_id: int, flight: str, as_of: date) -> None:
    _shelve(connection, is_of_run(run_id, as_of, flight))


def _shelve(connection: Connection, which: ColumnElement[bool]) -> None:
    rows = select(solutions.c.id).where(which, IS_IN_HISTORY)
    connection.execute(insert(shelved_solutions).from_select(["solution_id"], rows))


def store_carried(connection: Connection, source: int, legs: pd.DataFrame, limits: pd.DataFrame) -> int:
    """A copy of a solution with other seats and limits, given as rows of its tables.

    It is no part of history.
    """
    head = connection.execute(select(solutions).where(solutions.c.id == source)).one()._asdict()
    del head["id"]
    new: int = connection.execute(
        insert(solutions).values(head | {"is_carried": True}).returning(solutions.c.id)
    ).scalar_one()
    connection.execute(insert(shelved_solutions).values(solution_id=new))
    insert_frame(connection, solution_legs, legs.assign(solution_id=new))
    insert_frame(connection, solution_limits, limits.assign(solution_id=new))
    for table in (leg_outlooks, solution_alerts, solution_overrides, cabin_revenues):
        rows = select(literal(new), *list(table.c)[1:]).where(table.c.solution_id == source)
        connection.execute(insert(table).from_select(table.c.keys(), rows))
    seats_left = legs.set_index(["cabin", "leg"])["seats_left"]
    for row in connection.execute(select(leg_bid_prices).where(leg_bid_prices.c.solution_id == source)).all():
        cents, left = json.loads(row.cents), int(seats_left[row.cabin, row.leg])
        cents = json.dumps(
            (cents + cents[-1:] * left)[:left]
        )  # a seat that came back is worth no more than the last
        connection.execute(
            insert(leg_bid_prices).values(row._asdict() | {"solution_id": new, "cents": cents})
        )
    return new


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
    columns = {name: pa.array(frame[name], from_pandas=True) for name in frame if name not in ids}
    for position, (name, values) in ids.items():
        if position in frame:
            columns[name] = pa.array(values[frame[position].to_numpy()])
    return pa.table(columns)


def of_run_before(connection: Connection, flight: str, as_of: date) -> pd.DataFrame:
    """id, departure_date and as_of_date of the solutions of the flight's last run of an earlier date."""
    day = solutions.c.as_of_date
    is_own = (solutions.c.flight == flight) & (solutions.c.run_kind == "run") & IS_IN_HISTORY
    last = connection.scalar(select(day).where(day < as_of, is_own).order_by(day.desc()).limit(1))
    return read_frame(
        connection,
        select(solutions.c.id, solutions.c.departure_date, day).where(day == (last or date.min), is_own),
    )
