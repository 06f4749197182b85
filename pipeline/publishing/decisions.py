"""What a person can do about published limits: approve those that were held, or roll back to earlier ones."""

from collections.abc import Sequence
from datetime import date

import db
from db.connection.engine import take_turn
from db.results import publications, solutions
from pipeline.errors import InputError
from pipeline.inventory.flight import load_flight
from pipeline.inventory.limit_closures import store_limit_closures
from pipeline.inventory.stock import read_inventory
from pipeline.publishing.carrying import carry_forward, close_what_is_gone
from pipeline.publishing.plan import withdraw_departed
from pipeline.publishing.publish import put_in_force
from pipeline.settings import Settings
from pipeline.text import count_of, first_few


def approve(
    connection: db.Connection, settings: Settings, flights: Sequence[str], author: str | None
) -> list[str]:
    """Publish each flight's held limits. Returns a line on each."""
    holds, today, lines = publications.holds(connection), settings.today(), []
    if others := [name for name in flights if name not in holds]:
        held = f"Held: {first_few(list(holds))}" if holds else "No flight is held"
        raise InputError(f"nothing is held for {first_few(others)}, so nothing was approved. {held}")
    for name in dict.fromkeys(flights):
        take_turn(connection, f"flight {name}")
        entry = holds[name]
        inventory = read_inventory(connection, name, entry.as_of_date, is_today=entry.as_of_date >= today)
        count = len(publications.of_run(connection, entry.run_id, entry.as_of_date, name))
        if not count and "off_sale" not in entry.causes:
            raise InputError(f"the held limits of {name} have been pruned: type `seatline run` first")
        store_limit_closures(connection, inventory.flight, inventory.spent)
        put_in_force(connection, entry.run_id, entry.as_of_date, name)
        withdraw_departed(connection, publications.published_as_of(connection) or today, today, name)
        close_what_is_gone(connection, inventory.flight, inventory.booked)
        publications.log(
            connection, name, entry.run_id, "approved", entry.causes.split(","), entry.message, author
        )
        lines.append(
            f"{name}: published the limits of run {entry.run_id}, as of {entry.as_of_date}, for "
            f"{count_of(count, 'departure')}."
        )
    return lines


def roll_back(
    connection: db.Connection, settings: Settings, flight: str | None, author: str | None
) -> list[str]:
    """Put the limits of the run before back, less the seats sold since. Returns a line on each flight.

    With no flight given, that is done for those whose limits come from the newest run in force.
    """
    names = [name for name in sorted(publications.last_entries(connection)) if flight in (None, name)]
    stacks = {name: stack for name in names if (stack := publications.published_runs(connection, name))}
    if not stacks:
        raise InputError(
            f"no limits are published{f' for {flight}' * bool(flight)}, so there is nothing to roll back"
        )
    newest, lines, is_done = max(stack[0].run_id for stack in stacks.values()), [], False
    for name, (current, *earlier) in stacks.items():
        if current.run_id != newest:
            continue
        take_turn(connection, f"flight {name}")
        heads = (
            publications.of_run(connection, earlier[0].run_id, earlier[0].as_of_date, name)
            if earlier
            else None
        )
        if heads is None or heads.empty:
            lines.append(f"{name}: no earlier limits are stored, so those of run {newest} stay.")
            continue
        previous, stored, days = (
            earlier[0],
            load_flight(connection, name),
            publications.in_force(connection, name)["departure_date"],
        )
        heads = heads[
            heads["departure_date"].dt.date
            >= min(current.as_of_date, settings.today(), *sorted(days.dt.date)[:1])
        ]
        carry_forward(connection, stored, stored.seats_booked(date.max, is_today=True), heads)
        solutions.enter_history(connection, previous.run_id, name, previous.as_of_date)
        publications.log(
            connection, name, newest, "rolled_back", message=f"back to run {previous.run_id}", author=author
        )
        line = (
            f"{name}: back to the limits of run {previous.run_id}, as of {previous.as_of_date}, less the "
            "seats sold "
            f"since, on {count_of(len(heads), 'departure')}."
        )
        kept = int((~days.isin(heads["departure_date"])).sum())
        lines.append(
            line + f" That run had none for {count_of(kept, 'other')}, which keep theirs." * bool(kept)
        )
        is_done = True
    if not is_done:
        raise InputError(" ".join(lines))
    return lines
