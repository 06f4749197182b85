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

_QUICK_BACKTEST = {
    "backtest_daily": False,
    "backtest_refit_days": 56,
    "reading_dates": (330, 120, 56, 35, 21, 14, 7, 3, 1),
}


def demo(
    folder: Annotated[Path, typer.Option("--dir", help="Where its files and database go.")] = Path(
        "seatline-demo"
    ),
    db_url: Annotated[
        str | None, typer.Option("--db", metavar="URL", help="An empty database to use instead of its own.")
    ] = None,
) -> None:
    """Make a synthetic airline and run the whole job on it, in a database of its own."""
    from pipeline.runtime.compiling import compiling

    say("Making a synthetic airline. The first start also compiles the optimiser.")
    with compiling() as (partitioned, network):
        from pipeline.runtime import launch
        from pipeline.runtime.summaries import command_line, describe_file
        from pipeline.simulation.demo import prepare_demo

        sample = prepare_demo(folder, db_url)
        for report in launch.load_files(sample.settings, sample.files):
            print(describe_file(report), flush=True)
        partitioned.result()
        for days_ago in (7, 0):  # an earlier run gives the limits a history
            print_summary(launch.nightly(sample.settings, sample.today - timedelta(days=days_ago)))
        url, day = sample.settings.db_url, sample.today + timedelta(days=14)
        print()
        limits(sample.flight, day, url)
        network.result()
    print("\nWhat each policy would have earned in the last two weeks, updating its limits nine times:")
    quick = sample.settings.model_copy(update=_QUICK_BACKTEST)
    print_backtest(
        quick, sample.today - timedelta(days=14), sample.today, None, 0, Format.table, fleet_only=True
    )
    print()
    print_report(sample.settings, folder / "report.html")
    print(f"The files in {sample.files[0].parent} show what seatline reads. Next:")
    print(f"  {command_line('explain', sample.flight, day, *sample.od, db_url=url)}")
    print(f"  {command_line('limits', sample.flight, day + timedelta(days=7), db_url=url)}")
    print("  seatline run --input FOLDER_WITH_YOUR_FILES")
