"""The steps of the nightly run. Each is a plain function with small arguments, and safe to run twice."""

from datetime import date
from pathlib import Path

import db
from db import publications
from db.runs import Note
from pipeline.analyst.alerts import with_alerts
from pipeline.console import progress
from pipeline.control.solve import solve
from pipeline.forecast.demand import forecast
from pipeline.ingest import FileReport, ingest_file
from pipeline.inventory.stock import read_inventory
from pipeline.publishing.plan import Plan, plan_flights
from pipeline.publishing.publish import publish
from pipeline.publishing.review import review
from pipeline.runs import FlightResult, Run
from pipeline.settings import Settings


def load_file(settings: Settings, path: Path) -> FileReport:
    with progress(f"Rows of {path.name}") as on_progress:
        return ingest_file(db.open_database(settings.db_url), path, settings, on_progress)


def plan_run(settings: Settings, run: Run, flight: str | None = None) -> Plan:
    """Withdraw the limits of departed flights, and list the flights to solve."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        plan = plan_flights(connection, run.as_of, flight)
        publications.withdraw_departed(connection, run.as_of)
    return plan


def run_flight(settings: Settings, run: Run, fleet_as_of: date | None, name: str) -> FlightResult:
    """Forecast, solve, review and publish one flight. All its departures change in one transaction."""
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        inventory = read_inventory(connection, name, run.as_of, is_today=run.is_today)
        fit = forecast(connection, settings, inventory)
    solved = solve(settings, inventory, fit)
    verdict = review(inventory, fit, solved)
    rows = with_alerts(settings, inventory, solved)
    with db.writing(engine) as connection:
        is_published = publish(connection, run, inventory, rows, fleet_as_of)
    notes = tuple(Note("warning", name, message) for message in verdict.warnings)
    return FlightResult(name, len(rows.departures), len(rows.limits), is_published, notes)
