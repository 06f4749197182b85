"""`seatline accuracy`"""

from datetime import date
from typing import Annotated

from pipeline.cli.options import Db, OneFlight, OutputFormat, date_option
from pipeline.cli.tables import Format, print_rows
from pipeline.console import say
from pipeline.text import records

_DECIMALS = 6


def accuracy(
    first: Annotated[date | None, date_option("--from", "First departure date to score.")] = None,
    last: Annotated[date | None, date_option("--to", "Last departure date to score.")] = None,
    flight: OneFlight = None,
    db_url: Db = None,
    form: OutputFormat = Format.table,
) -> None:
    """Score stored forecasts against departures since flown, by reading date and class."""
    import db
    from pipeline.evaluation.accuracy import COLUMNS, score_forecasts
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    with db.reading(db.open_database(settings.db_url)) as connection:
        result = score_forecasts(connection, settings, first, last, flight)
    rows = records(result.table.round(_DECIMALS))
    if rows or form is not Format.table:
        print_rows(rows, COLUMNS, form)
    show = print if form is Format.table else say
    show("\n".join(result.notes))
