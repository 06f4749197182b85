"""How often the review holds a flight whose inputs are sound, night after night.

Run: python -m benchmarks.false_holds [--resort DATA/resort]

A synthetic year has seasons, summer fares, a sale, aircraft swaps and cancelled departures. Each night's
limits are reviewed against the night before's, in memory. Demand is refitted weekly. Then come
three weeks of whole runs around going live, and around loading the next season.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.report import print_table, print_targets
from benchmarks.stored_flight import StoredFlight, stored_files, stored_frames
from benchmarks.turning_points import going_live, next_season
from pipeline.control.solve import Solved, solve
from pipeline.forecast.demand import Fit, theta_of
from pipeline.inventory.earlier_limits import EarlierLimits
from pipeline.inventory.flight import Flight
from pipeline.inventory.run_inputs import Inventory
from pipeline.publishing.review import review
from pipeline.simulation import make_market, simulate_flight

START, DAY = date(2025, 1, 6), timedelta(days=1)
Case = Path | tuple[int, int, int] | Callable[[], tuple[int, list[str]]]


def with_changes(flight: Flight, random: np.random.Generator) -> Flight:
    """A swap to twice or half the seats, a cancelled departure, and at times a week at 40% of the fare."""
    (pool,), fares = flight.pools, flight.fares.copy()
    capacity, (swapped, cancelled, on_sale) = pool.capacity.copy(), random.integers(len(fares), size=3)
    capacity[swapped], capacity[cancelled] = capacity[swapped] * random.choice([0.5, 1.3, 2]), 0
    fares[on_sale : on_sale + 7] *= random.choice([1, 1, 0.4])
    return replace(flight, pools=[replace(pool, capacity=capacity)], fares=fares)


def as_in_force(inventory: Inventory, solved: Solved) -> EarlierLimits:
    limit = np.full(inventory.booked.shape, np.nan)
    for own in solved.pools:
        limit[own.seats.cells] = np.where(own.limits.on_sale, own.limits.booking_limit, np.nan)
    days, legs = np.flatnonzero(~np.isnan(limit).all(axis=1)), solved.solutions.legs
    fares = np.where(np.isnan(limit), np.nan, inventory.flight.fares)
    legs = legs.assign(departure=days[legs["departure"]])
    return EarlierLimits(inventory.as_of, limit, fares, inventory.booked, legs, np.zeros_like(limit))


def nights(stored: StoredFlight, first: date, last: date, is_changed: bool) -> tuple[int, list[str]]:
    forecaster, random, in_force, held = stored.forecaster(), np.random.default_rng(0), None, []
    count = (last - first).days
    for night in range(count + 1):
        as_of = first + night * DAY
        flight = with_changes(stored.flight, random) if is_changed else stored.flight
        if night % 7 == 0:
            theta = forecaster.fit(as_of).theta
        fit = Fit(theta_of(flight, theta.model, theta.shows, as_of, flight.upcoming(as_of)), [])
        inventory = Inventory(
            flight, as_of, False, flight.seats_booked(as_of), [], forecaster.feed, in_force, None, None
        )
        solved = solve(stored.settings, inventory, fit)
        held += [
            f"{as_of}: {verdict.why_held}"
            for verdict in [review(stored.connection, inventory, fit, solved)]
            if verdict.holds
        ]
        in_force = as_in_force(inventory, solved)
    return count, held


def measure(case: Case) -> tuple[int, list[str]]:
    if callable(case):
        return case()
    if isinstance(case, Path):
        with stored_files(case, "RESORT") as stored:
            return nights(stored, date(2015, 9, 14), date(2017, 8, 21), is_changed=False)
    market = replace(make_market("ZZ1", *case, 1.1), summer_fare_factor=1.4)
    frames = simulate_flight(market, START - 120 * DAY, START + 455 * DAY, START + 366 * DAY)
    with stored_frames(frames, "ZZ1") as stored:
        return nights(stored, START, START + 365 * DAY, is_changed=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--resort", type=Path)
    cases: dict[str, Case] = {"Hotel": path} if (path := parser.parse_args().resort) else {}
    cases |= {"Synthetic, 1 leg of 19 seats": (1, 19, 3), "Synthetic, 2 legs of 120": (2, 120, 4)}
    for demand, policy in ((1.1, "partitioned"), (3, "partitioned"), (6, "network")):
        cases[f"Synthetic, going live with `{policy}` and demand for {demand} times the seats"] = partial(
            going_live, demand, policy
        )
    for days in (3, 14):
        cases[f"Synthetic, next season loaded {days} days before it starts"] = partial(next_season, days)
    with ProcessPoolExecutor() as pool:
        results = dict(zip(cases, pool.map(measure, cases.values()), strict=True))
    print_table(
        "False holds",
        ["Data", "Nights", "Held"],
        ([name, count, len(held)] for name, (count, held) in results.items()),
    )
    print("", *(line for _, held in results.values() for line in held[:8]), sep="\n")
    return print_targets(
        {f"{name}: at most 1 in 500": 500 * len(held) <= count for name, (count, held) in results.items()}
    )


if __name__ == "__main__":
    sys.exit(main())
