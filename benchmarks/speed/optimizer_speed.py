"""`solve_departures` beside a NumPy recursion plus a HiGHS LP, from θ to limits, on synthetic flights.

Run: python -m benchmarks.speed.optimizer_speed
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse, stats
from scipy.optimize import linprog

from benchmarks.options import parser_for
from benchmarks.report import print_targets, publish
from benchmarks.size import sized
from optimizer import solve_departures

LEAST_SPEEDUP = 100
SECONDS_PER_FLIGHT = sized(6, 0)


@dataclass(frozen=True)
class Flight:
    """`seats` is [legs], `spans` [ODs, 2], and the rest [ODs, classes], dearest first."""

    seats: np.ndarray
    spans: np.ndarray
    fares: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def synthetic_flight(legs: int, seats: int = 180, classes: int = 10, load: float = 1.2) -> Flight:
    """Every OD on sale, with negative binomial demand that averages `load` × seats on a leg."""
    rng = np.random.default_rng(legs)
    spans = np.column_stack(np.triu_indices(legs))
    distance = (spans[:, 1:] - spans[:, :1] + 1).astype(float)
    fares = distance**0.8 * rng.uniform(0.8, 1.2, distance.shape) * np.geomspace(400, 60, classes)
    mean = rng.uniform(0.5, 1.5, fares.shape) * np.linspace(1, 3, classes) / distance
    mean *= load * seats * legs / (mean * distance).sum()
    return Flight(np.full(legs, seats), spans, fares, mean, mean * rng.uniform(1.2, 2.5, fares.shape))


def baseline(flight: Flight) -> tuple[float, np.ndarray]:
    """The optimum and booking limits: one SciPy call for all pmfs, a convolution per class, one sparse LP."""
    n, p = flight.seats.max(), flight.mean / flight.variance
    pmf = stats.nbinom.pmf(np.arange(n), (flight.mean * p / (1 - p))[..., None], p[..., None])
    tail = 1 - pmf.cumsum(axis=-1)
    values, held = np.zeros((len(flight.spans), n)), np.zeros(flight.fares.shape, int)
    for (i, k), fare in np.ndenumerate(flight.fares):
        y = held[i, k] = np.count_nonzero(values[i] > fare)
        if y < n:
            values[i, y:] = (
                fare * tail[i, k, : n - y] + np.convolve(pmf[i, k, : n - y], values[i, y:])[: n - y]
            )
    legs = np.arange(len(flight.seats))[:, None]
    uses = sparse.csc_array((flight.spans[:, 0] <= legs) & (legs <= flight.spans[:, 1]), dtype=float)
    od, seat = np.nonzero(values > 1e-9 * flight.fares.max())  # A variable per seat that is worth anything.
    # Presolve finds nothing to remove here, and the LP is faster without it.
    lp = linprog(-values[od, seat], uses[:, od], flight.seats, bounds=(0, 1), options={"presolve": False})
    allocation = np.bincount(od, lp.x, len(flight.spans)).round().astype(int)
    return -lp.fun, np.maximum(allocation[:, None] - held, 0)


def tuned(flight: Flight) -> Callable[[], float]:
    """A call of the product's entry point on a batch of one departure."""
    first, last = np.repeat(flight.spans, flight.fares.shape[1], axis=0).T
    theta = [array.reshape(1, -1) for array in (flight.fares, flight.mean, flight.variance)]
    return lambda: solve_departures(flight.seats[None], first, last, *theta).expected_revenue[0]


def cpu_seconds(call: Callable[[], object]) -> float:
    """CPU time per call, over at least 50 ms."""
    start, calls = time.process_time(), 0
    while (spent := time.process_time() - start) < 0.05:
        call()
        calls += 1
    return spent / calls


def main() -> int:
    parser_for(__doc__).parse_args()
    rows, targets = [], {}
    flights = [*map(synthetic_flight, (1, 3, 8, 15)), synthetic_flight(29, seats=1200, classes=26)]
    for flight in sized(flights, flights[1:2]):
        solve = tuned(flight)
        gap = abs(solve() / baseline(flight)[0] - 1)
        rounds: list[tuple[float, float]] = []
        until = time.process_time() + SECONDS_PER_FLIGHT
        while len(rounds) < 3 or time.process_time() < until:
            rounds.append((cpu_seconds(partial(baseline, flight)), cpu_seconds(solve)))
        slow, fast = np.min(rounds, axis=0)
        legs, sizes = len(flight.seats), (f"{flight.seats.max():,}", f"{flight.fares.size:,}")
        if not gap < 1e-9:
            sys.exit(f"With {legs} legs, the optima differ by {gap:.0e}.")
        rows.append([legs, *sizes, f"{slow * 1e3:,.1f}", f"{fast * 1e3:.3f}", f"{slow / fast:.0f}×"])
        targets[f"{legs} legs: {LEAST_SPEEDUP} times as fast"] = slow / fast >= LEAST_SPEEDUP
    publish(
        "optimizer-speed",
        ["Legs", "Seats", "Products", "NumPy + HiGHS, ms", "seatline, ms", "Speed-up"],
        rows,
    )
    return print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
