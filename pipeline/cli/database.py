"""`seatline db ...`"""

import typer

from pipeline.cli.options import Db
from pipeline.cli.publishing import print_export

app = typer.Typer(help="Look after the database.", no_args_is_help=True)


@app.command()
def upgrade(db_url: Db = None) -> None:
    """Migrate the schema to this version's, in one transaction."""
    import db
    from pipeline.actions import upgrading
    from pipeline.settings import load_settings

    settings = load_settings(db=db_url)
    done = upgrading.upgrade(settings)
    before, after = done.result
    change = f"upgraded from {before} to" if before else "set up with"
    state = f"up to date at schema {after}" if before == after else f"{change} schema {after}"
    print(f"{db.display_url(settings.db_url)}: {state}.")
    print_export(done)
