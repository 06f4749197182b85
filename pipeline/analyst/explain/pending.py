"""What has been decided or found for a departure, and is not in its published limits."""

from datetime import date

import db
from db import views
from db.results.overrides import read_overrides
from pipeline.text import sentence


def pending(connection: db.Connection, flight: str, day: date, today: date) -> list[str]:
    found = [
        f"{flight} is held, so these limits are older. {why}"
        for why in views.hold_on(connection, flight, day)
    ]
    if overrides := read_overrides(connection, flight):
        from pipeline.control.overrides.states import states_of  # slow to import, and `limits` must be quick

        states = states_of(connection, overrides, today, flight, day)
        found += [f"{sentence(str(each))}." for each in states if not each.is_settled]
    return found
