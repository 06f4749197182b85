"""`seatline demo`"""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.backtest import print_backtest
from pipeline.cli.looking import limits
from pipeline.cli.report import print_report
from pipeline.cli.running import print_summary
from pipeline.cli.tables import Format
from pipeline.console import say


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
    week_ago = sample.today - timedelta(days=7)  # an earlier run gives the limits a history
    print_summary(launch.nightly(sample.settings, week_ago, sample.files))
    print_summary(launch.nightly(sample.settings, sample.today))
    day = sample.today + timedelta(days=14)
    print()
    limits(sample.flight, day, url)
    print("\nWhat each policy would have earned in the last two weeks:")
    quick = sample.settings.model_copy(update={"backtest_refit_days": 56})
    print_backtest(
        quick, sample.today - timedelta(days=14), sample.today, None, 0, Format.table, fleet_only=True
    )
    print()
    print_report(sample.settings, folder / "report.html")
    print(f"The files in {sample.files[0].parent} show what seatline reads. Next:")
    print(f"  {command_line('explain', sample.flight, day, *sample.od, db_url=url)}")
    print(f"  {command_line('limits', sample.flight, day + timedelta(days=7), db_url=url)}")
    print("  seatline run --input FOLDER_WITH_YOUR_FILES")
