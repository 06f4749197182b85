"""The steps of a run. Each is a plain function with small arguments, and safe to run twice."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

import db
from db import flights, locks, runs, solutions
from db.runs import Counts, Note, Outcome, RunKind
from pipeline.console import progress, say
from pipeline.draft import draft_flight
from pipeline.errors import InputError
from pipeline.ingest import FileReport, ingest_file
from pipeline.inventory.feed import Feed
from pipeline.inventory.limit_closures import store_limit_closures
from pipeline.settings import Settings
from pipeline.text import first_few


@dataclass(frozen=True)
class Run:
    id: int
    as_of: date
    is_today: bool


@dataclass(frozen=True)
class Plan:
    flights: list[str]
    published_as_of: date | None
    why_nothing: str | None
    warnings: list[str]


@dataclass(frozen=True)
class FlightResult:
    flight: str
    departures: int = 0
    limits: int = 0
    is_published: bool = False
    notes: tuple[Note, ...] = ()


def ingest(settings: Settings, path: Path) -> FileReport:
    with progress(f"Rows of {path.name}") as on_progress:
        return ingest_file(db.open_database(settings.db_url), path, settings, on_progress)


def take_lock(settings: Settings, kind: RunKind) -> ExitStack:
    message = f"Another {kind} is in progress on this database: waiting for it to end."
    return locks.take_lock(
        db.open_database(settings.db_url), kind, settings.lock_wait_seconds, lambda: say(message)
    )


def is_in_progress(settings: Settings, kind: RunKind) -> bool:
    return locks.is_locked(db.open_database(settings.db_url), kind)


def start_run(settings: Settings, kind: RunKind, as_of: date, details: dict[str, int | str]) -> Run:
    with db.writing(db.open_database(settings.db_url)) as connection:
        record = settings.for_record() | details
        if kind == "backfill":  # it may resume only while the inputs stay the same
            record["input_state"] = runs.input_state(connection)
        run_id = runs.start_run(connection, kind, as_of, version("seatline"), record)
    return Run(run_id, as_of, is_today=as_of == settings.today())


def check_period(first: date, last: date) -> None:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}")


def scheduled_flights(connection: db.Connection, first: date, last: date, flight: str | None) -> list[str]:
    """The flights that depart in a period, or just the one asked for, which must be in the schedule."""
    names = flights.flights_departing(connection, first, last)
    if flight is not None and flight not in (known := flights.flights_departing(connection, date.min)):
        raise InputError(
            f"flight {flight} is not in the schedule, which has {first_few(known) or 'no flights'}"
        )
    return [name for name in names if flight in (None, name)]


def plan_run(settings: Settings, run: Run, flight: str | None = None) -> Plan:
    """Withdraw the limits of departed flights, and list the flights to solve."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        plan = plan_flights(connection, run.as_of, flight)
        solutions.withdraw_departed(connection, run.as_of)
    return plan


def plan_flights(connection: db.Connection, as_of: date, flight: str | None) -> Plan:
    names = scheduled_flights(connection, as_of, date.max, flight)
    last = flights.last_departure_date(connection, flight)
    why_nothing = None
    if last is None:
        why_nothing = "the database holds no schedule. Load your files with `seatline run --input FOLDER`"
    elif not names:
        why_nothing = (
            f"the schedule{f' of {flight}' * bool(flight)} ends on {last}, before the as-of date {as_of}. "
            "Ingest a later schedule, or give an earlier --as-of"
        )
    published_as_of = solutions.published_as_of(connection)
    return Plan(names, published_as_of, why_nothing, Feed(connection).warnings(as_of) if names else [])


def run_flight(settings: Settings, run: Run, published_as_of: date | None, name: str) -> FlightResult:
    """Fit, optimise and publish one flight. All its departures change in one transaction."""
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        draft = draft_flight(connection, settings, name, run.as_of, is_today=run.is_today)
    solved = draft.solutions
    newest = max(run.as_of, published_as_of or run.as_of)
    with db.writing(engine) as connection:
        runs.check_running(connection, run.id)
        is_published = run.as_of >= (solutions.published_as_of(connection, name) or newest)
        solutions.store_solutions(connection, run.id, solved)
        if is_published:
            store_limit_closures(connection, draft.flight, draft.spent)
            solutions.publish(connection, solved, first_departure=newest)
    notes = tuple(Note("warning", name, message) for message in draft.warnings)
    return FlightResult(name, len(solved.departures), len(solved.limits), is_published, notes)


def finish_run(settings: Settings, run: Run, outcome: Outcome, counts: Counts, notes: Sequence[Note]) -> None:
    with db.writing(db.open_database(settings.db_url)) as connection:
        runs.finish_run(connection, run.id, outcome, counts, notes)
