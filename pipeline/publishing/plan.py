"""Which flights a run covers, and what it should say before it starts."""

from dataclasses import dataclass
from datetime import date

import db
from db import flights, publications
from pipeline.inventory.feed import Feed
from pipeline.runs import scheduled_flights


@dataclass(frozen=True)
class Plan:
    flights: list[str]
    published_as_of: date | None
    why_nothing: str | None
    warnings: list[str]


def plan_flights(connection: db.Connection, as_of: date, flight: str | None) -> Plan:
    names = scheduled_flights(connection, as_of, date.max, flight)
    last = flights.last_departure_date(connection, flight)
    why_nothing = None
    if last is None:
        why_nothing = "the database holds no schedule. Load your files with `seatline run --input FOLDER`"
    elif not names:
        why_nothing = (
            f"the schedule{f' of {flight}' * bool(flight)} ends on {last}, before the as-of date {as_of}. "
            "Ingest a later schedule, or give an earlier --as-of"
        )
    published_as_of = publications.published_as_of(connection)
    return Plan(names, published_as_of, why_nothing, Feed(connection).warnings(as_of) if names else [])
