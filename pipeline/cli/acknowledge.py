"""`seatline acknowledge`"""

from typing import Annotated

import typer

from pipeline.cli.options import Author, DateArgument, Db, FlightArgument, login_name, stored_settings


def acknowledge(
    flight: FlightArgument,
    day: DateArgument,
    alert: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this kind of alert. Default: all.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why. Colleagues see it.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the acknowledgement back.")] = False,
    author: Author = None,
    db_url: Db = None,
) -> None:
    """Hide a departure's alerts until the stake grows by half, or they go away and come back."""
    from pipeline.actions import acknowledging

    settings, author = stored_settings(db_url), author or login_name()
    subject = acknowledging.Subject(flight, day, alert and alert.strip().lower())
    if undo:
        print(f"{subject}: {', '.join(acknowledging.take_back(settings, subject, author))} shown again.")
        return
    done = acknowledging.acknowledge(settings, subject, author, reason)
    print(f"{subject}: {', '.join(done.hidden)} hidden until things change.")
    if done.staying:
        print(f"Shown until the cause is mended: {', '.join(done.staying)}.")
