"""`seatline accuracy`"""

from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import Db, OneFlight, OutputFormat, date_option, stored_settings
from pipeline.cli.tables import Format, print_rows, wrapped
from pipeline.console import say
from pipeline.errors import InputError
from pipeline.text import records

_DECIMALS = 6


def accuracy(
    first: Annotated[date | None, date_option("--from", "First departure date to score.")] = None,
    last: Annotated[date | None, date_option("--to", "Last departure date to score.")] = None,
    flight: OneFlight = None,
    legs: Annotated[
        bool, typer.Option("--legs", help="Only the table of leg totals, as for CSV or JSON.")
    ] = False,
    shows: Annotated[bool, typer.Option("--shows", help="Only the table of show rates.")] = False,
    by_class: Annotated[
        bool, typer.Option("--by-class", help="Each class's rows too. CSV and JSON always have them.")
    ] = False,
    db_url: Db = None,
    form: OutputFormat = Format.table,
) -> None:
    """Score stored forecasts against departures since flown, by reading date: classes, and leg totals."""
    import db
    from pipeline.evaluation.accuracy import ALL, COLUMNS, score_forecasts
    from pipeline.evaluation.leg_accuracy import LEG_COLUMNS, LEG_NOTE
    from pipeline.evaluation.show_accuracy import SHOW_COLUMNS, SHOW_NOTE
    from pipeline.evaluation.verdicts import verdict_on

    if legs and shows and form is not Format.table:
        raise InputError("CSV and JSON hold one table: give --legs or --shows")
    settings = stored_settings(db_url)
    with db.reading(db.open_database(settings.db_url)) as connection:
        result = score_forecasts(connection, settings, first, last, flight)
    show, is_table = print if form is Format.table else say, form is Format.table
    table, notes = result.table, result.notes
    if verdict := verdict_on(result):
        show(wrapped([*verdict, ""]))
    if is_table and not by_class and len(table):
        table, notes = table[table["fare_class"] == ALL], [*notes, "--by-class adds each class's rows."]
    if not (legs or shows) and (len(table) or not is_table):
        print_rows(records(table.round(_DECIMALS)), COLUMNS, form)
    show("\n".join(notes))
    others = (legs, result.legs, LEG_COLUMNS, LEG_NOTE), (shows, result.shows, SHOW_COLUMNS, SHOW_NOTE)
    for is_asked, table, columns, note in others:
        if is_asked or (is_table and len(table) and not (legs or shows)):
            show(f"\n{note}")
            print_rows(records(table.round(_DECIMALS)), columns, form)
