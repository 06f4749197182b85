"""`seatline db ...`"""

import typer

from pipeline.cli.options import Db

app = typer.Typer(help="Look after the database.", no_args_is_help=True)


@app.command()
def upgrade(db_url: Db = None) -> None:
    """Migrate the schema to this version's, in one transaction."""
    import db
    from pipeline.settings import load_settings

    url = load_settings(db=db_url).db_url
    before, after = db.upgrade_database(url)
    change = f"upgraded from {before} to" if before else "set up with"
    state = f"up to date at schema {after}" if before == after else f"{change} schema {after}"
    print(f"{db.display_url(url)}: {state}.")
