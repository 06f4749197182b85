"""The run that puts a new or revoked override into the published limits."""

from dataclasses import dataclass
from datetime import date, timedelta

import db
from db.results import publications
from pipeline.cli.hints import run_flags
from pipeline.publishing.plan import plan_flights
from pipeline.runs import Run
from pipeline.runtime.summaries import command_line
from pipeline.settings import Settings


@dataclass(frozen=True)
class PublishingRun:
    as_of: date
    flags: list[str]


def publishing_run(
    connection: db.Connection, settings: Settings, flight: str | None, first: date, last: date
) -> PublishingRun | None:
    """One as of a date from `first` to `last`, if any would replace the limits in force."""
    today = settings.today()
    published = publications.published_as_of(connection, flight) or publications.published_as_of(connection)
    earliest = max(first, published or first)
    # Where limits are older than last night's, runs are being dated by hand, and the hint follows that.
    for day in (today, earliest) if earliest >= today - timedelta(days=1) else (earliest, today):
        run = Run.dated(day, today)
        is_sound = first <= day <= last and run.may_replace(published)
        if is_sound and not plan_flights(connection, run, flight).why_nothing:
            flags = run_flags(connection, settings, flight)
            return PublishingRun(day, flags + ["--as-of", str(day)] * (day != today))
    return None


def say_how_to_publish(run: PublishingRun | None, db_url: str | None) -> None:
    if run is None:
        print("No run as of those dates would publish, so it counts only in backfills and backtests.")
    else:
        print(f"Published limits change with the next run: {command_line('run', *run.flags, db_url=db_url)}")
