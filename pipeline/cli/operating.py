"""`seatline serve`, `seatline status` and `seatline prune`"""

from dataclasses import asdict
from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import Db, OutputFormat
from pipeline.cli.tables import Format, print_rows

_PRUNE_BATCH = 200  # solutions per transaction, so that a run's writes get their turn


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port of the local Prefect server.")] = 4200,
    db_url: Db = None,
) -> None:
    """Run the nightly flow on its schedule, with Prefect's UI, until stopped."""
    from pipeline.runtime import serve as serving
    from pipeline.settings import load_settings

    serving.serve(load_settings(db=db_url), port)


def status(form: OutputFormat = Format.table, db_url: Db = None) -> None:
    """Check the last run, the age of the data and the limits. Exits with 1 if something is wrong."""
    from pipeline.runtime.status import run_checks
    from pipeline.settings import load_settings

    checks = run_checks(load_settings(db=db_url))
    print_rows([asdict(check) for check in checks], ["check", "ok", "detail"], form)
    if not all(check.ok for check in checks):
        raise typer.Exit(1)


def prune(
    older_than: Annotated[int, typer.Option(min=0, metavar="DAYS", help="Age of the as-of date.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, and delete nothing.")] = False,
    db_url: Db = None,
) -> None:
    """Delete old history between reading dates. Reading dates and published limits stay."""
    import time

    import db
    from db.results import pruning
    from pipeline.console import track
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    engine = db.open_database(settings.db_url)
    before = date.fromordinal(max(1, settings.today().toordinal() - older_than))
    with db.reading(engine) as connection:
        ids = pruning.prunable(connection, before, settings.reading_dates)
    count = len(ids) if dry_run else 0
    starts = range(0, 0 if dry_run else len(ids), _PRUNE_BATCH)
    for start in track(iter(starts), len(starts), "Batches"):
        began = time.monotonic()
        with db.writing(engine) as connection:
            count += pruning.drop(
                connection, ids[start : start + _PRUNE_BATCH], before, settings.reading_dates
            )
        time.sleep(time.monotonic() - began)  # SQLite's waiting writers poll: leave them half the time
    verb = "Would delete" if dry_run else "Deleted"
    print(f"{verb} {count:,} solutions (a departure as of a date) dated before {before}.")
