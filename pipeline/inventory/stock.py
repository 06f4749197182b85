"""What a run knows of one flight before it forecasts: the stored inputs, and the limits that came before."""

from dataclasses import dataclass
from datetime import date

import numpy as np

import db
from db.overrides import Override, read_overrides
from db.solutions import run_before
from pipeline.inventory.earlier_limits import EarlierLimits, limits_of_run
from pipeline.inventory.feed import Feed
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.limit_closures import Spent, closed_by_limits_in_force


@dataclass(frozen=True)
class Inventory:
    flight: Flight
    as_of: date
    is_today: bool
    booked: np.ndarray  # [D, J] seats held
    overrides: list[Override]
    feed: Feed
    before: EarlierLimits | None  # those of the last run before this date
    spent: Spent | None  # what the limits in force have closed since they were published


def read_inventory(connection: db.Connection, name: str, as_of: date, *, is_today: bool) -> Inventory:
    flight, last_run = load_flight(connection, name), run_before(connection, name, as_of)
    before = limits_of_run(connection, flight, last_run) if last_run else None
    spent = closed_by_limits_in_force(connection, flight.known_at(as_of), as_of, before)
    booked = flight.seats_booked(as_of, is_today=is_today)
    return Inventory(
        flight, as_of, is_today, booked, read_overrides(connection, name), Feed(connection), before, spent
    )
