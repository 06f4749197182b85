"""How well a forecast of a count held: exact scores for the Poisson and the negative binomial.

A forecast is a mean and a variance. It is Poisson where they are equal, and negative binomial where the
variance is larger. Arguments broadcast, and each function returns one score per forecast.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

# Below this variance / mean - 1, the Poisson is closer than the negative binomial's rounding errors.
_POISSON_EXCESS = 1e-8
_NODES = 160
_MOST_SUMMED = 1000  # seats. Below that, adding up chances is quicker than importing SciPy's functions


def crps(mean: ArrayLike, variance: ArrayLike, actual: ArrayLike) -> np.ndarray:
    """The continuous ranked probability score Σ_k (F(k) - [actual ≤ k])², in seats. Lower is better.

    It equals E|X - y| - E|X - X'| / 2 for independent draws X and X'. The first term is
    y (2 F(y) - 1) + mean (1 - 2 G(y - 1)), where G is the distribution of g(k) = (k + 1) f(k + 1) / mean:
    the same Poisson, or the negative binomial with its size raised by one.
    """
    mean, excess, actual = _checked(mean, variance, actual)
    below, shifted = _cdf(actual, mean, excess), _cdf(actual - 1, mean + excess, excess)
    distance = actual * (2 * below - 1) + mean * (1 - 2 * shifted)
    return np.maximum(distance - _half_mean_difference(mean, excess), 0.0)


def coverage(mean: ArrayLike, variance: ArrayLike, actual: ArrayLike, level: float = 0.8) -> np.ndarray:
    """The share of each outcome, from 0 to 1, that lies in the central interval of this level.

    An interval of whole seats holds more than its level. So the outcome's probability integral transform is
    spread evenly over [F(y - 1), F(y)], and the part within (1 ± level) / 2 counts. If the forecasts are
    right, the shares average to `level` exactly, however small the means.
    """
    if not 0 < level < 1:
        raise ValueError(f"level is {level}: must lie between 0 and 1")
    mean, excess, actual = _checked(mean, variance, actual)
    start, end = _cdf(actual - 1, mean, excess), _cdf(actual, mean, excess)
    low, high = (1 - level) / 2, (1 + level) / 2
    inside = np.clip(end, low, high) - np.clip(start, low, high)
    return np.divide(inside, end - start, out=np.zeros(mean.shape), where=inside > 0)


def central_interval(
    mean: ArrayLike, variance: ArrayLike, level: float = 0.8
) -> tuple[np.ndarray, np.ndarray]:
    """The least whole numbers whose distribution function reaches (1 − level) / 2 and (1 + level) / 2."""
    mean, excess, _ = _checked(mean, variance, 0)
    return _quantile(mean, excess, (1 - level) / 2), _quantile(mean, excess, (1 + level) / 2)


def _quantile(mean: np.ndarray, excess: np.ndarray, share: float) -> np.ndarray:
    """By a sum or by bisection, up to Cantelli's bound."""
    below, end = np.full(mean.shape, -1), np.ceil(mean + np.sqrt(mean * (1 + excess) * share / (1 - share)))
    if end.max(initial=0) < _MOST_SUMMED:
        chances = _chances(mean[..., None], excess[..., None], int(end.max(initial=0)))
        return (chances.cumsum(axis=-1) < share).sum(axis=-1)
    while (end - below > 1).any():
        middle = (below + end) // 2
        reaches = _cdf(middle, mean, excess) >= share
        below, end = np.where(reaches, below, middle), np.where(reaches, middle, end)
    return end.astype(np.int64)


def _chances(mean: np.ndarray, excess: np.ndarray, most: int) -> np.ndarray:
    """f(0) to f(most), from f(k + 1) / f(k) = (mean + k excess) / ((k + 1) (1 + excess))."""
    first = -mean * np.divide(np.log1p(excess), excess, out=np.ones(mean.shape), where=excess > 0)
    counts = np.arange(most)
    with np.errstate(divide="ignore"):
        steps = np.log((mean + counts * excess) / ((counts + 1) * (1 + excess)))
    return np.exp(np.concatenate([first, steps], axis=-1).cumsum(axis=-1))


def _checked(mean: ArrayLike, variance: ArrayLike, actual: ArrayLike) -> tuple[np.ndarray, ...]:
    """The mean, the excess variance / mean - 1 (0 for a Poisson) and the outcome, in one shape."""
    m, v, y = np.broadcast_arrays(*(np.asarray(values, float) for values in (mean, variance, actual)))
    if not (np.isfinite(v) & (m >= 0) & (v >= m * (1 - _POISSON_EXCESS))).all():
        raise ValueError("every forecast needs a finite mean and variance with 0 <= mean <= variance")
    if not (np.isfinite(y) & (y >= 0) & (y == np.floor(y))).all():
        raise ValueError("every actual must be a whole number, 0 or more")
    excess = np.divide(v - m, m, out=np.zeros(m.shape), where=m > 0)
    return m, np.where(excess > _POISSON_EXCESS, excess, 0.0), y


def _cdf(count: np.ndarray, mean: np.ndarray, excess: np.ndarray) -> np.ndarray:
    count, mean, excess = np.asarray(count), np.asarray(mean), np.asarray(excess)
    below = np.zeros(mean.shape)
    plain, wide = (count >= 0) & (excess == 0), (count >= 0) & (excess > 0)
    below[plain] = scipy.special.pdtr(count[plain], mean[plain])
    below[wide] = scipy.special.betainc(mean[wide] / excess[wide], count[wide] + 1, 1 / (1 + excess[wide]))
    return below


def _half_mean_difference(mean: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """E|X - X'| / 2 = variance × (4 / π) ∫ cos² t (1 + 4 e (1 + e) sin² t)^-(size + 1) dt over [0, π / 2].

    Here e is the excess. This is Euler's integral for variance × 2F1(size + 1, 1/2; 2; -4 e (1 + e)), which
    SciPy cannot evaluate for a large size. With tan t = exp(u) the integrand is smooth and falls off
    exponentially on both sides, so the trapezoid rule converges geometrically.
    """
    half = np.array(mean * (scipy.special.i0e(2 * mean) + scipy.special.i1e(2 * mean)))  # the Poisson's
    wide = excess > 0
    m, e = mean[wide], excess[wide]
    power, spread = m / e + 1, 4 * e * (1 + e)
    first = -0.5 * np.log1p(power * spread) - 26  # the integrand is e^-26 of its peak here
    step, total = (9 - first) / _NODES, np.zeros(len(m))
    for node in range(_NODES + 1):
        tan = np.exp(first + node * step)
        cos2 = 1 / (1 + tan * tan)
        total += tan * cos2 * cos2 * np.exp(-power * np.log1p(spread * tan * tan * cos2))
    half[wide] = m * (1 + e) * 4 / np.pi * step * total
    return half
