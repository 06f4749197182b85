"""Step 1: what an ordinary departure of each date would sell, with closed days allowed for."""

from dataclasses import dataclass

import numpy as np

from forecasting import calendar_effects
from forecasting.credibility import Windows, nested_index
from forecasting.curves import fit_curves
from forecasting.evidence import Evidence
from forecasting.groups import Groups
from forecasting.history import History
from forecasting.parties import party_dispersion
from forecasting.reopening import first_reopening, fit_reopening

_SWEEPS = 5  # each part is fitted given the others. With a third of requests refused, more add under 1%
_AROUND_DAYS = 17  # five weeks in all: short beside a season, and long beside a busy day
_LEAST_SHOCK, _MOST_SHOCK = 0.03**2, 1.0  # keep the estimate of a relative variance inside what is usable


@dataclass(frozen=True)
class Baseline:
    """Cubes are [D, B, J]. `sold` and `expected` are in parties, over the time in which an ODF was open."""

    rate: np.ndarray  # [T, J] seats a day
    calendar: np.ndarray  # the cube of multipliers for weekday, events and new fares
    party: np.ndarray  # [J] seats per party
    sold: np.ndarray
    expected: np.ndarray  # from the rate and the calendar
    local: np.ndarray  # the cube of indices of the weeks around each departure, seen with hindsight
    shock: np.ndarray  # [D] each departure's own index against those weeks
    shock_variance: float


def fit_baseline(history: History, groups: Groups, evidence: Evidence, days: np.ndarray) -> Baseline:
    """Busy departures close first, so curves are fitted to open days weighted by how busy each one was."""
    sales, classes, weight = evidence.sales, groups.fare_class, np.ones(evidence.shape)
    plain_rate = evidence.sold_by_lead / np.maximum(evidence.days_open(weight), 1)
    party = party_dispersion(evidence, groups, plain_rate[sales.lead, sales.odf]).mean(axis=0)
    reopening, calendar = first_reopening(evidence, groups, party), weight
    is_ordinary = calendar_effects.on_ordinary_days(history)
    for sweep in range(_SWEEPS):
        days_open = evidence.days_open(weight, reopening.span_weights)
        rate = fit_curves(evidence, groups, party, reopening.sold_by_lead, days_open)
        sold, ordinary = reopening.sold / party, evidence.expected(rate / party, reopening.span_weights)

        by_class = [classes.total(cube) * is_ordinary[:, None, None] for cube in (sold, ordinary * calendar)]
        around = Windows(days, *by_class).over(days - _AROUND_DAYS, days + _AROUND_DAYS + 1)
        local = nested_index(*around.sum(axis=2, keepdims=True))[..., classes.of]
        expected = ordinary * local
        calendar = calendar_effects.weekday_effects(history, groups, sold, expected)
        own, due = sold.sum(axis=2), (expected * calendar).sum(axis=2)
        variance = _shock_variance(own[is_ordinary], due[is_ordinary])
        own, due, whole = own.sum(axis=1), due.sum(axis=1), np.add.reduceat(rate, evidence.cuts[:-1])
        weekday = np.tensordot(calendar, whole / whole.sum(), axes=2)
        events = calendar_effects.event_effects(history, own, due, weekday, variance)
        calendar *= events[:, None, None]
        shock = (own + 1 / variance) / (due * events + 1 / variance)
        if sweep < _SWEEPS - 1:
            weight = calendar * local * shock[:, None, None]
            reopening = fit_reopening(evidence, groups, party, rate, weight)
    left_band = days[:, None] - evidence.cuts[:-1]
    fares = calendar_effects.new_fare_effects(history, groups, left_band, sold, ordinary * calendar)
    calendar *= fares
    return Baseline(rate, calendar, party, sold, ordinary * calendar, local / fares, shock, variance)


def _shock_variance(sold: np.ndarray, expected: np.ndarray) -> float:
    """From [D, B]: the relative covariance of a departure's bands, which chance alone would leave at 0."""
    surprise = sold - expected
    together = (surprise.sum(axis=1) ** 2 - (surprise**2).sum(axis=1)).sum()
    scale = (expected.sum(axis=1) ** 2 - (expected**2).sum(axis=1)).sum()
    return float(np.clip(together / (scale + 1), _LEAST_SHOCK, _MOST_SHOCK))
