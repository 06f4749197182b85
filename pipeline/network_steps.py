"""What connections add to a run and to a sync.

With the setting off, and no journey stored, they add nothing.
"""

from datetime import date, timedelta

import db
from db.inputs.sources import newer_than_last_run
from db.journeys import offers
from db.results.publications import published_flights
from pipeline import result_steps
from pipeline.fan_out import Runner
from pipeline.network.chaining import chain_bookings, forget_journeys
from pipeline.network.closing import record_closures
from pipeline.network.rounds import Briefing, brief_flights
from pipeline.network.store import Store
from pipeline.network.survey import Terms
from pipeline.publishing.plan import Plan
from pipeline.run_summary import RunSummary
from pipeline.runs import last_run_date
from pipeline.settings import Settings

Shut = set[tuple[str, date, str, int]]


def record_closed_journeys(runner: Runner, summary: RunSummary) -> None:
    settings, run = runner.settings, summary.run
    if settings.connections and settings.has_applied_limits and not run.is_history_only:
        runner.call(record_closures, min(run.as_of, run.today + timedelta(1)))


def brief_run(runner: Runner, summary: RunSummary, plan: Plan, only: str | None) -> Briefing:
    """Chain the bookings, and take the flights through all but the last round."""
    run = summary.run
    if not runner.settings.connections:
        if not run.is_history_only and run.may_replace(plan.published_as_of):
            summary.notes += runner.call(forget_journeys, only is None)
        return Briefing()
    summary.chaining = chain_bookings(runner, Store(), run.as_of)
    terms = Terms(Store(), run, plan.flights, plan.published_as_of, on_fit=result_steps.record_flown)
    briefing = brief_flights(runner, terms)
    summary.notes += [*summary.chaining.notes, *briefing.notes]
    return briefing


def chain_history(runner: Runner, summary: RunSummary) -> None:
    """For a job that looks back. Which fares are through fares is decided as the last run decided it."""
    summary.chaining = chain_bookings(runner, Store(), runner.call(_last_run_date))
    summary.notes += [note for note in summary.chaining.notes if note not in summary.notes]


def _last_run_date(settings: Settings) -> date:
    with db.reading(db.open_database(settings.db_url)) as connection:
        return last_run_date(connection, settings.today())


def chain_news(runner: Runner, summary: RunSummary) -> Shut:
    """Before a sync solves. Returns the legs that have no seat, for `flights_fed_otherwise`."""
    if not runner.settings.connections:
        return set()
    today = summary.run.today
    chaining = chain_bookings(runner, Store(), today, today - timedelta(2))
    summary.notes += [note for note in chaining.notes if note.severity == "error"]
    shut, file = runner.call(network_now)
    if file:
        summary.warn(
            f"any new through fare or itinerary in {file} waits for the next run: type `seatline run`"
        )
    return shut


def network_now(settings: Settings) -> tuple[Shut, str | None]:
    with db.reading(db.open_database(settings.db_url)) as connection:
        return offers.shut_legs(connection), newer_than_last_run(connection, "fares", "schedule")


def flights_fed_otherwise(settings: Settings, shut_before: Shut) -> list[str]:
    """The neighbours of the flights on which a leg has lost its last seat since, or has one again."""
    with db.reading(db.open_database(settings.db_url)) as connection:
        turned, linked = (
            {leg[0] for leg in offers.shut_legs(connection) ^ shut_before},
            offers.neighbours(connection),
        )
        return published_flights(connection, {name for each in turned for name in linked.get(each, ())})
