"""Weekdays and events, by a negative binomial regression of each departure's sales."""

import warnings
from collections.abc import Sequence

import numpy as np

from forecasting.groups import Groups
from forecasting.history import Event
from forecasting.shrinkage import credibility

# Standard deviations of the priors on log effects. They matter only where there are few departures.
_LEVEL_SD, _WEEKDAY_SD, _EVENT_SD = 0.3, 0.3, 1.0


def weekday_of(dates: np.ndarray) -> np.ndarray:
    return (dates.astype(np.int64) + 3) % 7


def regress_calendar(
    dates: np.ndarray, events: Sequence[Event], sold: np.ndarray, expected: np.ndarray, shock_variance: float
) -> np.ndarray:
    """[D] multipliers from log E[sold] = log expected + level + weekday + an effect per event name."""
    from statsmodels.genmod.families import NegativeBinomial
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    names = sorted({event.name for event in events if not event.ignore_history})
    during = np.zeros((len(dates), len(names)))
    for event in events:
        if not event.ignore_history:
            during[event.covers(dates), names.index(event.name)] = 1
    design = np.column_stack([np.ones(len(dates)), np.eye(7)[weekday_of(dates)], during])
    prior_sd = np.array([_LEVEL_SD, *[_WEEKDAY_SD] * 7, *[_EVENT_SD] * len(names)])
    seen, size = expected > 1e-9, len(prior_sd)
    # A prior is one more observation per effect: one sale where one was expected, weighted by its precision.
    model = GLM(
        np.r_[sold[seen], np.ones(size)],
        np.vstack([design[seen], np.eye(size)]),
        family=NegativeBinomial(alpha=shock_variance),
        offset=np.r_[np.log(expected[seen]), np.zeros(size)],
        var_weights=np.r_[np.ones(seen.sum()), (1 + shock_variance) / prior_sd**2],
        hasconst=False,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PerfectSeparationWarning)  # an exact fit is no fault under priors
        effects = model.fit(tol=1e-4, scale=1.0).params
    return np.exp(design @ effects)


def weekday_mix(dates: np.ndarray, groups: Groups, sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """[D, J] multipliers for how a class, an OD and an ODF depart from the flight's week. Takes [D, J]."""
    weekday = weekday_of(dates)
    sold, expected = (np.eye(7)[weekday].T @ values for values in (sold, expected))
    mix = np.ones_like(expected)
    for grouping, guess in ((groups.fare_class, 0.02), (groups.od, 0.01), (groups.odf, 0.005)):
        own, due = grouping.total(sold), grouping.total(expected * mix)
        due *= (own.sum(axis=0) + 1) / (due.sum(axis=0) + 1)  # levels belong to the curves
        mix *= credibility(own, due, guess)[:, grouping.of]
    return mix[weekday]
