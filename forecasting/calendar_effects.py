"""What is known of a departure from its date alone: its weekday, its days of sale, a new fare.

Each function takes cubes of sales and expected sales, in parties, and returns multipliers.
"""

import numpy as np

from forecasting.credibility import credible, nested_index, noise_of
from forecasting.evidence import Evidence, interval_of
from forecasting.groups import Groups
from forecasting.history import History

_NEW_FARE_STEP = 0.1  # a fare this far from every earlier one is new: yearly rises are smaller
_NEW_FARE_DAYS = 56  # once it has flown this long, recent departures show its effect by themselves
_NEW_FARE_PARTIES = 20.0  # the weight of "no effect"
_MOST_ELASTICITY = 3.0  # beyond this, a change in sales is not the fare's doing


def weekday_of(dates: np.ndarray) -> np.ndarray:
    return (dates.astype(np.int64) + 3) % 7


def weekday_effects(
    dates: np.ndarray, groups: Groups, sold: np.ndarray, expected: np.ndarray, so_far: np.ndarray
) -> np.ndarray:
    """[D, B, J] By flight, class and band, and then by OD. `so_far` is the last fit of the same."""
    weekday, classes, ods = weekday_of(dates), groups.fare_class, groups.od
    noise = noise_of(dates.astype(np.int64), classes.total(sold), classes.total(expected * so_far))
    sold, expected = (np.tensordot(np.eye(7)[weekday].T, cube, axes=1) for cube in (sold, expected))
    expected *= (sold.sum(axis=0) + 1e-9) / (expected.sum(axis=0) + 1e-9)  # levels belong to the curves
    index = nested_index(classes.total(sold), classes.total(expected), noise)[..., classes.of]
    by_od = credible(ods.total(sold.sum(axis=1)), ods.total((expected * index).sum(axis=1)))
    return (index * by_od[:, None, ods.of])[weekday]


def sale_day_effects(history: History, evidence: Evidence, rate: np.ndarray, party: np.ndarray) -> np.ndarray:
    """[7, T] For each weekday of departure, the index of the weekday on which each day of sale falls.

    It only moves sales within a band, since `weekday_effects` has each band's total. What all departures
    share at a lead time, as those of a weekly flight do, is in the rate already.
    """
    sales, weekday, leads = evidence.sales, weekday_of(history.departure_dates), np.arange(len(rate))
    departs, sold = weekday[sales.cell // np.prod(evidence.shape[1:])], sales.seats / party[sales.odf]
    day = (np.arange(7)[:, None] - leads) % 7
    mix = np.bincount(departs, sold, 7)[:, None] / sold.sum()
    own, by_lead = np.bincount((departs - sales.lead) % 7, sold, 7), np.bincount(sales.lead, sold, len(rate))
    index = credible(own, np.bincount(day.ravel(), (mix * by_lead).ravel(), 7))[day]
    index, curve, bands = index / (mix * index).sum(axis=0), rate.sum(axis=1), evidence.cuts[:-1]
    mean = np.add.reduceat(index * curve, bands, axis=1) / np.add.reduceat(curve, bands)
    return index / mean[:, interval_of(bands, len(rate))]


def new_fare_effects(
    history: History, groups: Groups, left_band: np.ndarray, sold: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    """For a fare that no earlier departure had: its class's sales against those of departures just before.

    It counts only if sales moved as the fare would move them: a dearer season that sells more is a season.
    `left_band` [D, B] is the day on which each departure leaves each band, counted from the as-of date.
    """
    effect, days, classes = np.ones(sold.shape), left_band[:, 0], groups.fare_class
    is_old = days < -_NEW_FARE_DAYS
    if history.fares is None or not is_old.any():
        return effect
    price, is_lately = np.log(np.maximum(history.fares, 0.01)), (left_band >= 0)[..., None]

    def sums(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return classes.total((sold * cells).sum(axis=0)), classes.total((expected * cells).sum(axis=0))

    for sign, edge in ((-1, np.fmin.reduce(price[is_old])), (1, np.fmax.reduce(price[is_old]))):
        is_new = sign * (price - edge) > _NEW_FARE_STEP
        if not is_new.any():
            continue
        until = days[is_new.argmax(axis=0)]
        is_before = is_new.any(axis=0) & (days[:, None] < until) & (days[:, None] >= until - _NEW_FARE_DAYS)
        before = nested_index(*sums(is_before[:, None]))
        most = _MOST_ELASTICITY * np.where(is_new, abs(price - edge), 0)[:, None]
        for when in (is_lately, ~is_lately):  # earlier bookings may date from before the fare was filed
            own, due = sums(is_new[:, None] & when)
            change = (own.sum(axis=0) + _NEW_FARE_PARTIES) / ((due * before).sum(axis=0) + _NEW_FARE_PARTIES)
            effect *= np.exp(-sign * np.clip(-sign * np.log(change)[classes.of], 0, most * when))
    return effect
