"""`seatline backtest`"""

from typing import Annotated

import typer

from pipeline.cli.options import Db, FirstDeparture, LastDeparture, OneFlight, OutputFormat
from pipeline.cli.tables import Format, print_rows
from pipeline.console import say
from pipeline.text import records


def backtest(
    first: FirstDeparture,
    last: LastDeparture,
    flight: OneFlight = None,
    seed: Annotated[int, typer.Option(min=0, help="For the demand that was turned away.")] = 0,
    capacity: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Replay the real requests alone, with this share of each leg's seats."
        ),
    ] = None,
    cost: Annotated[
        float | None,
        typer.Option(
            "--denied-boarding-cost",
            metavar="AMOUNT",
            help="Try overbooking too, at this cost for each passenger denied.",
        ),
    ] = None,
    db_url: Db = None,
    form: OutputFormat = Format.table,
) -> None:
    """Replay past departures under each policy, and compare what they would have earned."""
    import db
    from db.results.backtests import read_outcomes
    from pipeline.evaluation.backtest.comparison import compare
    from pipeline.runtime import launch
    from pipeline.runtime.summaries import describe_run
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url, denied_boarding_cost=cost)
    summary = launch.backtest(settings, first, last, flight, seed, capacity)
    for note in summary.notes:
        say(f"{note.severity}: {note}")
    with db.reading(db.open_database(settings.db_url)) as connection:
        outcomes = read_outcomes(connection, summary.run.id)
    lines = [describe_run(summary)]
    if len(outcomes):
        comparison = compare(outcomes, settings.policy_of, capacity)
        print_rows(records(comparison.table), list(comparison.table), form)
        lines += comparison.notes
    elif form is Format.json:
        print("[]")
    (print if form is Format.table else say)("\n".join(lines))
    if summary.errors:
        raise typer.Exit(1)
