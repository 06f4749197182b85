"""The options that `override add` and `override revoke` share."""

from typing import Annotated

import typer

from pipeline.cli.printing.tables import Format

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept for audit.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the money and the limits that would change. Store nothing.")
]
Now = Annotated[
    bool,
    typer.Option("--now", help="Solve its departures at once, with the last run's forecast, and export."),
]
PreviewFormat = Annotated[Format, typer.Option("--format", help="How --dry-run prints its table.")]
