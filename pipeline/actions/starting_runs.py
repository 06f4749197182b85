"""Starting a run of one flight, or a sync, by hand."""

from datetime import date, timedelta

import db
from db.people import activities
from db.results import publications
from pipeline import jobs
from pipeline.publishing.order_basis import settings_in_force
from pipeline.run_summary import RunSummary
from pipeline.runs import scheduled_flights
from pipeline.runtime.runner import LocalRunner
from pipeline.settings import Settings


def run_flight(settings: Settings, name: str, author: str | None) -> RunSummary:
    """Under the policy that its limits have now. It waits for a run in progress."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        scheduled_flights(connection, date.min, date.max, name)
        settings = settings_in_force(connection, settings, name)
        day = max(settings.today(), publications.published_as_of(connection, name) or date.min)
        activities.record(connection, author, "run", name)
    return jobs.nightly(LocalRunner(settings), min(day, settings.today() + timedelta(days=1)), flight=name)


def sync(settings: Settings, author: str | None) -> RunSummary:
    with db.writing(db.open_database(settings.db_url)) as connection:
        activities.record(connection, author, "sync", "every flight that has changed")
    return jobs.sync(LocalRunner(settings))
