"""Multipliers for counts, each pulled towards 1 by as much as the data say that multipliers vary.

Counts are in parties (seats divided by their dispersion), so that their variance is their mean.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

_MOST_SERIES_TO_LEARN_FROM = 24
_GUESS_WEIGHT = 0.3
_LONGEST_STEP = 1.5  # upwards, in a logarithm: beyond it the quadratic model of exp is no guide


def credibility(sold: np.ndarray, expected: np.ndarray, guess: float, *, robust: bool = False) -> np.ndarray:
    """Posterior means (sold + k) / (expected + k) of gamma multipliers with variance 1 / k.

    The variance is estimated from all the cells, starting from `guess`. With `robust`, a cell far from the
    rest gets a wider prior of its own, as under a Student t.
    """
    variance = guess
    for _ in range(12):
        ratio = (sold + 1 / variance) / (expected + 1 / variance)
        variance = (((ratio - 1) ** 2).sum() + guess) / ((expected / (expected + 1 / variance)).sum() + 1)
    ratio = (sold + 1) / (expected + 1)
    for _ in range(4 if robust else 1):
        shape = 5 / (4 * variance + np.log(ratio) ** 2) if robust else 1 / variance
        ratio = (sold + shape) / (expected + shape)
    return ratio


@dataclass(frozen=True)
class Component:
    """One source of variation on a grid: its covariance is variance × (rows ⊗ columns)."""

    rows: np.ndarray
    columns: np.ndarray
    variance: float  # a first guess
    is_noise: bool = False  # it varies in the data, but says nothing of other cells


@dataclass
class Smoother:
    """Log multipliers on a grid for G series, under one Gaussian-process prior and a Poisson likelihood.

    Each `step` is a Newton step to the posterior mode (Rasmussen and Williams, Gaussian Processes for
    Machine Learning, algorithm 3.1) and MacKay's fixed-point update of the variances.
    """

    components: list[Component]
    mode: np.ndarray  # [G, rows, columns], noise included
    signal: np.ndarray = field(init=False)  # the same without the noise

    def __post_init__(self) -> None:
        self._rows = np.array([part.rows.ravel() for part in self.components])
        self._columns = np.array([part.columns.ravel() for part in self.components])
        self._guess = np.array([part.variance for part in self.components])
        self._is_signal = np.array([not part.is_noise for part in self.components])
        self.variances = self._guess.copy()
        self.signal = self.mode.copy()
        self._seen = np.empty(0, np.int64)
        self._factors: list[np.ndarray] = []

    def step(self, sold: np.ndarray, expected: np.ndarray, *, learn: bool = True) -> None:
        count, rows, columns = self.mode.shape
        sold, expected, mode = (values.reshape(count, -1) for values in (sold, expected, self.mode))
        seen = np.flatnonzero(expected.any(axis=0))
        if not len(seen):
            return
        if not np.array_equal(seen, self._seen):
            self._seen, self._pairs = seen, _pair_positions(seen, seen, rows, columns)
        fitted = expected * np.exp(mode)
        # Where sales far exceed the fit, a plain Newton step overshoots: steepen it to the secant's.
        excess = np.maximum((sold - fitted) / (fitted + 1), 1e-9)
        curvature = fitted * excess / np.log1p(excess)
        pull, self._root = (curvature * mode + sold - fitted)[:, seen], np.sqrt(curvature[:, seen])
        among = self._covariances(self.variances)[self._pairs].T  # symmetric, and now in LAPACK's order
        teachers = np.argsort(-fitted.sum(axis=1), kind="stable")[: _MOST_SERIES_TO_LEARN_FROM * learn]
        spread, self._factors = np.zeros_like(among), []
        for series, prior_pull in enumerate(self._root * (pull @ among)):
            root = self._root[series]
            factor = _cholesky(among, root)
            pull[series] -= root * lapack.dpotrs(factor, prior_pull, lower=True)[0]
            if not learn:
                self._factors.append(factor)
            elif series in teachers:
                inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
                inverse *= root
                inverse *= root[:, None]
                spread += inverse
        weights = np.zeros_like(mode)
        weights[:, seen] = pull
        weights = weights.reshape(self.mode.shape)
        effects = np.array([part.rows @ weights @ part.columns for part in self.components])
        target = np.tensordot(self.variances, effects, axes=1)
        signal = np.tensordot(self.variances * self._is_signal, effects, axes=1)
        rise = (target - self.mode).max(axis=(1, 2), keepdims=True)
        length = _LONGEST_STEP / np.maximum(rise, _LONGEST_STEP)
        self.mode = self.mode + length * (target - self.mode)
        self.signal = self.signal + length * (signal - self.signal)
        if learn:
            self._learn((effects[:, teachers] * weights[teachers]).sum(axis=(1, 2, 3)), spread)

    def uncertainty(self, first_row: int = 0) -> np.ndarray:
        """The posterior variance of `signal` from a row on, after a step that did not learn."""
        count, rows, columns = self.mode.shape
        cells = np.arange(first_row * columns, rows * columns)
        covariances = self._covariances(self.variances * self._is_signal)
        across = covariances[_pair_positions(cells, self._seen, rows, columns)].T
        variance = np.tile(covariances[_pair_positions(cells, cells, rows, columns).diagonal()], (count, 1))
        for series, factor in enumerate(self._factors):
            solved = lapack.dtrtrs(factor, self._root[series][:, None] * across, lower=True)[0]
            variance[series] -= np.einsum("ij,ij->j", solved, solved)
        variance = np.maximum(variance, 0).reshape(count, -1, columns)
        return np.pad(variance, ((0, 0), (first_row, 0), (0, 0)), mode="edge")

    def _covariances(self, variances: np.ndarray) -> np.ndarray:
        """Flat, in the order [row, other row, column, other column]."""
        return (self._rows.T @ (self._columns * variances[:, None])).ravel()

    def _learn(self, size: np.ndarray, lower_spread: np.ndarray) -> None:
        """A variance is its effects' squared size over their effective number, leaning on the guess."""
        np.fill_diagonal(lower_spread, lower_spread.diagonal() / 2)
        spread = np.zeros((self._rows.shape[1], self._columns.shape[1]))
        spread.reshape(-1)[self._pairs] = lower_spread.T
        number = 2 * self.variances * ((self._rows @ spread) * self._columns).sum(axis=1)
        learnt = (self.variances**2 * size + _GUESS_WEIGHT * self._guess) / (number + _GUESS_WEIGHT)
        self.variances = np.minimum(learnt, 4.0)


def _pair_positions(cells: np.ndarray, others: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Where `Smoother._covariances` has each pair of cells."""
    row, column = np.divmod(cells, columns)
    other_row, other_column = np.divmod(others, columns)
    return (row * rows * columns**2 + column * columns)[:, None] + (other_row * columns**2 + other_column)


def _cholesky(covariance: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The lower factor of I + diag(root) × covariance × diag(root)."""
    matrix = covariance * root
    matrix *= root[:, None]
    matrix.flat[:: len(root) + 1] += 1
    factor, failure = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("the smoother's covariance is not positive definite")
    return factor


def fading(positions: np.ndarray, length: float) -> np.ndarray:
    """The correlation of a random walk that forgets over about `length`."""
    return np.exp(-np.abs(positions[:, None] - positions) / length)
