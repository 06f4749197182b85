"""Which flights a run covers, and what it should say before it starts."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import db
from db.inputs import flights
from db.results import publications
from pipeline.inventory.feed import Feed
from pipeline.runs import Run, scheduled_flights
from pipeline.size_limits import MAX_DAY_OFFSET


@dataclass(frozen=True)
class Plan:
    flights: list[str]
    published_as_of: date | None
    why_nothing: str | None
    warnings: list[str]
    odf_counts: dict[str, int] = field(default_factory=dict)  # how much work each flight is, roughly


def plan_flights(connection: db.Connection, run: Run, flight: str | None) -> Plan:
    boarding = {name for name, _ in _boarding(connection, run.as_of, flight)}
    names = sorted({*scheduled_flights(connection, run.as_of, date.max, flight), *boarding})
    last, in_force = flights.last_departure_date(connection, flight), publications.published_as_of(connection)
    why_nothing, warnings = None, Feed(connection).warnings(run.as_of) if names else []
    if last is None:
        why_nothing = "the database holds no schedule. Load your files with `seatline run --input FOLDER`"
    elif not names:
        why_nothing = (
            f"the schedule{f' of {flight}' * bool(flight)} ends on {last}, before the as-of date "
            f"{run.as_of}. "
            "Ingest a later schedule, or give an earlier --as-of"
        )
    elif run.is_history_only:
        warnings.insert(
            0, f"{run.as_of} is after tomorrow, so this run writes history only. --publish puts it in force"
        )
    elif not run.may_replace(own := publications.published_as_of(connection, flight) or in_force):
        warnings.insert(0, f"limits as of {own} are in force and stay: this run writes history")
    return Plan(names, in_force, why_nothing, warnings, flights.odf_counts(connection))


def withdraw_departed(connection: db.Connection, as_of: date, today: date, flight: str | None) -> None:
    """A departure keeps its limits until its last leg has left, by the calendar and not by a run's date."""
    day = min(as_of, today)
    publications.withdraw_departed(connection, day, flight, _boarding(connection, day, flight))


def _boarding(connection: db.Connection, day: date, flight: str | None) -> set[tuple[str, date]]:
    return flights.still_boarding(connection, day, timedelta(days=MAX_DAY_OFFSET), flight)
