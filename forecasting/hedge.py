"""Where the trend is very uncertain, average it with a plain forecast that extrapolates nothing.

This applies only to flights whose booking curve itself keeps moving: a mere step in demand is followed.
The plain one weights recent departures and those of the same weeks in earlier years. Averaging two
forecasts that err differently usually beats both (Bates and Granger, 1969).
"""

import numpy as np

from forecasting.trend import YEAR

_HALF_LIFE_DAYS = 56
_SAME_WEEKS_DAYS = 21
_DOUBT = 0.1**2  # at this variance of the log trend, the plain forecast has a quarter of the weight


def hedged(
    trend: np.ndarray, uncertainty: np.ndarray, days: np.ndarray, sold: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cube `trend`, changed on upcoming departures, and the relative variance that the disagreement adds.

    `expected` has every other multiplier.
    """
    flown = int(np.searchsorted(days, 0))
    past, is_seen = days[:flown], expected[:flown].any(axis=(1, 2))
    recent = is_seen * 0.5 ** (
        (past[is_seen].max() - np.minimum(past, past[is_seen].max())) / _HALF_LIFE_DAYS
    )
    apart = np.arange(days[-1] - days[0] + 1)
    off_season = (apart - YEAR * np.maximum(np.rint(apart / YEAR), 1)) / _SAME_WEEKS_DAYS
    bell = np.exp(-0.5 * np.minimum(off_season**2, 100)) / (_SAME_WEEKS_DAYS * np.sqrt(2 * np.pi))
    spacing = np.diff(days).mean() if len(days) > 1 else 1
    weight = (recent / recent.sum() + is_seen * spacing * bell[days[flown:, None] - past]) / 2
    weight /= (weight**2).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)  # in departures
    sold, expected = (np.tensordot(weight, cube[:flown], axes=1) for cube in (sold, expected))
    plain = (sold + trend[flown:]) / (expected + 1)
    by_band = np.log(trend[:flown][is_seen].mean(axis=2))
    curve_moves = (by_band - by_band.mean(axis=1, keepdims=True)).var(axis=0).mean()
    unsure = np.minimum(uncertainty[flown:], curve_moves)
    share = 0.5 * unsure**2 / (unsure**2 + _DOUBT**2)
    mixed, doubt = trend.copy(), np.zeros_like(trend)
    mixed[flown:] += share * (plain - trend[flown:])
    doubt[flown:] = share * (1 - share) * ((plain - trend[flown:]) / mixed[flown:]) ** 2
    return mixed, doubt
