"""`seatline ingest`"""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Db
from pipeline.console import warn


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, or folders of them.")],
    db_url: Db = None,
) -> None:
    """Load input files. The columns tell their kind; each goes in whole or not at all."""
    from pipeline import launch
    from pipeline.settings import load_settings
    from pipeline.summaries import command_line, describe_file

    for report in launch.ingest(load_settings(db=db_url), paths):
        for message in report.warnings:
            warn(message)
        print(describe_file(report), flush=True)
    print(f"Next: {command_line('run', db_url=db_url)}")
