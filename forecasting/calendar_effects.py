"""What is known of a departure from its date alone: its weekday, an event, a new fare.

Each function takes cubes of sales and expected sales, in parties, and returns multipliers.
"""

import warnings

import numpy as np

from forecasting.credibility import credible, nested_index
from forecasting.groups import Groups
from forecasting.history import History

_EVENT_SD = 1.0  # of the prior on an event's log effect: a doubling or a halving is no surprise
# An event's level is multiplied by the weekday's index to this power. Until its own days say otherwise, a
# holiday mostly sets its own level.
_WEEKDAY_POWER, _WEEKDAY_POWER_SD = 0.25, 0.3
_NEW_FARE_STEP = 0.1  # a fare this far from every earlier one is new: yearly rises are smaller
_NEW_FARE_DAYS = 56  # once it has flown this long, recent departures show its effect by themselves
_NEW_FARE_PARTIES = 20.0  # the weight of "no effect"
_MOST_ELASTICITY = 3.0  # beyond this, a change in sales is not the fare's doing


def weekday_of(dates: np.ndarray) -> np.ndarray:
    return (dates.astype(np.int64) + 3) % 7


def during_events(history: History) -> np.ndarray:
    """[D, names]"""
    events = [event for event in history.events if not event.ignore_history]
    names = sorted({event.name for event in events})
    during = np.zeros((len(history.departure_dates), len(names)), bool)
    for event in events:
        during[event.covers(history.departure_dates), names.index(event.name)] = True
    return during


def on_ordinary_days(history: History) -> np.ndarray:
    """[D]"""
    return during_events(history).sum(axis=1) == 0


def weekday_effects(history: History, groups: Groups, sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """[D, B, J] By flight, class and band, and then by OD. Days of events are left out."""
    weekday = weekday_of(history.departure_dates)
    on_day = np.eye(7)[weekday].T * on_ordinary_days(history)
    sold, expected = (np.tensordot(on_day, cube, axes=1) for cube in (sold, expected))
    expected *= (sold.sum(axis=0) + 1e-9) / (expected.sum(axis=0) + 1e-9)  # levels belong to the curves
    classes, ods = groups.fare_class, groups.od
    index = nested_index(classes.total(sold), classes.total(expected))[..., classes.of]
    by_od = credible(ods.total(sold.sum(axis=1)), ods.total((expected * index).sum(axis=1)))
    return (index * by_od[:, None, ods.of])[weekday]


def event_effects(
    history: History, sold: np.ndarray, expected: np.ndarray, weekday: np.ndarray, shock_variance: float
) -> np.ndarray:
    """From totals [D], by a negative binomial regression with an effect and a power for each event's name:

    log E[sold] = log expected + effect + (power − 1) × log weekday
    """
    during = during_events(history)
    during = during[:, during[expected > 1e-9].any(axis=0)]  # one that was never seen has no effect
    if not during.size:
        return np.ones(len(sold))
    from statsmodels.genmod.families import NegativeBinomial
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    flattened = (_WEEKDAY_POWER - 1) * np.log(weekday) * during.any(axis=1)
    design = np.hstack([during, during * np.log(weekday)[:, None]])
    prior_sd = np.repeat([_EVENT_SD, _WEEKDAY_POWER_SD], during.shape[1])
    seen, size = (expected > 1e-9) & during.any(axis=1), len(prior_sd)
    # A prior is one more observation per effect: one sale where one was expected, weighted by its precision.
    model = GLM(
        np.r_[sold[seen], np.ones(size)],
        np.vstack([design[seen], np.eye(size)]),
        family=NegativeBinomial(alpha=shock_variance),
        offset=np.r_[np.log(expected[seen]) + flattened[seen], np.zeros(size)],
        var_weights=np.r_[np.ones(seen.sum()), (1 + shock_variance) / prior_sd**2],
        hasconst=False,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PerfectSeparationWarning)  # an exact fit is no fault under priors
        effects = model.fit(tol=1e-4, scale=1.0).params
    return np.exp(flattened + design @ effects)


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

    def sums(cells: np.ndarray) -> list[np.ndarray]:
        return [classes.total((cube * cells).sum(axis=0)) for cube in (sold, expected)]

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
