"""`seatline approve`, `seatline rollback` and `seatline export`"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli.options import Author, Db, OneFlight, login_name, parse_code


def approve(
    flights: Annotated[list[str], typer.Argument(metavar="FLIGHT...", help="From `seatline status`.")],
    author: Author = None,
    db_url: Db = None,
) -> None:
    """Publish limits that the review held back."""
    from pipeline.publishing import decisions

    _decide(db_url, decisions.approve, list(map(parse_code, flights)), author or login_name())


def rollback(flight: OneFlight = None, author: Author = None, db_url: Db = None) -> None:
    """Put the previous run's limits back, less the seats sold since."""
    from pipeline.publishing import decisions

    _decide(db_url, decisions.roll_back, flight, author or login_name())
    print("The next run replaces them, so mend the input before it.")


def _decide(db_url: str | None, decision: Callable[..., list[str]], *arguments: Any) -> None:
    """In one transaction, and never beside a run."""
    import db
    from pipeline.runs import take_lock
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    with take_lock(settings, "run"):
        with db.writing(db.open_database(settings.db_url)) as connection:
            lines = decision(connection, settings, *arguments)
        print("\n".join(lines), flush=True)
        if settings.export_to:
            export(settings.export_to, settings.export_changed_only, db_url)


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
