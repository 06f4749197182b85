"""`seatline override ...`"""

import typer

from pipeline.cli.overrides.adding import add
from pipeline.cli.overrides.listing import list_overrides
from pipeline.cli.overrides.revoking import revoke

app = typer.Typer(
    help="Overrule the forecast or the limits. `seatline ingest` takes a file of overrides.",
    no_args_is_help=True,
)
app.command()(add)
app.command()(revoke)
app.command("list")(list_overrides)
