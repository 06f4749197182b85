"""What has been decided or found for a departure, and is not in its published limits."""

from datetime import date

import db
from db.results import publication_log
from db.results.overrides import read_overrides
from pipeline.text import sentence


def pending(connection: db.Connection, flight: str, day: date, today: date) -> list[str]:
    found = []
    if (entry := publication_log.last_verdict(connection, flight)) and entry.action == "held":
        found.append(f"{flight} is held since run {entry.run_id}, so these limits are older. {entry.message}")
    if overrides := read_overrides(connection, flight):
        from pipeline.control.overrides.states import states_of  # slow to import, and `limits` must be quick

        states = states_of(connection, overrides, today, flight, day)
        found += [f"{sentence(str(each))}." for each in states if not each.is_settled]
    return found
