"""`seatline run`, `seatline backfill` and `seatline demo`"""

from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.backtest import print_backtest
from pipeline.cli.looking import limits
from pipeline.cli.options import (
    Db,
    FirstDeparture,
    LastDeparture,
    OneFlight,
    PolicyName,
    SkipBadRows,
    date_option,
)
from pipeline.cli.tables import Format
from pipeline.console import say

if TYPE_CHECKING:
    from pipeline.jobs import RunSummary


def run(
    as_of: Annotated[
        date | None, date_option("--as-of", "Use what was known before this day. Default: today.")
    ] = None,
    inputs: Annotated[
        list[Path] | None, typer.Option("--input", metavar="PATH", help="Ingest this file or folder first.")
    ] = None,
    skip_bad_rows: SkipBadRows = False,
    policy: PolicyName = None,
    catch_up: Annotated[
        bool, typer.Option("--catch-up", help="Then fill in the reading dates of days that had no run.")
    ] = False,
    db_url: Db = None,
) -> None:
    """Fit demand, optimise every upcoming departure and publish its limits."""
    import db
    from db.views import published_spans
    from pipeline import launch
    from pipeline.settings import load_settings
    from pipeline.summaries import command_line

    settings = load_settings(db=db_url, policy=policy, skip_bad_rows=skip_bad_rows or None)
    summary = launch.nightly(settings, as_of or settings.today(), inputs or [], catch_up=catch_up)
    print_summary(summary)
    if summary.counts.limit_count:
        with db.reading(db.open_database(settings.db_url)) as connection:
            spans = published_spans(connection)
        for flight, (first, _) in list(spans.items())[:1]:
            print(f"Next: {command_line('limits', flight, first, db_url=db_url)}")


def backfill(
    first: FirstDeparture,
    last: LastDeparture,
    flight: OneFlight = None,
    policy: PolicyName = None,
    db_url: Db = None,
) -> None:
    """Write θ and limits to history for past departures, at each reading date, from what was known then."""
    from pipeline import launch
    from pipeline.settings import load_settings
    from pipeline.summaries import command_line

    print_summary(launch.backfill(load_settings(db=db_url, policy=policy), first, last, flight))
    print(f"Next: {command_line('accuracy', '--from', first, '--to', last, db_url=db_url)}")


def print_summary(summary: "RunSummary") -> None:
    """Exits with 1 if anything failed."""
    from pipeline.summaries import describe_file, describe_run

    for report in summary.files:
        print(describe_file(report), flush=True)
    for note in summary.notes + (summary.caught_up.notes if summary.caught_up else []):
        say(f"{note.severity}: {note}")
    print(describe_run(summary), flush=True)
    if summary.errors:
        raise typer.Exit(1)


def demo(
    folder: Annotated[Path, typer.Option("--dir", help="Where its files and database go.")] = Path(
        "seatline-demo"
    ),
    db_url: Annotated[
        str | None, typer.Option("--db", metavar="URL", help="An empty database to use instead of its own.")
    ] = None,
) -> None:
    """Make a synthetic airline and run the whole job on it, in a database of its own."""
    from pipeline import launch
    from pipeline.demo import prepare_demo
    from pipeline.summaries import command_line

    say("Making a synthetic airline. The first start also compiles the optimiser.")
    sample = prepare_demo(folder, db_url)
    url = sample.settings.db_url
    print_summary(launch.nightly(sample.settings, sample.today, sample.files))
    day = sample.today + timedelta(days=14)
    print()
    limits(sample.flight, day, url)
    print("\nWhat each policy would have earned in the last two weeks:")
    quick = sample.settings.model_copy(update={"backtest_refit_days": 56})
    print_backtest(
        quick, sample.today - timedelta(days=14), sample.today, None, 0, Format.table, fleet_only=True
    )
    print(f"\nThe files in {sample.files[0].parent} show what seatline reads. Next:")
    print(f"  {command_line('limits', sample.flight, day + timedelta(days=7), db_url=url)}")
    print("  seatline run --input FOLDER_WITH_YOUR_FILES")
