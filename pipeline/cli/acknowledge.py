"""`seatline acknowledge`"""

from typing import Annotated

import typer

from pipeline.cli.options import Author, DateArgument, Db, FlightArgument, login_name
from pipeline.errors import InputError


def acknowledge(
    flight: FlightArgument,
    day: DateArgument,
    alert: Annotated[str | None, typer.Option(metavar="NAME", help="Only this kind. Default: all.")] = None,
    author: Author = None,
    db_url: Db = None,
) -> None:
    """Hide a departure's alerts until the stake grows by half, or they go away and come back."""
    import db
    from db.results import acknowledgements
    from pipeline.settings import load_settings

    with db.writing(db.open_database(load_settings(db=db_url).db_url)) as connection:
        shown = acknowledgements.shown(connection, flight, day)
        asked = [row for row in shown if alert is None or row.alert == alert.strip().lower()]
        if not asked:
            names = ", ".join(sorted({row.alert for row in shown}))
            what = f"no alert {alert!r}. It shows: {names}" if shown else "no alert"
            raise InputError(f"{flight} on {day} shows {what}")
        staying = ", ".join(sorted({row.alert for row in asked} & acknowledgements.FAULTS))
        rows = [row for row in asked if row.alert not in acknowledgements.FAULTS]
        if not rows:
            raise InputError(f"{staying} cannot be acknowledged: it stays until its cause is mended")
        acknowledgements.store(connection, rows, author or login_name())
    print(f"{flight} on {day}: {', '.join(sorted({row.alert for row in rows}))} hidden until things change.")
    if staying:
        print(f"Shown until the cause is mended: {staying}.")
