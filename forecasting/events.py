"""Events, such as holidays: whether each has an effect, and how large, from a market's flown departures.

A day gives four observations: the log of its sales over an ordinary day's, late and early, on this flight and
on the market's others together. Ordinary days show how these vary by chance. Each name is a Bayesian
regression under a spike-and-slab prior (Mitchell and Beauchamp, 1988), so an event of noise fades out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.history import Event

# An event is as likely to have an effect as not. If it has, these are the prior means and standard deviations
# of five terms: the log level, and how much more it moves late bookings than early ones; the same two for how
# this flight differs from its market; and the share of the weekday's effect that it undoes, as holidays do.
_MEANS, _SDS = np.array([0, 0, 0, 0, 0.85]), np.array([0.5, 0.3, 0.2, 0.2, 0.3])
_OCCURRENCE_SD = 0.07  # of the log level, from one time to the next
_DRIFT = 0.001  # variance a day: by chance, a month differs from the weeks around it by about a sixth
_USUAL_NOISE, _USUAL_DAYS = 0.15**2, 3.0  # a day's relative variance, and its weight against ordinary days
_FULL_DAY = 30.0  # parties. From about so many on, a day's noise is mostly not that of counting


@dataclass(frozen=True)
class DaySales:
    """What one flight's departures show. Those that have not flown hold zeros."""

    dates: np.ndarray  # [D]
    events: Sequence[Event]
    lateness: np.ndarray  # [B] each band's place on the booking curve, from −0.5 at its start to 0.5
    # [4, D, B] Parties sold, those due on an ordinary day, and those times the lateness and the log weekday.
    sums: np.ndarray

    def on(self, dates: np.ndarray) -> np.ndarray:
        """[4, n, 2] The sums of the late and the early bands."""
        at = np.minimum(np.searchsorted(self.dates, dates), len(self.dates) - 1)
        return self.sums[:, at] @ np.eye(2)[1 * (self.lateness < 0)] * (self.dates[at] == dates)[:, None]


def occurrences(events: Sequence[Event], dates: np.ndarray) -> dict[str, np.ndarray]:
    """For each name, [D] a number that the days of one occurrence share, or 0 outside it."""
    days, found = np.arange(dates[0], dates[-1] + 1), dict[str, np.ndarray]()
    for event in events:
        if not event.ignore_history:
            found[event.name] = found.get(event.name, False) | event.covers(days)
    numbers = {name: np.cumsum(np.diff(on, prepend=False) & on) * on for name, on in sorted(found.items())}
    return {name: each[(dates - dates[0]).astype(np.int64)] for name, each in numbers.items()}


def event_effects(own: DaySales, market: Sequence[DaySales], weekday: np.ndarray) -> tuple[np.ndarray, ...]:
    """The cube of multipliers, and [D, 1, 1] the chance that a day is an ordinary one all the same.

    The commonest name is fitted first, and each later one to what is left.
    """
    dates = np.unique(np.concatenate([each.dates for each in (own, *market)]))
    mine, named = own.on(dates), occurrences(own.events, dates)
    others = [(each.on(dates), {event.name for event in each.events}) for each in market]
    effects, ordinary = np.zeros((len(dates), len(_MEANS))), np.ones(len(dates))
    is_plain, rest = ~np.any(list(named.values()), axis=0), sum((sums for sums, _ in others), 0 * mine)
    usual, noise, lasting = _noise(*_observed(mine[:, is_plain], rest[:, is_plain])[:2])
    for name, number in sorted(named.items(), key=lambda item: -np.count_nonzero(item[1])):
        on = np.flatnonzero(number)
        theirs = (sums[:, on] for sums, names in others if name in names)
        surprise, due, design = _observed(mine[:, on], sum(theirs, 0 * mine[:, on]))
        if due.any():
            surprise -= usual + np.einsum("nkp,np->nk", design, effects[on])
            left = 1 - effects[on] * (_MEANS > 0)  # of the weekday's effect, after the earlier names
            precision = np.linalg.inv(noise + np.eye(4) / (due[:, None] + 1e-9))
            chance, mean = _posterior(surprise, design * left[:, None], precision, number[on], lasting)
            effects[on] += chance * mean * left
            ordinary[on] *= 1 - chance
    rows = np.searchsorted(dates, own.dates)
    level, slope, own_level, own_slope, undone = effects[rows].T[..., None, None]
    lift = level + own_level + (slope + own_slope) * own.lateness[:, None]
    return np.exp(lift) * weekday**-undone, ordinary[rows, None, None]


def _observed(own: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log ratios and parties due [n, 4], and the five terms [n, 4, 5]."""
    sold, due, *terms = np.concatenate([own, others], axis=2)
    (lateness, weekday), is_own = terms / (due + 1e-9), np.broadcast_to([1, 1, 0, 0], due.shape)
    design = np.stack([np.ones(due.shape), lateness, is_own, is_own * lateness, -weekday], axis=2)
    return np.log((sold + 0.5) / (due + 0.5)), due, design


def _noise(surprise: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Of ordinary days' log ratios: their mean, their covariance beyond counting, and that with the next."""
    weight = due / (due + _FULL_DAY)
    usual = (weight * surprise).sum(axis=0) / (weight.sum(axis=0) + _USUAL_DAYS)
    weighted, counting = weight * (surprise - usual), np.diag((weight / (due + _FULL_DAY)).sum(axis=0))
    moments = weighted.T @ weighted - counting + _USUAL_DAYS * _USUAL_NOISE * (1 + np.eye(4)) / 2
    values, vectors = np.linalg.eigh(moments / (weight.T @ weight + _USUAL_DAYS))
    days, weight = weighted.sum(axis=1), weight.sum(axis=1)
    lasting = days[1:] @ days[:-1] / (weight[1:] @ weight[:-1] + _USUAL_DAYS)
    return usual, vectors * np.maximum(values, 1e-6) @ vectors.T, max(lasting, 0)


def _posterior(
    surprise: np.ndarray, design: np.ndarray, precision: np.ndarray, number: np.ndarray, lasting: float
) -> tuple[float, np.ndarray]:
    """The chance that the effect is real, and its terms if it is.

    Each occurrence has an error of its own in the first four terms, so a fortnight is not fourteen proofs.
    """
    is_in = number[:, None] == np.unique(number)
    x = np.dstack([design, (design[..., :4, None] * is_in[:, None, None]).reshape(len(number), 4, -1)])
    drift = np.tile(lasting + _DRIFT * is_in.sum(axis=0), 4) / 2  # half the market's, half the flight's
    weighted = np.einsum("nkl,nlp->pnk", precision, x).reshape(x.shape[2], -1)
    moments, pull, evidence = weighted @ x.reshape(-1, x.shape[2]), weighted @ surprise.ravel(), []
    for scale in (1e-4, 1.0):  # the spike, then the slab
        prior, spread = np.append(scale * _MEANS, 0 * drift), np.append((scale * _SDS) ** 2, drift)
        spread[len(_SDS) :][: is_in.shape[1]] += scale * _OCCURRENCE_SD**2
        covariance, left = np.linalg.inv(moments + np.diag(1 / spread)), pull - moments @ prior
        fit = left @ covariance @ left + prior @ (pull + left)
        evidence.append((fit + np.linalg.slogdet(covariance)[1] - np.log(spread).sum()) / 2)
    return np.exp(evidence[1] - np.logaddexp(*evidence)), (prior + covariance @ left)[: len(_MEANS)]
