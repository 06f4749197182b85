"""The steps of the nightly run. Each is a plain function with small arguments, and safe to run twice."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from shlex import quote

import db
from db.results.runs import Note
from pipeline.analyst.alerts import with_alerts
from pipeline.analyst.revenue import revenue_rows
from pipeline.console import progress
from pipeline.control.solve import solve
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.ingest import FileReport, ingest_file
from pipeline.ingest.files import note_refusal
from pipeline.inventory.stock import read_inventory
from pipeline.publishing.plan import Plan, plan_flights, withdraw_departed
from pipeline.publishing.publish import publish
from pipeline.publishing.review import review
from pipeline.runs import FlightResult, Run
from pipeline.settings import Settings


def load_file(settings: Settings, path: Path) -> FileReport:
    with progress(f"Rows of {path.name}") as on_progress:
        return ingest_file(db.open_database(settings.db_url), path, settings, on_progress)


def refuse_file(settings: Settings, path: Path) -> None:
    note_refusal(db.open_database(settings.db_url), path)


def plan_run(settings: Settings, run: Run, flight: str | None = None) -> Plan:
    """List the flights to solve, and withdraw the limits of departures that have left."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        plan = plan_flights(connection, run, flight)
        if not run.is_history_only:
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
        revenues = revenue_rows(connection, inventory.flight, solved, run.as_of, is_today=run.is_today)
    rows = replace(with_alerts(settings, inventory, solved), revenues=revenues)
    with db.writing(engine) as connection:
        fate = publish(connection, run, inventory, rows, verdict, fleet_as_of)
    notes = [Note("warning", name, message) for message in verdict.warnings]
    if fate == "held":
        cure = f"The old ones stay. Mend the input and run again, or type `seatline approve {quote(name)}`"
        return FlightResult(
            name, notes=(*notes, Note("error", name, f"{verdict.why_held} {cure}")), is_held=True
        )
    return FlightResult(name, len(rows.departures), len(rows.limits), fate == "published", tuple(notes))
