"""`seatline explain`"""

import shutil
import textwrap
from collections.abc import Iterable
from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import (
    DateArgument,
    Db,
    FlightArgument,
    OutputFormat,
    code_option,
    date_option,
    parse_code,
)
from pipeline.cli.tables import Format, print_rows
from pipeline.text import count_of, records

_COLUMNS = ["fare_class", "fare", "next_seat_value", "booking_limit", "mean", "variance", "method"]


def explain(
    flight: FlightArgument,
    day: DateArgument,
    origin: Annotated[str, typer.Argument(parser=parse_code, metavar="ORIGIN", help="Where the OD starts.")],
    destination: Annotated[
        str, typer.Argument(parser=parse_code, metavar="DESTINATION", help="Where it ends.")
    ],
    cabin: Annotated[str | None, code_option("--cabin", "Only this cabin.")] = None,
    as_of: Annotated[date | None, date_option("--as-of", "Explain that day's limits, from history.")] = None,
    db_url: Db = None,
    form: OutputFormat = Format.table,
) -> None:
    """Say why each class of an OD is open or closed, and what changed since the last run."""
    import db
    from db.results.readings import read_alerts
    from pipeline.analyst.explain import story
    from pipeline.analyst.explain.on_sale import on_sale_now
    from pipeline.analyst.explain.reading import readings_of
    from pipeline.analyst.explain.reasons import class_reasons
    from pipeline.settings import load_settings

    with db.reading(db.open_database(load_settings(db=db_url).db_url)) as connection:
        found = readings_of(connection, flight, day, (origin, destination), cabin, as_of)
        alerts = records(read_alerts(connection, flight, day, day))
        on_sale = [list(on_sale_now(connection, flight, day, now)) for now, _ in found]
    if form is not Format.table:
        rows = [row for now, _ in found for row in records(class_reasons(now).round({"next_seat_value": 4}))]
        print_rows(rows, ["cabin", "origin", "destination", *_COLUMNS, "why"], form)
        return
    for position, (now, before) in enumerate(found):
        head, rows = now.head, records(class_reasons(now))
        print("\n" * bool(position) + f"{flight} on {day}, {origin}-{destination}, cabin {now.cabin}")
        days = count_of(head.days_to_departure, "day")
        print(f"As of {now.as_of}, {days} before departure ({head.run_kind} {head.run_id}, {head.policy})")
        _section("On sale now", on_sale[position])
        _section("Seats", story.seats(now))
        print()
        print_rows(rows, _COLUMNS, form)
        title = "Why the run set these limits" if on_sale[position] else "Why"
        _section(title, (story.verdict(r["fare_class"], r["booking_limit"], r["why"]) for r in rows))
        _section("Forecast", story.methods(now))
        _section("Overrides", story.overrides(now))
        if before:
            title = f"Since {before.head.run_kind} {before.head.run_id}, as of {before.as_of}"
            _section(title, list(story.changes(now, before)) or ["Nothing changed."])
        else:
            _section("Since the last run", ["No earlier run has limits for it."])
        own = [each for each in alerts if head.is_published and each["cabin"] in (None, now.cabin)]
        where = (f" {each['origin']}-{each['destination']}" * bool(each["origin"]) for each in own)
        _section(
            "Alerts",
            (f"{each['alert']}{ends}: {each['message']}" for each, ends in zip(own, where, strict=True)),
        )


def _section(title: str, lines: Iterable[str]) -> None:
    """Wrapped in a terminal. A pipe gets each sentence on one line."""
    width = shutil.get_terminal_size((10_000, 0)).columns
    wrapped = [
        textwrap.fill(line, width, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False)
        for line in lines
    ]
    if wrapped:
        print("", title, *wrapped, sep="\n")
