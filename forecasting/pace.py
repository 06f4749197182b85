"""Each departure's own level: one that books ahead of its curve is likely to stay ahead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from forecasting.groups import Grouping

_VARIANCES = np.geomspace(0.001, 1.0, 11)
# The fit is computed at those variances, and interpolated to a fine grid of their logarithms.
_GRID = np.linspace(np.log(_VARIANCES[0]), np.log(_VARIANCES[-1]), 200)
_SPLINE = CubicSpline(np.log(_VARIANCES), np.eye(len(_VARIANCES)))(_GRID)


@dataclass(frozen=True)
class Pace:
    shared: np.ndarray  # [D] the multiplier of the whole departure
    shared_variance: float  # of that multiplier, before any booking is seen
    shared_variance_left: np.ndarray  # [D] and after
    factor: np.ndarray  # [D, J] with the OD's, the class's and the ODF's own
    variance: float  # relative variance of `factor`, before any booking is seen
    variance_left: np.ndarray  # [D, J] and after


def fit_pace(levels: Sequence[Grouping], sold: np.ndarray, expected: np.ndarray) -> Pace:
    """Gamma multipliers per departure, for the flight and then within each finer grouping. Takes cubes."""
    factor, left = np.ones(sold.shape[::2]), np.zeros(sold.shape[::2])
    variances, ratios, shapes = list[float](), list[np.ndarray](), list[np.ndarray]()
    for position, grouping in enumerate(levels):
        if any(grouping.is_like(earlier) for earlier in levels[:position]):
            continue
        guess = 0.002 if ratios else 0.02
        own, due = grouping.total(sold), grouping.total(expected * factor[:, None] if ratios else expected)
        variances.append(_supported_variance(own, due, guess))
        shape = own.sum(axis=1) + 1 / variances[-1]
        shapes.append(shape)
        ratios.append(shape / (due.sum(axis=1) + 1 / variances[-1]))
        factor *= _per_odf(ratios[-1], grouping)
        left += _per_odf(1 / shape, grouping)
    return Pace(ratios[0][:, 0], variances[0], 1 / shapes[0][:, 0], factor, sum(variances), left)


def _per_odf(values: np.ndarray, grouping: Grouping) -> np.ndarray:
    return values.take(grouping.of, axis=1)


def _supported_variance(sold: np.ndarray, expected: np.ndarray, guess: float) -> float:
    """The variance under which departures' earlier bookings best predicted their later ones.

    Each candidate is weighted by that quasi-likelihood and a wide prior about `guess`. Days that are busy in
    one band only get no credit, and closing a class because it sold well does not bias the result.
    """
    sold_before, due_before = (
        np.cumsum(cube[:, :0:-1], axis=1)[:, ::-1].ravel() for cube in (sold, expected)
    )
    sold, due = sold[:, :-1].ravel(), expected[:, :-1].ravel()
    usable = np.flatnonzero((due > 0) & (due_before > 0))
    usable = usable[:: len(usable) // 5_000 + 1]
    sold, due, sold_before, due_before = sold[usable], due[usable], sold_before[usable], due_before[usable]
    ratio = (sold_before + 1 / _VARIANCES[:, None]) / (due_before + 1 / _VARIANCES[:, None])
    fit = np.log(ratio) @ sold - ratio @ due
    best = ratio[fit.argmax()] * due
    dispersion = max(((sold - best) ** 2).sum() / (best.sum() + 1), 1.0)
    score = _SPLINE @ fit / dispersion - (_GRID - np.log(guess)) ** 2 / (2 * 1.5**2)
    weight = np.exp(score - score.max())
    return float(np.exp(weight @ _GRID / weight.sum()))
