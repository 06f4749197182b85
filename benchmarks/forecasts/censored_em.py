"""The textbook unconstrainer: EM on censored normals, for each ODF, reading period and weekday.

A period's net sales are exact if it was open throughout, and a lower bound if it was closed in part. A period
closed throughout says nothing and is left out. θ sums the means and variances of the periods still to come.
"""

import numpy as np
from scipy import special

WEEKS = 52
_LEAST_EXACT = 3
_ITERATIONS = 50
_LEAST_VARIANCE = 1e-6


def censored_normal(sales: np.ndarray, is_exact: np.ndarray, is_bound: np.ndarray) -> np.ndarray:
    """Mean and variance along axis 0, by EM.

    With z = (c − μ) / σ and h = φ(z) / (1 − Φ(z)), a bound c has E[X] = μ + σh and
    E[X²] = μ² + σ² + σh(c + μ).
    """
    is_used = is_exact | is_bound
    count = np.maximum(is_used.sum(axis=0), 1)
    mean = (sales * is_used).sum(axis=0) / count
    variance = (sales**2 * is_used).sum(axis=0) / count - mean**2
    exact, exact_squares = (sales * is_exact).sum(axis=0), (sales**2 * is_exact).sum(axis=0)
    bounds, cell = sales[is_bound], np.nonzero(is_bound.reshape(len(sales), -1))[1]
    for _ in range(_ITERATIONS):
        mu, sd = mean.ravel()[cell], np.sqrt(np.maximum(variance.ravel()[cell], _LEAST_VARIANCE))
        excess = sd * np.sqrt(2 / np.pi) / special.erfcx((bounds - mu) / sd / np.sqrt(2))
        first, second = (
            np.bincount(cell, moment, mean.size).reshape(mean.shape)
            for moment in (mu + excess, mu**2 + sd**2 + excess * (bounds + mu))
        )
        mean = (exact + first) / count
        variance = (exact_squares + second) / count - mean**2
    return np.array([mean, variance])


def em_theta(net_seats: np.ndarray, is_closed: np.ndarray, reading_dates: np.ndarray) -> np.ndarray:
    """Mean and variance [2, reading date, ODF] for the departures that many days after the origin.

    The inputs are [departure, ODF, days before] for whole weeks of daily departures up to the origin, and
    `reading_dates` ascend. A weekday with under three exact periods takes the estimate from all weekdays.
    """
    starts = np.append(0, reading_dates[:-1] + 1)
    sales, closed_days = (
        np.add.reduceat(days[..., : reading_dates[-1] + 1], starts, axis=2, dtype=float)
        for days in (net_seats, is_closed)
    )
    is_exact = closed_days == 0
    is_bound = ~is_exact & ((closed_days < reading_dates + 1 - starts) | (sales > 0))
    weekly = [each.reshape(-1, 7, *sales.shape[1:]) for each in (sales, is_exact, is_bound)]
    periods = np.where(
        weekly[1].sum(axis=0) >= _LEAST_EXACT,
        censored_normal(*weekly),
        censored_normal(sales, is_exact, is_bound)[:, None],
    )
    to_come = periods.cumsum(axis=3)
    return np.stack([to_come[:, lead % 7, :, period] for period, lead in enumerate(reading_dates)], axis=1)
