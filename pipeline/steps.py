"""The steps of the nightly run. Each is a plain function with small arguments, and safe to run twice."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from shlex import quote

import db
from db.results.publications import published_as_of, withdraw_unscheduled
from db.results.runs import Note, check_running
from db.results.solutions import Solutions
from pipeline.analyst.alerts import with_alerts
from pipeline.analyst.revenue import revenue_rows
from pipeline.console import progress
from pipeline.control.overrides.enforcing import enforce_bounds, enforce_stops
from pipeline.control.solve import Solved, solve
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.ingest import FileReport, ingest_file
from pipeline.ingest.files import note_refusal, was_taken_back
from pipeline.inventory.flight import load_flight
from pipeline.inventory.stock import Inventory, read_inventory
from pipeline.publishing.plan import Plan, plan_flights, withdraw_departed
from pipeline.publishing.publish import publish
from pipeline.publishing.restating import restate, restate_fleet
from pipeline.publishing.review import review
from pipeline.publishing.stand_ins import solve_stand_ins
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


def refuse_file(settings: Settings, path: Path) -> None:
    note_refusal(db.open_database(settings.db_url), path)


def plan_run(settings: Settings, run: Run, flight: str | None = None) -> Plan:
    """List the flights to solve, and withdraw the departures that have left or lost their schedule."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        plan = plan_flights(connection, run, flight)
        if not run.is_history_only:
            withdraw_unscheduled(connection, flight)
            withdraw_departed(connection, run.as_of, run.today, flight)
    return plan


def run_flight(settings: Settings, run: Run, fleet_as_of: date | None, name: str) -> FlightResult:
    """Forecast, solve, review and publish one flight. All its departures change in one transaction."""
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        inventory = read_inventory(connection, name, run.as_of, is_today=run.is_today)
        forecaster = ShortReadForecaster(connection, settings, inventory.flight, inventory.feed)
    fit = forecaster.fit(inventory.as_of)
    solved = solve(settings, inventory, fit)
    with db.reading(engine) as connection:
        verdict = review(connection, inventory, fit, solved)
    rows = _rows_to_store(settings, inventory, solved)
    spare = solve_stand_ins(settings, inventory, fit) if verdict.holds else None
    stand_ins = _rows_to_store(settings, *spare) if spare else None
    with db.writing(engine) as connection:
        fate = publish(connection, settings, run, inventory, rows, verdict, fleet_as_of, stand_ins)
    notes = [Note("warning", name, message) for message in verdict.warnings]
    if fate == "held":
        cure = "The old ones stay"
        if stand_ins is not None:
            new = count_of(len(stand_ins.departures), "new departure")
            cure += f", and {new} got limits by the fares and aircraft in force"
        cure += (
            ". Mend the input or take its file back with `seatline ingest --undo FILE`, and run again. "
            f"Or type `seatline approve {quote(name)} --run {run.id}`"
        )
        return FlightResult(
            name, notes=(*notes, Note("error", name, f"{verdict.why_held} {cure}")), is_held=True
        )
    return FlightResult(name, len(rows.departures), len(rows.limits), fate == "published", tuple(notes))


def _rows_to_store(settings: Settings, inventory: Inventory, solved: Solved) -> Solutions:
    with db.reading(db.open_database(settings.db_url)) as connection:
        revenues = revenue_rows(
            connection, inventory.flight, solved, inventory.as_of, is_today=inventory.is_today
        )
    return replace(with_alerts(settings, inventory, solved), revenues=revenues)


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
