"""What a run knows of one flight before it forecasts: the stored inputs, and the limits that came before."""

from dataclasses import dataclass
from datetime import date

import numpy as np

import db
from db.results.overrides import Override, read_overrides
from db.results.solutions import of_run_before
from pipeline.inventory.earlier_limits import EarlierLimits, limits_in_force, limits_of
from pipeline.inventory.feed import Feed
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.limit_closures import Spent, spent_by


@dataclass(frozen=True)
class Inventory:
    flight: Flight
    as_of: date
    is_today: bool
    booked: np.ndarray  # [D, J] seats held
    overrides: list[Override]
    feed: Feed
    in_force: EarlierLimits | None
    before: EarlierLimits | None  # those of the last run before this date
    spent: Spent | None  # what the limits in force have closed since they were published


def read_inventory(connection: db.Connection, name: str, as_of: date, *, is_today: bool) -> Inventory:
    flight = load_flight(connection, name)
    in_force = before = limits_in_force(connection, flight)
    if in_force is None or in_force.as_of >= as_of:
        before = limits_of(connection, flight, of_run_before(connection, name, as_of))
    booked, overrides = flight.seats_booked(as_of, is_today=is_today), read_overrides(connection, name)
    spent = spent_by(connection, flight.known_at(as_of), as_of)
    return Inventory(flight, as_of, is_today, booked, overrides, Feed(connection), in_force, before, spent)
