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
from pipeline.applied_limits import closed_by_limits_in_force, store_limit_closures
from pipeline.console import progress, say
from pipeline.demand import Forecaster, feed_stale_since
from pipeline.flight import load_flight
from pipeline.flight_checks import flight_warnings
from pipeline.ingest import FileReport, ingest_file
from pipeline.settings import Settings
from pipeline.solve import solve_flight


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
    stale_since: date | None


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


def start_run(settings: Settings, kind: RunKind, as_of: date, details: dict[str, int]) -> Run:
    with db.writing(db.open_database(settings.db_url)) as connection:
        record = settings.for_record() | details
        if kind == "backfill":  # it may resume only while the inputs stay the same
            record["input_state"] = runs.input_state(connection)
        run_id = runs.start_run(connection, kind, as_of, version("seatline"), record)
    return Run(run_id, as_of, is_today=as_of == settings.today())


def plan_run(settings: Settings, run: Run) -> Plan:
    """Withdraw the limits of departed flights, and list the flights to solve."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        published_as_of = solutions.published_as_of(connection)
        solutions.withdraw_departed(connection, run.as_of)
        names = flights.flights_departing(connection, run.as_of)
        last = flights.last_departure_date(connection)
        stale_since = feed_stale_since(flights.read_feed_days(connection), run.as_of)
    why_nothing = None
    if last is None:
        why_nothing = "the database holds no schedule. Load your files with `seatline run --input FOLDER`"
    elif not names:
        why_nothing = (
            f"the schedule ends on {last}, before the as-of date {run.as_of}. "
            "Ingest a later schedule, or give an earlier --as-of"
        )
    return Plan(
        names, published_as_of, why_nothing, None if stale_since is None else stale_since.astype(date)
    )


def run_flight(settings: Settings, run: Run, published_as_of: date | None, name: str) -> FlightResult:
    """Fit, optimise and publish one flight. All its departures change in one transaction."""
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        flight = load_flight(connection, name)
        spent = closed_by_limits_in_force(connection, flight.known_at(run.as_of), run.as_of)
        fit = Forecaster(connection, settings, flight).fit(run.as_of)
    booked = flight.seats_booked(run.as_of, is_today=run.is_today)
    warnings = flight_warnings(flight, run.as_of, booked) + fit.warnings
    solved = solve_flight(
        flight, run.as_of, flight.upcoming(run.as_of), booked, fit.theta, settings.policy_of(name)
    )
    newest = max(run.as_of, published_as_of or run.as_of)
    with db.writing(engine) as connection:
        runs.check_running(connection, run.id)
        is_published = run.as_of >= (solutions.published_as_of(connection, name) or newest)
        solutions.store_solutions(connection, run.id, solved)
        if is_published:
            store_limit_closures(connection, flight, spent)
            solutions.publish(connection, solved, first_departure=newest)
    notes = tuple(Note("warning", name, message) for message in warnings)
    return FlightResult(name, len(solved.departures), len(solved.limits), is_published, notes)


def finish_run(settings: Settings, run: Run, outcome: Outcome, counts: Counts, notes: Sequence[Note]) -> None:
    with db.writing(db.open_database(settings.db_url)) as connection:
        runs.finish_run(connection, run.id, outcome, counts, notes)
