"""Party sizes. A party's seats come together, so by chance alone variance = mean × E[size²] / E[size]."""

import numpy as np

from forecasting.evidence import Evidence
from forecasting.groups import Groups

_PRIOR_SEATS = 30.0  # weight of the level above, in a class's or band's party size


def party_dispersion(evidence: Evidence, groups: Groups, due: np.ndarray) -> np.ndarray:
    """[B, J], from each day's sales and the seats that were due that day: E[y²] = party × μ + μ².

    Days after a closure are left out: with a seat or two on sale, only small parties get through.
    """
    seats, due = evidence.sales.seats * ~evidence.sales.is_reopened, due * evidence.sales.share
    squares = _by_class(evidence, groups, seats * (seats - np.minimum(due, seats + 3 * np.sqrt(due))))
    totals = _by_class(evidence, groups, seats)
    overall = (squares.sum() + 1) / (totals.sum() + 1)
    by_class = (squares.sum(axis=0) + _PRIOR_SEATS * overall) / (totals.sum(axis=0) + _PRIOR_SEATS)
    by_band = (squares + _PRIOR_SEATS * by_class) / (totals + _PRIOR_SEATS)
    return np.maximum(by_band, 1)[:, groups.fare_class.of]


def _by_class(evidence: Evidence, groups: Groups, values: np.ndarray) -> np.ndarray:
    _, bands, width = evidence.shape
    sums = np.bincount(evidence.sales.cell % (bands * width), values, bands * width)
    return groups.fare_class.total(sums.reshape(bands, width).astype(float))
