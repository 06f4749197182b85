"""The spread of demand: variance = party × mean + busy × mean².

`party` is E[size²] / E[size], since a party's seats come together. `busy` is the relative variance of the
rate itself: busy and quiet departures, and what the fit does not know.
"""

import numpy as np

from forecasting.evidence import Evidence
from forecasting.groups import Groups

_PRIOR_SEATS = 30.0  # weight of the level above, in a class's or band's party size
_BUSY_GUESS, _BUSY_WEIGHT = 0.03, 300.0


def party_dispersion(evidence: Evidence, groups: Groups, seats: np.ndarray, due: np.ndarray) -> np.ndarray:
    """[B, J], from each day's sales and the seats that were due that day: E[y²] = party × μ + μ².

    Days after a closure are left out: with a seat or two on sale, only small parties get through.
    """
    seats = seats * ~evidence.sales.is_reopened
    squares = _by_class(evidence, groups, seats * (seats - np.minimum(due, seats + 3 * np.sqrt(due))))
    totals = _by_class(evidence, groups, seats)
    overall = (squares.sum() + 1) / (totals.sum() + 1)
    by_class = (squares.sum(axis=0) + _PRIOR_SEATS * overall) / (totals.sum(axis=0) + _PRIOR_SEATS)
    by_band = (squares + _PRIOR_SEATS * by_class) / (totals + _PRIOR_SEATS)
    return np.maximum(by_band, 1)[:, groups.fare_class.of]


def recurring_seats(evidence: Evidence, groups: Groups) -> np.ndarray:
    """Each day's sales with large groups put back, except that each class's largest counts as its next.

    Groups that keep coming are demand. One that came once is not expected again.
    """
    sales = evidence.sales
    excess = sales.seats - sales.capped
    large = np.flatnonzero(excess)
    fare_class = groups.fare_class.of[sales.odf[large]]
    for own in (large[fare_class == c] for c in np.unique(fare_class)):
        excess[own] = np.minimum(excess[own], np.sort(np.append(excess[own], 0))[-2])
    return sales.capped + excess


def group_uplift(evidence: Evidence, groups: Groups, seats: np.ndarray) -> np.ndarray:
    """[B, J]: all seats over the capped ones that the rates were fitted to."""
    capped = _by_class(evidence, groups, evidence.sales.capped)
    return ((_by_class(evidence, groups, seats) + 1) / (capped + 1))[:, groups.fare_class.of]


def busy_variance(sold: np.ndarray, expected: np.ndarray, party: np.ndarray) -> np.ndarray:
    """[B]: what parties do not explain of the variance of an ODF's sales from each band to departure."""
    noise = np.cumsum(party * expected, axis=1)
    sold, expected = np.cumsum(sold, axis=1), np.cumsum(expected, axis=1)
    weight = (expected / (noise + 0.1 * expected**2 + 1e-9)) ** 2
    excess = (weight * ((sold - expected) ** 2 - noise)).sum(axis=(0, 2))
    estimate = (excess + _BUSY_WEIGHT * _BUSY_GUESS) / (
        (weight * expected**2).sum(axis=(0, 2)) + _BUSY_WEIGHT
    )
    return np.maximum(estimate, 0)


def _by_class(evidence: Evidence, groups: Groups, values: np.ndarray) -> np.ndarray:
    _, bands, width = evidence.shape
    sums = np.bincount(evidence.sales.cell % (bands * width), values, bands * width)
    return groups.fare_class.total(sums.reshape(bands, width).astype(float))
