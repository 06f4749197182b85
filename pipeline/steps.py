"""The steps of a run and of a sync. Each is a plain function with small arguments, and safe to run twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from shlex import quote
from typing import Any

import db
from db.connection.reuse import keeping_connections
from db.inputs import changes, set_aside
from db.results import syncs
from db.results.publications import published_as_of, published_flights, take_flight, withdraw_unscheduled
from db.results.runs import Note, check_running
from db.tables.inputs import ANY_FLIGHT
from pipeline.analyst.rows import rows_to_store
from pipeline.console import progress
from pipeline.control.overrides.enforcing import enforce_bounds, enforce_stops
from pipeline.control.solve import solve
from pipeline.forecast.demand import Fit
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.forecast.stored import StoredForecast
from pipeline.ingest import FileReport, ingest_file
from pipeline.ingest.files import note_refusal, untouched, was_taken_back
from pipeline.inventory.flight import load_flight
from pipeline.inventory.run_inputs import read_inventory
from pipeline.network.rounds import Brief
from pipeline.order_steps import follow_orders
from pipeline.publishing.amending import (
    basis_of,
    changed_departures,
    keep_limits,
    left_to_run,
    publish_amendments,
)
from pipeline.publishing.plan import Plan, plan_flights, withdraw_departed
from pipeline.publishing.publish import publish
from pipeline.publishing.restating import restate, restate_fleet
from pipeline.publishing.review import Review, review, review_sync
from pipeline.publishing.stand_ins import solve_stand_ins
from pipeline.result_steps import look_back
from pipeline.runs import FlightResult, Run
from pipeline.settings import Settings
from pipeline.text import count_of


def load_file(settings: Settings, path: Path) -> FileReport:
    engine = db.open_database(settings.db_url)
    with progress(f"Rows of {path.name}") as on_progress:
        report = ingest_file(engine, path, settings, on_progress)
    if report.kind in ("schedule", "overrides") and not report.is_skipped:
        return replace(report, warnings=(*report.warnings, *restate_fleet(engine, settings.today())))
    return report


def was_undone(settings: Settings, path: Path) -> bool:
    return was_taken_back(db.open_database(settings.db_url), path)


def untouched_files(settings: Settings, paths: list[Path]) -> set[Path]:
    return untouched(db.open_database(settings.db_url), paths)


def refuse_file(settings: Settings, path: Path) -> None:
    note_refusal(db.open_database(settings.db_url), path)


def plan_run(settings: Settings, run: Run, flight: str | None = None) -> Plan:
    """List the flights to solve, and withdraw the departures that have left or lost their schedule."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        plan = plan_flights(connection, run, flight)
        if not run.is_history_only:
            set_aside.forget_other_sources(connection, list(settings.sources))
            withdraw_unscheduled(connection, flight)
            withdraw_departed(connection, run.as_of, run.today, flight)
    return plan


def changed_flights(settings: Settings) -> tuple[dict[int, str], list[str]]:
    """The marks that changes have left, and the published flights that they are for."""
    with db.reading(db.open_database(settings.db_url)) as connection:
        marks = changes.marks(connection)
        names = set(marks.values())
        return marks, published_flights(connection, None if ANY_FLIGHT in names else names)


def clear_marks(settings: Settings, ids: list[int], still_due: list[str]) -> None:
    with db.writing(db.open_database(settings.db_url)) as connection:
        changes.clear(connection, ids)
        changes.mark(connection, still_due)


def last_sync_errors(settings: Settings) -> str:
    with db.reading(db.open_database(settings.db_url)) as connection:
        last = syncs.last(connection)
    return last.errors if last else ""


def note_sync(settings: Settings, errors: str) -> None:
    with db.writing(db.open_database(settings.db_url)) as connection:
        syncs.note_sync(connection, errors)


@keeping_connections()
def run_flight(settings: Settings, run: Run, fleet_as_of: date | None, name: str | Brief) -> FlightResult:
    """Forecast, solve, review and publish one flight, then record how its flown departures did.

    All its upcoming departures change in one transaction. With connections, a brief has its forecast.
    """
    brief, name = name if isinstance(name, Brief) else None, str(name)
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        inventory = read_inventory(connection, name, run.as_of, is_today=run.is_today)
        amended = syncs.in_force(connection, name)
        forecaster = ShortReadForecaster(connection, settings, inventory.flight, inventory.feed)
    fit = brief.fit(settings, inventory.flight, run.as_of) if brief else forecaster.fit(inventory.as_of)
    solved = solve(settings, inventory, fit)
    if brief:
        solved = replace(solved, solutions=replace(solved.solutions, curves=brief.local.curves))
    with db.reading(engine) as connection:
        verdict = review(connection, inventory, fit, solved)
    rows = rows_to_store(settings, inventory, solved)
    spare = solve_stand_ins(settings, inventory, fit) if verdict.holds else None
    stand_ins = rows_to_store(settings, *spare) if spare else None
    content = brief.local.forecast if brief else None
    if fit.theta and not brief:
        content = StoredForecast.of(
            inventory.flight, fit.theta, run.as_of, settings.policy_of(name)
        ).to_bytes()
    with _publishing(settings, run, name, amended) as connection:
        fate = publish(
            connection,
            settings,
            run,
            inventory,
            rows,
            verdict,
            fleet_as_of,
            stand_ins,
            content,
            solved.journeys,
        )
    faults = look_back(engine, settings, run, inventory, fit, fate == "published", is_recorded=bool(brief))
    if fate == "held":
        cure = "The old ones stay"
        if stand_ins is not None:
            new = count_of(len(stand_ins.departures), "new departure")
            cure += f", and {new} got limits by the fares and aircraft in force"
        held = _held(name, run.id, verdict, cure)
        return replace(held, notes=faults + held.notes)
    return FlightResult(
        name, len(rows.departures), len(rows.limits), fate == "published", _warnings(name, verdict) + faults
    )


@keeping_connections()
def sync_flight(settings: Settings, run: Run, day_left: float, name: str) -> FlightResult:
    """Solve, review and publish the departures that have changed, with the last run's forecast."""
    engine, tomorrow = db.open_database(settings.db_url), run.today + timedelta(days=1)
    with db.reading(engine) as connection:
        basis, amended = basis_of(connection, name), syncs.in_force(connection, name)
        day = run.today if isinstance(basis, str) else max(basis.as_of, run.today)
        inventory = read_inventory(connection, name, day, is_today=True, freed_before=tomorrow)
        if not isinstance(basis, str):
            inventory = replace(inventory, amends=basis.as_of)
            departures = changed_departures(connection, inventory, basis)
    if isinstance(basis, str):
        with db.writing(engine) as connection:
            keep_limits(connection, run, inventory)
        why = f"not solved again, since {basis}. Its sales count against the limits in force"
        return FlightResult(name, notes=(Note("warning", name, why),))
    settings = settings.model_copy(update={"flight_policies": {name: basis.forecast.policy}})
    share = day_left if day == run.today else 1.0
    theta = (
        basis.theta(inventory.flight, day, departures, share, settings.price_trials)
        if len(departures)
        else None
    )
    solved = solve(settings, inventory, Fit(theta, []), departures)
    with db.reading(engine) as connection:
        verdict = review_sync(connection, inventory, solved, departures)
    rows = rows_to_store(settings, inventory, solved)
    with _publishing(settings, run, name, amended) as connection:
        held = publish_amendments(connection, run, inventory, basis, rows, verdict, settings.rollback_depth)
    if held:
        return _held(name, held, verdict, "The old ones stay")
    notes = _warnings(name, verdict)
    if left := left_to_run(inventory, basis.forecast):
        notes += (Note("warning", name, left),)
    return FlightResult(name, len(rows.departures), len(rows.limits), True, notes)


def _warnings(name: str, verdict: Review) -> tuple[Note, ...]:
    return tuple(Note("warning", name, message) for message in verdict.warnings)


def _held(name: str, run_id: int, verdict: Review, meanwhile: str) -> FlightResult:
    message = (
        f"{verdict.why_held} {meanwhile}. Mend the input or take its file back with `seatline ingest --undo "
        f"FILE`, and run again. Or type `seatline approve {quote(name)} --run {run_id}`"
    )
    return FlightResult(name, notes=(*_warnings(name, verdict), Note("error", name, message)), is_held=True)


@contextmanager
def _publishing(settings: Settings, run: Run, name: str, amended: list[Any]) -> Iterator[db.Connection]:
    """`amended` are the syncs that were in force when the flight was read. A newer one is an order's."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        check_running(connection, run.id)
        take_flight(connection, name)
        is_overtaken = bool(set(syncs.in_force(connection, name)) - set(amended))
        yield connection
        if is_overtaken:
            follow_orders(connection, settings, name, min(run.as_of, run.today))


def keep_old_limits(settings: Settings, run: Run, name: str) -> None:
    """For a flight whose run has failed: the orders in force bind it all the same."""
    engine = db.open_database(settings.db_url)
    with db.writing(engine) as connection:
        check_running(connection, run.id)
        if not run.may_replace(published_as_of(connection, name)):
            return
        enforce_stops(connection, name, run.as_of, run.today)
    with db.writing(engine) as connection:  # apart, since reading the flight may be what failed
        check_running(connection, run.id)
        flight = load_flight(connection, name)
        enforce_bounds(connection, flight, run.as_of, run.today)
        restate(connection, name, run.today, flight=flight)
