"""`seatline accuracy`"""

from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import Db, OneFlight, OutputFormat, date_option
from pipeline.cli.tables import Format, print_rows
from pipeline.console import say
from pipeline.text import records

_DECIMALS = 6


def accuracy(
    first: Annotated[date | None, date_option("--from", "First departure date to score.")] = None,
    last: Annotated[date | None, date_option("--to", "Last departure date to score.")] = None,
    flight: OneFlight = None,
    legs: Annotated[
        bool, typer.Option("--legs", help="Only the table of leg totals, as for CSV or JSON.")
    ] = False,
    db_url: Db = None,
    form: OutputFormat = Format.table,
) -> None:
    """Score stored forecasts against departures since flown, by reading date: classes, and leg totals."""
    import db
    from pipeline.evaluation.accuracy import COLUMNS, score_forecasts
    from pipeline.evaluation.leg_accuracy import LEG_COLUMNS, LEG_NOTE
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    with db.reading(db.open_database(settings.db_url)) as connection:
        result = score_forecasts(connection, settings, first, last, flight)
    show, has_legs = print if form is Format.table else say, len(result.legs) > 0
    if not legs and (len(result.table) or form is not Format.table):
        print_rows(records(result.table.round(_DECIMALS)), COLUMNS, form)
    show("\n".join(result.notes))
    if has_legs if form is Format.table else legs:
        show(f"\n{LEG_NOTE}")
        print_rows(records(result.legs.round(_DECIMALS)), LEG_COLUMNS, form)
