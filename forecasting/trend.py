"""Season and drifting level: multipliers that change smoothly from one departure date to the next."""

import numpy as np

from forecasting.groups import Grouping
from forecasting.shrinkage import Component, Smoother, fading

YEAR = 365.25


class Trend:
    """One series per group of ODFs, over periods of departure dates and bands of lead time.

    The prior adds slow and quick drift, a broad and a sharp yearly pattern, and noise. Each comes once per
    band and once shared between bands, and the data say how large each is. So early bookings on upcoming
    departures move the forecast of late ones only as far as the two have moved together before.
    """

    def __init__(
        self, days: np.ndarray, grouping: Grouping, bands: int, period: int, size: float, *, has_season: bool
    ) -> None:
        """`days` count from the as-of date. `size` is a first guess at the standard deviation."""
        self._grouping, self._bands = grouping, bands
        _, self._starts, self.period_of = np.unique(days // period, return_index=True, return_inverse=True)
        centres = np.bincount(self.period_of, days) / np.bincount(self.period_of)
        self._first_ahead = max(int(np.searchsorted(centres, 0)) - 1, 0)
        position = np.interp(days, centres, np.arange(len(centres)))
        self._between = np.maximum(1 - np.abs(position[:, None] - np.arange(len(centres))), 0)

        apart = np.abs(np.sin(np.pi * (centres[:, None] - centres) / YEAR)) * YEAR / np.pi
        shapes = [(fading(centres, 3 * YEAR), 1.0), (fading(centres, 90), 0.1)]
        if has_season:
            shapes += [(np.exp(-0.5 * (apart / 45) ** 2), 1.0), (np.exp(-apart / 14), 0.1)]
        each, together = np.eye(bands), np.ones((bands, bands))
        columns = [each / 2, fading(np.arange(bands), bands) / 2] if bands > 1 else [each]
        components = [
            Component(rows, across, share * size**2) for across in columns for rows, share in shapes
        ]
        components.append(Component(np.ones_like(apart), each, size**2))  # so that drift need not carry it
        if bands > 1:  # a lasting step in demand moves all bands alike
            components.append(Component(shapes[0][0], together, size**2 / 2))
        for across in [each, together] if bands > 1 else [each]:
            components.append(Component(np.eye(len(centres)), across, size**2 / 10, is_noise=True))
        self._smoother = Smoother(components, np.zeros((grouping.count, len(centres), bands)))
        self.factor: np.ndarray | float = 1.0

    def fit(self, sold: np.ndarray, expected: np.ndarray, steps: int, *, learn: bool) -> None:
        """Set `factor`. Both cubes are in parties, and `expected` has every multiplier but this one."""
        sold, expected = self._summed(sold), self._summed(expected)
        for _ in range(steps):
            self._smoother.step(sold, expected, learn=learn)
        self.factor = self._spread(self._smoother.signal, np.exp)

    def uncertainty(self) -> np.ndarray:
        """The variance of the factor's logarithm on upcoming departures, after a fit that did not learn."""
        return self._spread(self._smoother.uncertainty(self._first_ahead), np.abs)

    def _summed(self, cube: np.ndarray) -> np.ndarray:
        totals = self._grouping.total(np.add.reduceat(cube, self._starts, axis=0))
        return (totals if self._bands > 1 else totals.sum(axis=1, keepdims=True)).transpose(2, 0, 1)

    def _spread(self, grid: np.ndarray, transform: np.ufunc) -> np.ndarray:
        """From [G, periods, bands] to what broadcasts with a cube."""
        by_departure = transform(np.tensordot(self._between, grid.transpose(1, 2, 0), axes=1))
        return by_departure if self._grouping.count == 1 else by_departure.take(self._grouping.of, axis=2)
