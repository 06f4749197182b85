"""Which solution is in force for each upcoming departure. Publishing only repoints rows."""

from datetime import date

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from db.tables.results import DETAILS, publications, solutions


def published_as_of(connection: Connection, flight: str | None = None) -> date | None:
    """The date of the newest limits in force, for one flight or for any."""
    query = select(func.max(solutions.c.as_of_date)).select_from(publications.join(solutions))
    return connection.scalar(query if flight is None else query.where(publications.c.flight == flight))


def put_in_force(connection: Connection, run_id: int, flight: str, first_departure: date) -> None:
    """Put a run's solutions in force for the flight, and withdraw all its others."""
    own = select(solutions.c.flight, solutions.c.departure_date, solutions.c.id).where(
        solutions.c.run_id == run_id,
        solutions.c.flight == flight,
        solutions.c.departure_date >= first_departure,
    )
    is_flight = publications.c.flight == flight
    _withdraw(
        connection, is_flight & publications.c.solution_id.not_in(own.with_only_columns(solutions.c.id))
    )
    connection.execute(delete(publications).where(is_flight))
    connection.execute(insert(publications).from_select(["flight", "departure_date", "solution_id"], own))


def withdraw_departed(connection: Connection, as_of: date) -> None:
    _withdraw(connection, publications.c.departure_date < as_of)


def _withdraw(connection: Connection, which: ColumnElement[bool]) -> None:
    in_force = select(publications.c.solution_id).where(which)
    for table in DETAILS:
        connection.execute(delete(table).where(table.c.solution_id.in_(in_force)))
    connection.execute(delete(publications).where(which))
