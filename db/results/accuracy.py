"""Which departures have stored forecasts."""

from datetime import date

from sqlalchemy import Connection, func, select

from db.tables.results import solutions


def forecast_spans(connection: Connection) -> dict[str, tuple[date, date]]:
    """Each flight's first and last departure with a stored solution, in order of flight."""
    day = solutions.c.departure_date
    query = select(solutions.c.flight, func.min(day), func.max(day)).group_by(solutions.c.flight)
    return {flight: (first, last) for flight, first, last in sorted(connection.execute(query).all())}


def last_forecast_departure(connection: Connection, last: date, flight: str | None) -> date | None:
    query = select(func.max(solutions.c.departure_date)).where(solutions.c.departure_date <= last)
    return connection.scalar(query if flight is None else query.where(solutions.c.flight == flight))
