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
    stored_settings,
)
from pipeline.cli.printing.tables import Format, print_rows
from pipeline.cli.publishing import print_export
from pipeline.console import say, warn
from pipeline.errors import InputError

app = typer.Typer(
    help="Overrule the forecast or the limits. `seatline ingest` takes a file of overrides.",
    no_args_is_help=True,
)

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept for audit.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the money and the limits that would change. Store nothing.")
]
Now = Annotated[
    bool,
    typer.Option("--now", help="Solve its departures at once, with the last run's forecast, and export."),
]
PreviewFormat = Annotated[Format, typer.Option("--format", help="How --dry-run prints its table.")]


@app.command()
def add(
    action: Annotated[
        str,
        typer.Argument(
            metavar="ACTION",
            help="scale, close, floor, cap, cap_total, authorize, no_overbooking, sell_up or stop_sale.",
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
    at_once: Now = False,
    dry_run: DryRun = False,
    form: PreviewFormat = Format.table,
    db_url: Db = None,
) -> None:
    """Scale demand, close a class, or put a floor or cap on its limit, from the next run on.

    stop_sale takes its scope off sale at once, with no run.

    For example: seatline override add close ZZ101 --class Q --date 2027-01-03 --reason "Trade fair"
    """
    from db.results.overrides import EVERY_FLIGHT, Override, Scope
    from pipeline.actions import ordering
    from pipeline.cli.overrides.hints import say_how_it_stands, say_how_to_publish, say_what_it_does
    from pipeline.cli.overrides.previews import rehearse_order
    from pipeline.ingest.values.weekdays import read_weekdays

    if day and (first or last):
        raise InputError("give --date for one departure, or --from and --to, but not both")
    digits = None if weekdays is None else read_weekdays(weekdays)
    if weekdays is not None and digits is None:
        raise InputError(f"--weekdays {weekdays!r} is not understood: give days such as Fri,Sun or 57")
    settings, name = stored_settings(db_url), None if flight == EVERY_FLIGHT else flight
    scope = Scope(
        name, day or first, day or last, cabin, origin, destination, fare_class, digits, days_from, days_to
    )
    effective = effective or settings.today()
    new = Override(
        action.lower(), value, scope, effective, expires or date.max, reason.strip(), author or login_name()
    )
    if expires is None:
        new = ordering.with_expiry(settings, new)
    if (
        not (is_sure or dry_run)
        and sys.stdin.isatty()
        and (off_sale := ordering.check(settings, new).off_sale)
    ):
        is_sure = typer.confirm(f"This takes {off_sale:,} departures off sale. Go on?", abort=True)
    new = replace(new, is_confirmed=is_sure)
    if dry_run:
        rehearse_order(settings, new, form, at_once)
        return
    done = ordering.place(settings, new, at_once=at_once)
    say_what_it_does(done.result.order, settings.today())
    if at_once:
        say_how_it_stands(done.result)
    elif effective <= settings.today() and done.result.order.override.action != "stop_sale":
        say_how_to_publish(settings, name, effective, new.expiry_date, db_url, done.result.held)
    print_export(done)


@app.command()
def revoke(
    override_id: Annotated[int, typer.Argument(metavar="ID", help="From `seatline override list`.")],
    reason: Reason,
    as_of: Annotated[
        date | None, date_option("--as-of", "First as-of date without it. Default: today.")
    ] = None,
    author: Author = None,
    at_once: Now = False,
    dry_run: DryRun = False,
    form: PreviewFormat = Format.table,
    db_url: Db = None,
) -> None:
    """End an override before it expires. Its record stays."""
    from pipeline.actions import ordering
    from pipeline.cli.overrides.hints import say_how_it_stands, say_how_to_publish
    from pipeline.cli.overrides.previews import rehearse_order
    from pipeline.control.overrides.wording import describe

    settings = stored_settings(db_url)
    day = as_of or settings.today()
    ending = ordering.Revocation(override_id, day, reason.strip(), author or login_name())
    if dry_run:
        rehearse_order(settings, ending, form, at_once)
        return
    done = ordering.revoke(settings, ending, at_once=at_once)
    revoked, is_now = done.result.order, day <= settings.today()
    if revoked.action == "stop_sale" and is_now:
        print(f"Revoked {describe(revoked)}. It stops no sale from now on.")
    elif at_once:
        say_how_it_stands(done.result)
    else:
        print(f"Revoked {describe(revoked)} for runs from {day} on.")
        if is_now:
            say_how_to_publish(settings, revoked.scope.flight, day, date.max, db_url)
    print_export(done)


@app.command("list")
def list_overrides(
    flight: OneFlight = None,
    everything: Annotated[bool, typer.Option("--all", help="Expired and revoked ones too.")] = False,
    form: OutputFormat = Format.table,
    db_url: Db = None,
) -> None:
    """Show the overrides that are ordered or published, and which of the two each is."""
    import db
    from db.results.overrides import Scope, read_overrides
    from pipeline.control.overrides.states import states_of
    from pipeline.control.overrides.wording import describe_scope

    settings = stored_settings(db_url)
    with db.reading(db.open_database(settings.db_url)) as connection:
        stored = states_of(connection, read_overrides(connection, flight), settings.today(), flight)
    rows = [
        asdict(each.override)
        | asdict(each.override.scope)
        | {"override_id": each.override.id, "scope": describe_scope(each.override.scope)}
        | {"state": each.words if form is Format.table else each.ordered, "publication": each.words}
        for each in stored
        if everything or (each.is_current if form is Format.table else not each.has_ended)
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
        *["publication"] * (form is not Format.table),
    ]
    if rows or form is not Format.table:
        print_rows(rows, columns, form)
    for each in stored if not everything and form is not Format.table else ():
        if each.has_ended and each.published:  # as a row, it would be ordered again if this file is ingested
            warn(str(each))
    if hidden := len(stored) - len(rows):
        say(f"--all also shows {hidden:,} that expired or were revoked.")
    elif not rows:
        say("There are no overrides.")
