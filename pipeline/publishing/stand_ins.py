"""Limits for the new departures of a held flight, from its inputs less what the review would not believe."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.control.overrides.enforcing import likely_slips
from pipeline.control.solve import Solved, solve
from pipeline.forecast.demand import Fit
from pipeline.inventory.earlier_limits import EarlierLimits
from pipeline.inventory.flight import Pool
from pipeline.inventory.run_inputs import Inventory
from pipeline.publishing.review_checks import cabin_sizes, is_fare_off, is_size_off
from pipeline.settings import Settings


def solve_stand_ins(settings: Settings, inventory: Inventory, fit: Fit) -> tuple[Inventory, Solved] | None:
    """None if every upcoming departure has limits.

    A doubtful fare is taken to be the latest in force, and a doubtful aircraft the largest in force.
    """
    flight, old, as_of = inventory.flight, inventory.in_force, inventory.as_of
    new = np.setdiff1d(flight.upcoming(as_of), inventory.published)
    if not len(new):
        return None
    if (
        old is None
    ):  # only seats that cannot be placed hold a flight's first limits, and the rule withholds those
        solved = solve(settings, inventory, fit, new)
        return (inventory, solved) if solved.pools else None
    latest = pd.DataFrame(old.fare).ffill().to_numpy()[-1]
    doubtful = likely_slips(inventory.overrides, flight, as_of)
    believed = replace(
        inventory,
        flight=replace(
            flight,
            fares=np.where(is_fare_off(flight.fares, old), latest, flight.fares),
            pools=[_with_known_aircraft(pool, old) for pool in flight.pools],
        ),
        booked=np.maximum(inventory.booked, flight.seats_booked(old.as_of)),
        overrides=[each for each in inventory.overrides if each.id not in doubtful],
    )
    solved = solve(settings, believed, fit, new)
    return (believed, solved) if solved.pools else None


def _with_known_aircraft(pool: Pool, old: EarlierLimits) -> Pool:
    low, high = (sizes.get(pool.cabin, np.nan) for sizes in cabin_sizes(old))
    is_too_large = is_size_off(pool.capacity, low, high) & (pool.capacity > high)
    return replace(pool, capacity=np.where(is_too_large, high, pool.capacity).astype(np.int64))
