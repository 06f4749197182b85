"""`seatline ingest`"""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.options import Db, SkipBadRows
from pipeline.console import warn
from pipeline.errors import InputError
from pipeline.text import count_of

if TYPE_CHECKING:
    from pipeline.ingest import FileReport


def ingest(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="Files, or folders of them.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file is understood, and store nothing.")
    ] = False,
    skip_bad_rows: SkipBadRows = False,
    force: Annotated[
        bool, typer.Option("--force", help="Take the files for the newest data, even known ones.")
    ] = False,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back the last file, and restore what it replaced.")
    ] = False,
    db_url: Db = None,
) -> None:
    """Load input files. The columns tell their kind; each goes in whole or not at all."""
    from pipeline.cli.hints import next_run
    from pipeline.ingest.rehearsal import rehearse
    from pipeline.runtime import launch
    from pipeline.settings import load_settings

    if undo == bool(paths):
        raise InputError("give files or folders to ingest, or --undo alone to take back the last file")
    settings = load_settings(db=db_url, skip_bad_rows=skip_bad_rows or None, force=force or None)
    if undo:
        _undo(settings.db_url, settings.today(), dry_run)
    elif dry_run:
        rehearse(paths or [], settings, _show)
    else:
        for report in launch.load_files(settings, paths or []):
            _show(report.path, {}, report)
    print("Dry run: nothing was stored." if dry_run else f"Next: {next_run(settings, None, db_url=db_url)}")


def _show(path: Path, understood: dict[str, str], report: "FileReport | None") -> None:
    from pipeline.runtime.summaries import describe_file

    for message in report.warnings if report else ():
        warn(message)
    print(describe_file(report) if report else f"{path}: refused", flush=True)
    for name, text in understood.items():
        print(f"  {name}: {text}", flush=True)


def _undo(url: str, today: date, dry_run: bool) -> None:
    import db
    from db.inputs.input_files import undo_last_file

    with db.writing(db.open_database(url)) as connection:
        file = undo_last_file(connection, today)
        if dry_run:
            connection.rollback()
    if file is None:
        raise InputError("no file was ingested, so there is nothing to undo")
    if not file.is_undone:
        raise InputError(f"{file.name} is further back than the setting undo_depth, and cannot be undone")
    print(
        f"{'Would take' if dry_run else 'Took'} back {file.name}: {count_of(file.removed, 'row')} of "
        f"{file.kind} removed, {file.restored:,} restored. Published limits change with the next run."
    )
