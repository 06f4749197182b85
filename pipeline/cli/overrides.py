"""`seatline override ...`"""

import sys
from dataclasses import asdict, fields, replace
from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import (
    Author,
    Db,
    OneFlight,
    OutputFormat,
    code_option,
    date_option,
    login_name,
    parse_code,
)
from pipeline.cli.previewing import print_preview
from pipeline.cli.tables import Format, print_rows
from pipeline.console import say, warn
from pipeline.errors import InputError
from pipeline.text import count_of

app = typer.Typer(
    help="Overrule the forecast or the limits. `seatline ingest` takes a file of overrides.",
    no_args_is_help=True,
)

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept for audit.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the limits that would change, and store nothing.")
]
PreviewFormat = Annotated[Format, typer.Option("--format", help="How --dry-run prints its table.")]


@app.command()
def add(
    action: Annotated[
        str,
        typer.Argument(
            metavar="ACTION",
            help="scale, close, floor, cap, cap_total, authorize, no_overbooking or sell_up.",
        ),
    ],
    flight: Annotated[
        str, typer.Argument(parser=parse_code, metavar="FLIGHT", help="Or '*' for every flight.")
    ],
    reason: Reason,
    expires: Annotated[
        date | None,
        date_option("--expires", "Last as-of date in force. Default: the last departure in scope."),
    ] = None,
    value: Annotated[float | None, typer.Argument(metavar="VALUE", help="The factor, or the seats.")] = None,
    day: Annotated[date | None, date_option("--date", "Only this departure.")] = None,
    first: Annotated[date | None, date_option("--from", "First departure date.")] = None,
    last: Annotated[date | None, date_option("--to", "Last departure date.")] = None,
    weekdays: Annotated[
        str | None, typer.Option(metavar="DAYS", help="Only departures on these, such as Fri,Sun or 57.")
    ] = None,
    days_from: Annotated[
        int | None, typer.Option(metavar="N", help="Only while departure is at least N days away.")
    ] = None,
    days_to: Annotated[
        int | None, typer.Option(metavar="N", help="Only while departure is at most N days away.")
    ] = None,
    fare_class: Annotated[str | None, code_option("--class", "Required to close, floor or cap.")] = None,
    origin: Annotated[str | None, code_option("--origin", "Only ODs from here.")] = None,
    destination: Annotated[str | None, code_option("--destination", "Only ODs to here.")] = None,
    cabin: Annotated[str | None, code_option("--cabin", "Only this cabin.")] = None,
    effective: Annotated[date | None, date_option("--effective", "First as-of date. Default: today.")] = None,
    author: Author = None,
    is_sure: Annotated[
        bool, typer.Option("--yes", help="It is meant to take many departures off sale.")
    ] = False,
    dry_run: DryRun = False,
    form: PreviewFormat = Format.table,
    db_url: Db = None,
) -> None:
    """Scale demand, close a class, or put a floor or cap on its limit, from the next run on.

    For example: seatline override add close ZZ101 --class Q --date 2027-01-03 --reason "Trade fair"
    """
    import db
    from db.results.overrides import EVERY_FLIGHT, Override, Scope
    from pipeline.cli.override_hints import publishing_run, say_how_to_publish
    from pipeline.control.overrides.orders import Orders
    from pipeline.control.overrides.wording import describe
    from pipeline.ingest.weekdays import read_weekdays
    from pipeline.publishing.preview import preview_run
    from pipeline.settings import load_settings

    if day and (first or last):
        raise InputError("give --date for one departure, or --from and --to, but not both")
    digits = None if weekdays is None else read_weekdays(weekdays)
    if weekdays is not None and digits is None:
        raise InputError(f"--weekdays {weekdays!r} is not understood: give days such as Fri,Sun or 57")
    settings, name = load_settings(db=db_url), None if flight == EVERY_FLIGHT else flight
    scope = Scope(
        name, day or first, day or last, cabin, origin, destination, fare_class, digits, days_from, days_to
    )
    effective = effective or settings.today()
    new = Override(
        action.lower(), value, scope, effective, expires or date.max, reason.strip(), author or login_name()
    )
    engine = db.open_database(settings.db_url)
    if expires is None:
        with db.writing(engine) as connection:
            new = Orders(connection, settings).until_last_departure(new)
    if not (is_sure or dry_run) and sys.stdin.isatty():
        with db.writing(engine) as connection:  # no lock is held while the question waits
            off_sale = Orders(connection, settings).place(new).off_sale
            connection.rollback()
        if off_sale:
            is_sure = typer.confirm(f"This takes {off_sale:,} departures off sale. Go on?", abort=True)
    with db.writing(engine) as connection:
        placed = Orders(connection, settings).place(replace(new, is_confirmed=is_sure))
        run = publishing_run(connection, settings, name, effective, new.expiry_date)
        if dry_run:
            print_preview(
                preview_run(connection, settings, run.as_of if run else effective, name, publish=True), form
            )
            connection.rollback()
            return
    departures = count_of(sum(placed.departures.values()), "departure")
    period = f"from {effective} through {new.expiry_date}"
    print(f"Stored {describe(placed.override)}: {departures}, for runs {period}.")
    if placed.off_sale and not is_sure:
        warn(
            f"it takes {placed.off_sale:,} departures off sale, so a run may hold it for approval. For one "
            "departure, revoke it and give --date. If it is meant, add it again with --yes"
        )
    for old in placed.replaced:
        print(f"It replaces {describe(old)}.")
    if placed.override.action == "cap_total":
        print("Limits nest, so on each OD the seats held in this class and cheaper ones count.")
    if new.action in ("close", "cap"):
        print("Limits nest, so it holds for cheaper classes too.")
    if new.action in ("floor", "cap"):
        print("It bounds the seats still to be sold, and each run counts them afresh.")
    if new.action == "cap":
        print("To cap the total that is sold, use cap_total.")
    if effective <= settings.today():
        say_how_to_publish(run, db_url)


@app.command()
def revoke(
    override_id: Annotated[int, typer.Argument(metavar="ID", help="From `seatline override list`.")],
    reason: Reason,
    as_of: Annotated[
        date | None, date_option("--as-of", "First as-of date without it. Default: today.")
    ] = None,
    author: Author = None,
    dry_run: DryRun = False,
    form: PreviewFormat = Format.table,
    db_url: Db = None,
) -> None:
    """End an override before it expires. Its record stays."""
    import db
    from pipeline.cli.override_hints import publishing_run, say_how_to_publish
    from pipeline.control.overrides.orders import Orders
    from pipeline.control.overrides.wording import describe
    from pipeline.publishing.preview import preview_run
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    day = as_of or settings.today()
    with db.writing(db.open_database(settings.db_url)) as connection:
        revoked = Orders(connection, settings).revoke(
            override_id, day, author or login_name(), reason.strip()
        )
        name = revoked.scope.flight
        run = publishing_run(connection, settings, name, day, date.max)
        if dry_run:
            print_preview(
                preview_run(connection, settings, run.as_of if run else day, name, publish=True), form
            )
            connection.rollback()
            return
    print(f"Revoked {describe(revoked)} for runs from {day} on.")
    if day <= settings.today():
        say_how_to_publish(run, db_url)


@app.command("list")
def list_overrides(
    flight: OneFlight = None,
    everything: Annotated[bool, typer.Option("--all", help="Expired and revoked ones too.")] = False,
    form: OutputFormat = Format.table,
    db_url: Db = None,
) -> None:
    """Show the overrides that are in force or still to start."""
    import db
    from db.results.overrides import Scope, read_overrides
    from pipeline.control.overrides.wording import describe_scope, state_of
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    with db.reading(db.open_database(settings.db_url)) as connection:
        stored, today = read_overrides(connection, flight), settings.today()
    rows = [
        asdict(each)
        | asdict(each.scope)
        | {"override_id": each.id, "state": state_of(each, today), "scope": describe_scope(each.scope)}
        for each in stored
        if everything or each.last_date >= max(today, each.effective_date)
    ]
    scope = ["scope"] if form is Format.table else [field.name for field in fields(Scope)]
    last = [name for name in scope if name in ("weekdays", "days_from", "days_to")]  # scripts count columns
    columns = [
        "override_id",
        "state",
        "action",
        "value",
        *(name for name in scope if name not in last),
        "effective_date",
        "expiry_date",
        "author",
        "reason",
        *last,
    ]
    if rows or form is not Format.table:
        print_rows(rows, columns, form)
    if hidden := len(stored) - len(rows):
        say(f"--all also shows {hidden:,} that expired or were revoked.")
    elif not rows:
        say("There are no overrides.")
