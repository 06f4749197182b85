"""Theorem 1 (eqs 4 and 9): real-valued protection levels for continuous demand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checks import amounts, ranked_fares, refuse
from optimizer.demand import Demand
from optimizer.jit import Floats

_GRID_CELLS = 2**16
_LEAST_FARE_RATIO = 1e-9  # Below this, a level would lie in the rounding noise of the FFT.


def continuous_seats_held(fares: ArrayLike, demands: Sequence[Demand]) -> Floats:
    """Theorem 1: y_k = u^(1) + ... + u^(k) for k = 1..F_OD − 1, the real numbers that solve eq 9,

        c_(k+1) = c_1 P(X_1 > y_1, X_1 + X_2 > y_2, ..., X_1 + ... + X_k > y_k).

    Demand is `normal` (negative values count as 0) or `gamma`, unrounded. As a function of y_k the right
    side is g_k(y) = E min(c_k, g_(k−1)(y − X_k)), with g = ∞ below 0. That is eq 4's nested integrals, one
    class at a time. Where a class is not worth protecting at all, its level is 0 and eq 9 an inequality.
    """
    prices = ranked_fares(fares, len(demands))
    is_tiny = prices <= _LEAST_FARE_RATIO * prices[0]
    refuse("fares", prices, is_tiny, f"must be more than {_LEAST_FARE_RATIO} of the dearest fare")
    laws = [_unrounded(demand) for demand in demands[:-1]]
    # X_1 + ... + X_k can pass the sum of these quantiles only if some X_i passes its own.
    reach = sum(max(law.isf(prices[-1] / prices[0] / len(prices)), 0.0) for law in laws)
    grid = np.linspace(0.0, 1.01 * reach if reach > 0 else 1.0, _GRID_CELLS + 1)
    value, level, held = np.zeros_like(grid), 0.0, []
    for fare, next_fare, law in zip(prices[:-1], prices[1:], laws, strict=True):
        value = _add_class(np.minimum(value, fare), fare, law.sf(grid))
        if next_fare < fare:
            level = max(level, _crossing(grid, value, next_fare))
        held.append(level)
    return np.array(held)


def continuous_protection_levels(fares: ArrayLike, demands: Sequence[Demand], seats: float) -> Floats:
    """Eqs 5-8 on Theorem 1's levels: real-valued u^(1), ..., u^(F_OD) that add up to `seats`."""
    room = float(amounts("seats", seats))
    return np.diff(np.minimum(continuous_seats_held(fares, demands), room), prepend=0.0, append=room)


class _Certain:
    """Demand with no spread, answering like a frozen SciPy distribution."""

    def __init__(self, seats: float) -> None:
        self.seats = seats

    def sf(self, x: Floats) -> Floats:
        return np.where(x < self.seats, 1.0, 0.0)

    def isf(self, probability: float) -> float:
        return self.seats


def _unrounded(demand: Demand) -> Any:
    from scipy import stats

    if demand.mean == 0:
        return _Certain(0.0)
    if demand.distribution not in ("normal", "gamma"):
        raise ValueError(f"distribution is {demand.distribution!r}: Theorem 1 needs normal or gamma demand")
    if demand.variance == 0:
        return _Certain(demand.mean)
    if demand.distribution == "normal":
        return stats.norm(demand.mean, demand.variance**0.5)
    return stats.gamma(demand.mean**2 / demand.variance, scale=demand.variance / demand.mean)


def _add_class(capped: Floats, fare: float, tail: Floats) -> Floats:
    """g(y) = fare P(X > y) + ∫_[0, y] capped(y − x) dP(x) on the grid, by the trapezoid rule."""
    from scipy.signal import fftconvolve

    value = fare * tail + (1.0 - tail[0]) * capped
    value[1:] += fftconvolve(-np.diff(tail), (capped[:-1] + capped[1:]) / 2)[:_GRID_CELLS]
    return value


def _crossing(grid: Floats, value: Floats, fare: float) -> float:
    """Where the falling curve `value` comes down to `fare`."""
    i = int(np.flatnonzero(value <= fare)[0])
    return float(np.interp(fare, value[[i, i - 1]], grid[[i, i - 1]])) if i > 0 else 0.0
