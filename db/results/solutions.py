"""Storing solutions. Once stored, a solution never changes."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import ColumnElement, Connection, Select, bindparam, delete, insert, select, update

from db.connection.bulk import bulk_insert, insert_frame
from db.connection.frames import read_frame
from db.inputs.odfs import ODF_KEY, odf_ids
from db.results.publications import is_of_run, take_flight
from db.tables.results import (
    DETAILS,
    IS_IN_HISTORY,
    IS_RUN_HISTORY,
    IS_RUNS_OWN,
    run_curves,
    shelved_solutions,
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
    take_flight(connection, solved.flight)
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
        prices = prices.drop(columns="prices").assign(cents=_in_cents(prices["prices"].tolist()))
    for table, rows in zip(DETAILS, (prices, solved.outlooks, solved.alerts), strict=True):
        if len(rows):
            bulk_insert(connection, table, _with_ids(rows, ids))


def _in_cents(tables: list[np.ndarray]) -> np.ndarray:
    """Each as a JSON list."""
    cents = pa.array(np.rint(100 * np.concatenate(tables)).astype(np.int64)).cast(pa.string())
    lists = pa.ListArray.from_arrays(np.cumsum([0, *map(len, tables)], dtype=np.int32), cents)
    return np.asarray(pc.binary_join_element_wise("[", pc.binary_join(lists, ", "), "]", ""))


def store_stand_ins(connection: Connection, run_id: int, solved: Solutions) -> list[int]:
    """Solutions beside the run's own, for a held flight's new departures. Returns their ids."""
    marked = replace(solved, departures=solved.departures.assign(is_stand_in=True), curves=pd.DataFrame())
    store_run(connection, run_id, marked, with_details=True)
    return [row.id for row in connection.execute(_ids_of(run_id, marked))]


def enter_history(connection: Connection, run_id: int, flight: str, as_of: date) -> None:
    """Make a run's solutions the flight's history for their date, and shelve those of other runs."""
    is_original = (solutions.c.as_of_date == as_of) & (solutions.c.flight == flight) & IS_RUNS_OWN
    own = select(solutions.c.id).where(is_original, solutions.c.run_id == run_id)
    connection.execute(delete(shelved_solutions).where(shelved_solutions.c.solution_id.in_(own)))
    shelve(connection, is_original & (solutions.c.run_kind == "run") & (solutions.c.run_id != run_id))


def keep_out_of_history(connection: Connection, run_id: int, flight: str, as_of: date) -> None:
    shelve(connection, is_of_run(run_id, as_of, flight))


def shelve(connection: Connection, which: ColumnElement[bool]) -> None:
    """Take solutions out of history. They stay stored."""
    rows = select(solutions.c.id).where(which, IS_IN_HISTORY)
    connection.execute(insert(shelved_solutions).from_select(["solution_id"], rows))


def store_backfill(connection: Connection, run_id: int, solved: Solutions, departures: list[date]) -> None:
    """Write history, in place of an earlier backfill of these departures. A backfill is never in force."""
    take_flight(connection, solved.flight)  # a retried step may meet its own first try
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
        solutions.c.is_stand_in if "is_stand_in" in solved.departures else IS_RUNS_OWN,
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
    is_own = (solutions.c.flight == flight) & IS_RUN_HISTORY
    last = connection.scalar(select(day).where(day < as_of, is_own).order_by(day.desc()).limit(1))
    return read_frame(
        connection,
        select(solutions.c.id, solutions.c.departure_date, day).where(day == (last or date.min), is_own),
    )


def limits_without_seats(connection: Connection, ids: list[int]) -> pd.DataFrame:
    """solution_id, odf_id and departure_date of the limits with no `seats_booked`."""
    query = select(*solution_limits.primary_key.columns, solutions.c.departure_date).where(
        solutions.c.id.in_(ids),
        solution_limits.c.solution_id == solutions.c.id,
        solution_limits.c.seats_booked.is_(None),
    )
    return read_frame(connection, query)


def fill_in_seats(connection: Connection, rows: pd.DataFrame) -> None:
    """Those rows, with their `seats`."""
    own = solution_limits.c
    change = update(solution_limits).where(own.solution_id == bindparam("s"), own.odf_id == bindparam("o"))
    values = rows[["solution_id", "odf_id", "seats"]].set_axis(["s", "o", "seats_booked"], axis=1)
    connection.execute(change, values.to_dict("records"))
