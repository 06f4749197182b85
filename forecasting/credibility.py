"""Indices: sales over what was expected, each pulled towards 1 by as much as chance can explain it.

Counts are in parties (seats divided by their dispersion), so that their variance by chance is their mean.
"""

from collections.abc import Sequence

import numpy as np

# A Student t prior with this many degrees of freedom lets one cell stand far from the rest, if its sales
# insist. Four is the usual choice for a robust fit (Lange, Little and Taylor, 1989).
_DEGREES = 4
_LEAST_VARIANCE = 0.02**2  # no two sets of departures are more alike than this
_FIRST_GUESS = 0.1**2  # of the variance, for the weights with which it is estimated
_CHANCE_PARTIES = 20.0  # the weight of "departures differ by chance alone"


def credible(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Posterior means (sold + k) / (expected + k) of gamma multipliers with variance 1 / k (Bühlmann, 1967).

    The variance is estimated by moments from all the cells, and widened for a cell that lies far out.
    """
    weight = (1 + _FIRST_GUESS * expected) ** -2.0
    excess = (weight * ((sold - expected) ** 2 - sold)).sum()
    variance = np.clip((excess + 1) / ((weight * expected**2).sum() + 1 / _FIRST_GUESS), _LEAST_VARIANCE, 1)
    index = (sold + 1) / (expected + 1)
    for _ in range(3):
        k = (_DEGREES + 1) / (_DEGREES * variance + np.log(index) ** 2)
        index = (sold + k) / (expected + k)
    return index


def _nests(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The axes to sum for the flight, each class, each band and each cell. One alone needs no index."""
    inner = (axes for axes in ((-2,), (-1,), ()) if all(shape[n] > 1 for n in (-2, -1) if n not in axes))
    return [(-2, -1), *inner]


def nested_index(sold: np.ndarray, expected: np.ndarray, noise: Sequence[np.ndarray] = ()) -> np.ndarray:
    """For arrays [..., band, class]: the flight's index, times each class's, each band's and each cell's."""
    index = np.ones(sold.shape)
    for n, axes in enumerate(_nests(sold.shape)):
        sums = (x.sum(axes, keepdims=True) / (noise[n] if noise else 1) for x in (sold, expected * index))
        index *= credible(*sums)
    return index


def noise_of(days: np.ndarray, sold: np.ndarray, expected: np.ndarray) -> list[np.ndarray]:
    """Variance over mean between departures [D, band, class], for each step of `nested_index`.

    On a thick flight, a few busy Fridays are many sales but little evidence of what Fridays are like. What
    lasts from one Friday to the next is no noise.
    """
    found, order = list[np.ndarray](), np.lexsort((days, days % 7))
    rescaled = expected * (sold.sum((1, 2), keepdims=True) / (expected.sum((1, 2), keepdims=True) + 1e-9))
    for axes in _nests(sold.shape):
        own, due = (each.sum(axes, keepdims=True) for each in (sold, rescaled if found else expected))
        chance = due * (1 - due / (due.sum((1, 2), keepdims=True) + 1e-9)) if found else due
        squares = (np.diff((own - due)[order], axis=0) ** 2).sum(axis=0) / 2 + _CHANCE_PARTIES
        found.append(np.maximum(squares / (chance.sum(axis=0) + _CHANCE_PARTIES), 1))
    return found


class Windows:
    """Sales and expected sales [D, ...], summed over the departures between any two days."""

    def __init__(self, days: np.ndarray, sold: np.ndarray, expected: np.ndarray) -> None:
        order = np.argsort(days, kind="stable")
        self._days, self._up_to = days[order], np.zeros((2, len(days) + 1, *sold.shape[1:]))
        np.cumsum([sold[order], expected[order]], axis=1, out=self._up_to[:, 1:])

    def over(self, first: np.ndarray, end: np.ndarray) -> np.ndarray:
        """[2, *first.shape, ...] from day `first` up to the day before `end`."""
        start, stop = (np.searchsorted(self._days, day) for day in (np.minimum(first, end), end))
        return self._up_to[:, stop] - self._up_to[:, start]
