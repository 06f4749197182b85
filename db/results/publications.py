"""Which solution is in force for each departure, and the log of how it came to be.

Publishing repoints rows.
"""

from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime
from typing import Any, Literal

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select

from db.connection.frames import read_frame
from db.results.acknowledgements import forget_lapsed
from db.tables.results import DETAILS, publication_events, publications, runs, solutions

Action = Literal["published", "held", "approved", "rolled_back"]

_events = publication_events
_LOG = select(_events, runs.c.as_of_date).join(runs)
_ENTRIES_TO_CLEAR = 3  # each entry clears up after the last ones, so older ones are clear already


def published_as_of(connection: Connection, flight: str | None = None) -> date | None:
    """The date of the newest limits in force, for one flight or for any."""
    query = select(func.max(solutions.c.as_of_date)).select_from(publications.join(solutions))
    return connection.scalar(query if flight is None else query.where(publications.c.flight == flight))


def in_force(connection: Connection, flight: str) -> pd.DataFrame:
    """id, departure_date, as_of_date and policy of the flight's published solutions."""
    query = select(*solutions.c["id", "departure_date", "as_of_date", "policy"]).select_from(
        publications.join(solutions)
    )
    return read_frame(connection, query.where(publications.c.flight == flight))


def last_published(connection: Connection, flight: str) -> pd.DataFrame:
    """As `in_force`, with the departures of the same run that have left since."""
    heads = in_force(connection, flight)
    if heads.empty:
        return heads
    latest = heads.loc[heads["as_of_date"].idxmax()]
    run_id = connection.execute(
        select(solutions.c.run_id).where(solutions.c.id == int(latest.id))
    ).scalar_one()
    rows = of_run(connection, run_id, latest.as_of_date.date(), flight)
    return pd.concat([rows[rows["departure_date"] < heads["departure_date"].min()], heads])


def is_of_run(run_id: int, as_of: date, flight: str) -> ColumnElement[bool]:
    """The date is the run's own. It is what the solutions are indexed by."""
    return (solutions.c.as_of_date == as_of) & (solutions.c.flight == flight) & (solutions.c.run_id == run_id)


def of_run(connection: Connection, run_id: int, as_of: date, flight: str) -> pd.DataFrame:
    """The same columns as `in_force`, for the solutions that a run made."""
    which = is_of_run(run_id, as_of, flight) & solutions.c.is_carried.is_not(True)
    return read_frame(
        connection, select(*solutions.c["id", "departure_date", "as_of_date", "policy"]).where(which)
    )


def point_at(connection: Connection, flight: str, ids: Sequence[int], withdraw_from: date = date.max) -> None:
    """Put solutions in force for their departures. The flight's others from a date on lose their limits."""
    new = select(solutions.c.flight, solutions.c.departure_date, solutions.c.id).where(
        solutions.c.id.in_(ids)
    )
    day = publications.c.departure_date
    gives_way = (day >= withdraw_from) | day.in_(new.with_only_columns(solutions.c.departure_date))
    connection.execute(delete(publications).where(publications.c.flight == flight, gives_way))
    connection.execute(insert(publications).from_select(["flight", "departure_date", "solution_id"], new))


def withdraw_departed(
    connection: Connection, day: date, flight: str | None, boarding: Collection[tuple[str, date]]
) -> None:
    """Withdraw the departures from before a day, except those with a leg that is still to leave."""
    query = select(publications).where(publications.c.departure_date < day)
    rows = connection.execute(query if flight is None else query.where(publications.c.flight == flight))
    ids = [row.solution_id for row in rows if (row.flight, row.departure_date) not in boarding]
    for start in range(0, len(ids), 10_000):  # SQLite takes 32,766 values in a statement
        for table in (*DETAILS, publications):
            connection.execute(delete(table).where(table.c.solution_id.in_(ids[start : start + 10_000])))


def log(
    connection: Connection,
    flight: str,
    run_id: int,
    action: Action,
    causes: Sequence[str] = (),
    message: str | None = None,
    author: str | None = None,
) -> None:
    """Also drops the bid prices, outlooks and alerts that neither a rollback nor an approval can need now."""
    entry = {"flight": flight, "run_id": run_id, "action": action, "message": message, "author": author}
    connection.execute(
        insert(_events).values(**entry, causes=",".join(causes) or None, created_at=datetime.now(UTC))
    )
    stack, latest = (
        published_runs(connection, flight),
        _LOG.where(_events.c.flight == flight).order_by(_events.c.id.desc()),
    )
    needed = {entry.run_id for entry in stack[:2]} | {run_id}
    older = {
        (e.run_id, e.as_of_date) for e in (*connection.execute(latest.limit(_ENTRIES_TO_CLEAR)), *stack[2:3])
    }
    is_published = select(publications.c.solution_id).where(publications.c.flight == flight)
    for old_run, as_of in sorted(older):
        if old_run not in needed:
            ids = select(solutions.c.id).where(
                is_of_run(old_run, as_of, flight), solutions.c.id.not_in(is_published)
            )
            for table in DETAILS:
                connection.execute(delete(table).where(table.c.solution_id.in_(ids)))
    forget_lapsed(connection, flight)


def published_runs(connection: Connection, flight: str) -> list[Row[Any]]:
    """The log's entries for the last three runs that were put in force and not rolled back, newest first."""
    undone = select(_events.c.run_id).where(_events.c.flight == flight, _events.c.action == "rolled_back")
    is_live = _events.c.action.in_(["published", "approved"]) & _events.c.run_id.not_in(
        undone.correlate(None)
    )
    return list(
        connection.execute(
            _LOG.where(_events.c.flight == flight, is_live).order_by(_events.c.id.desc()).limit(3)
        )
    )


def last_entries(connection: Connection) -> dict[str, Row[Any]]:
    """By flight."""
    last = select(func.max(_events.c.id)).group_by(_events.c.flight).correlate(None)
    return {row.flight: row for row in connection.execute(_LOG.where(_events.c.id.in_(last)))}


def holds(connection: Connection) -> dict[str, Row[Any]]:
    """The entry of each flight whose newest limits wait for approval."""
    return {
        flight: entry for flight, entry in sorted(last_entries(connection).items()) if entry.action == "held"
    }


def approved_causes(connection: Connection, flight: str, since: date) -> set[str]:
    query = _LOG.where(_events.c.flight == flight, _events.c.action == "approved", runs.c.as_of_date >= since)
    return {cause for entry in connection.execute(query) for cause in entry.causes.split(",")}


def has_entry(connection: Connection, flight: str, run_id: int) -> bool:
    return (
        connection.execute(_LOG.where(_events.c.flight == flight, _events.c.run_id == run_id)).first()
        is not None
    )
