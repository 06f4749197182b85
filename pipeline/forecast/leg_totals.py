"""The demand still to come on each leg, over all its ODFs: the totals that set the limits."""

import numpy as np

from pipeline.forecast.demand import Theta
from pipeline.inventory.flight import Flight, Pool


def leg_totals(
    theta: Theta, flight: Flight, pool: Pool, departures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance [P, L]. Any two ODFs of a departure have the covariance shared × mean × mean."""
    cells = np.ix_(departures, pool.odfs)
    is_on_sale = ~np.isnan(flight.fares[cells] + theta.mean[cells])
    mean, variance = (np.where(is_on_sale, each[cells], 0) for each in (theta.mean, theta.variance))
    total = mean @ pool.incidence
    pairs = np.maximum(total**2 - mean**2 @ pool.incidence, 0)
    return total, variance @ pool.incidence + theta.shared[departures, None] * pairs
