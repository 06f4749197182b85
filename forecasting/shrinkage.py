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

    def step(self, sold: np.ndarray, expected: np.ndarray) -> None:
        count = len(sold)
        sold, expected, mode = (values.reshape(count, -1) for values in (sold, expected, self.mode))
        seen = np.flatnonzero(expected.any(axis=0))
        if not len(seen):
            return
        fitted = expected * np.exp(mode)
        # Where sales far exceed the fit, a plain Newton step overshoots: steepen it to the secant's.
        excess = np.maximum((sold - fitted) / (fitted + 1), 1e-9)
        curvature = fitted * excess / np.log1p(excess)
        self._root, self._seen = np.sqrt(curvature[:, seen]), seen
        pull = (curvature * mode + sold - fitted)[:, seen]
        across = self._covariance(self.variances)[seen]
        among = np.asfortranarray(across[:, seen])  # as LAPACK wants it
        weights, spread = np.zeros_like(mode), np.zeros_like(among)
        teachers = np.argsort(-fitted.sum(axis=1), kind="stable")[:_MOST_SERIES_TO_LEARN_FROM]
        is_teacher = np.isin(np.arange(count), teachers)
        for series, (root, prior_pull) in enumerate(
            zip(self._root, self._root * (pull @ among), strict=True)
        ):
            factor = _cholesky(among, root)
            pull[series] -= root * lapack.dpotrs(factor, prior_pull, lower=True)[0]
            if is_teacher[series]:
                spread += lapack.dpotri(factor, lower=True, overwrite_c=True)[0] * root * root[:, None]
        weights[:, seen] = pull
        target = (pull @ across).reshape(self.mode.shape)
        signal = target - self._apply(self.variances * ~self._is_signal, weights)
        rise = (target - self.mode).max(axis=(1, 2), keepdims=True)
        length = _LONGEST_STEP / np.maximum(rise, _LONGEST_STEP)
        self.mode = self.mode + length * (target - self.mode)
        self.signal = self.signal + length * (signal - self.signal)
        self._learn(weights[teachers], spread, seen)

    def uncertainty(self) -> np.ndarray:
        """The posterior variance of `signal`, after a step."""
        signal = self._covariance(self.variances * self._is_signal)
        variance = np.tile(signal.diagonal(), (len(self.mode), 1))
        among = self._covariance(self.variances)[np.ix_(self._seen, self._seen)]
        for series, root in enumerate(self._root):
            solved = lapack.dtrtrs(_cholesky(among, root), root[:, None] * signal[self._seen], lower=True)[0]
            variance[series] -= np.einsum("ij,ij->j", solved, solved)
        return np.maximum(variance, 0).reshape(self.mode.shape)

    def _covariance(self, variances: np.ndarray) -> np.ndarray:
        _, rows, columns = self.mode.shape
        blocks = (self._rows.T @ (self._columns * variances[:, None])).reshape(rows, rows, columns, columns)
        return blocks.transpose(0, 2, 1, 3).reshape(rows * columns, -1)

    def _apply(self, variances: np.ndarray, weights: np.ndarray) -> np.ndarray:
        grid = weights.reshape(self.mode.shape)
        parts = zip(variances, self.components, strict=True)
        return sum((v * part.rows @ grid @ part.columns for v, part in parts if v), np.zeros_like(grid))

    def _learn(self, weights: np.ndarray, lower_spread: np.ndarray, seen: np.ndarray) -> None:
        """A variance is its effects' squared size over their effective number, leaning on the guess."""
        _, rows, columns = self.mode.shape
        spread = np.zeros((rows * columns,) * 2)
        spread[np.ix_(seen, seen)] = 2 * lower_spread - np.diag(lower_spread.diagonal())
        blocks = spread.reshape(rows, columns, rows, columns).transpose(0, 2, 1, 3).reshape(rows**2, -1)
        number = self.variances * ((self._rows @ blocks) * self._columns).sum(axis=1)
        grid = weights.reshape(-1, rows, columns)
        size = np.array([(grid * (part.rows @ grid @ part.columns)).sum() for part in self.components])
        self.variances = np.minimum(
            (self.variances**2 * size + _GUESS_WEIGHT * self._guess) / (number + _GUESS_WEIGHT), 4.0
        )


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
