"""`seatline approve`, `seatline rollback` and `seatline export`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.options import Author, Db, OneFlight, login_name, parse_code
from pipeline.errors import RunError
from pipeline.text import count_of

if TYPE_CHECKING:
    from pipeline.actions.handing_over import Done
    from pipeline.actions.rolling_back import Rollback


def approve(
    flights: Annotated[list[str], typer.Argument(metavar="FLIGHT...", help="From `seatline status`.")],
    run: Annotated[
        int | None, typer.Option(metavar="N", help="Only if what is held is this run's. Safe to repeat.")
    ] = None,
    is_sure: Annotated[bool, typer.Option("--yes", help="Do not ask at a terminal.")] = False,
    author: Author = None,
    db_url: Db = None,
) -> None:
    """Show why the review held a flight's limits, and publish them."""
    from pipeline.actions import approving
    from pipeline.settings import load_settings

    settings, names = load_settings(db=db_url), list(map(parse_code, flights))
    holds = approving.holds_of(settings, names, run)
    for hold in holds:
        print(f"{hold.flight}, run {hold.run_id} as of {hold.as_of}: {hold.message}", flush=True)
    if holds and not is_sure and sys.stdin.isatty():  # no lock is held while the question waits
        typer.confirm("Publish them all the same?", abort=True)
    runs = {hold.flight: hold.run_id for hold in holds} if run is None else dict.fromkeys(names, run)
    done = approving.approve(settings, runs, author or login_name())
    for each in done.result:
        if each.as_of is None:
            since = " and rolled back since" * each.is_rolled_back
            print(f"{each.flight}: run {each.run_id} had been approved already{since}, so nothing changed.")
        else:
            print(
                f"{each.flight}: published the limits of run {each.run_id}, as of {each.as_of}, for "
                f"{count_of(each.departures, 'departure')}."
            )
    print_export(done)


def rollback(
    flight: OneFlight = None,
    to: Annotated[
        int | None, typer.Option(metavar="N", help="Undo every run after this one. Safe to repeat.")
    ] = None,
    author: Author = None,
    db_url: Db = None,
) -> None:
    """Put an earlier run's limits back, within today's seats, bookings and overrides."""
    from pipeline.actions.rolling_back import roll_back
    from pipeline.settings import load_settings

    done = roll_back(load_settings(db=db_url), flight, to, author or login_name())
    for each in done.result:
        print(_describe_rollback(each))
    if done.result:
        print("The next run replaces them, so mend the input before it.")
    else:
        print(f"Nothing that was published after run {to} is in force, so nothing changed.")
    print_export(done)


def _describe_rollback(done: "Rollback") -> str:
    text = f"{done.flight}: it had no limits before."
    if done.run_id:
        text = (
            f"{done.flight}: back to the limits of run {done.run_id}, as of {done.as_of}, less the seats "
            f"sold since, on {count_of(done.departures, 'departure')}."
        )
    if done.withdrawn:
        text += f" Withdrew {count_of(done.withdrawn, 'departure')} that only a later run had put on sale."
    return text + " Its newest limits are still held." * done.is_held


def print_export(done: "Done[Any]") -> None:
    """Exits with 1 if what follows an action has failed."""
    from pipeline.runtime.summaries import describe_export

    sys.stdout.flush()
    if done.exported:
        print(describe_export(done.exported), flush=True)
    if done.failures:
        raise RunError(f"that is stored, but {'; '.join(done.failures)}")


def export(
    out: Annotated[Path, typer.Option(metavar="PATH", help="A .csv, .json or .parquet file.")],
    changed: Annotated[
        bool, typer.Option("--changed", help="Only the departures that changed since the last export there.")
    ] = False,
    db_url: Db = None,
) -> None:
    """Write the fleet's controls for a reservation system: authorisations, ceilings and bid prices."""
    from pipeline.publishing.export import export as write
    from pipeline.runtime.summaries import describe_export
    from pipeline.settings import load_settings

    print(describe_export(write(load_settings(db=db_url), out, changed)))
