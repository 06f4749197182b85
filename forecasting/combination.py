"""Step 3: a flight's own past errors decide how the plain forecasts are combined, and how far to trust that.

At each of a few lead times, the flown departures are forecast again from what was known that many days
before them. What is learnt there is a `Lesson`.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from forecasting import comparables as plain
from forecasting.baseline import Baseline
from forecasting.comparables import Comparables
from forecasting.credibility import Windows
from forecasting.groups import Groups
from forecasting.history import YEAR_DAYS

_JUDGED_DAYS = 2 * YEAR_DAYS  # every season twice
_FAR_LEADS = (91, 182, 330)  # judged even where nobody books so early, because runs look that far ahead
# Before any error is seen, this year and last year share the weight. Last year's plainest forecast gets most.
_FIRST_WEIGHTS = (1 / 8, 1 / 8, 1 / 8, 1 / 8, 0.35, 0.15)
_WEIGHT_SD = 0.15  # of the prior on a weight: with little evidence, an even mix is hard to beat
_LATE_HALF_LIFE = 28  # days, plus the lead time squared. Late demand turns quickly, so its old errors fade
_WEEKDAY_HALF_LIFE = 91  # days. A weekday's share drifts, and a quarter's departures are enough to judge it
_OVERLAP_DAYS = 91  # errors made a quarter further ahead span that much more of one season: they count half
_ALIKE_WEEKS = 8  # the weight of the prior that one week's error is the next one's too
# A whole week that is ahead may have more demand, or the same demand earlier. Until errors tell which, half
# of its surplus is taken off what is still to come.
_BOOKED_EARLIER = 0.5
_FIRST_PACE = np.array([0, 1, 0.5])  # a departure's surplus counts in full, and its latest by half again
_FRESH_DAYS = 7  # sales count half after this many days, plus a quarter of the days left
_PACE_SD = 0.3  # of the prior on a coefficient of pace
_WEEK_PARTIES = 25.0  # the weight of "no surplus": weeks differ by about a fifth
_MOST_PACE = 3.0  # bookings on hand move a forecast by at most this factor
_FIRST_DOUBT = 0.1**2  # the relative variance of a level before any error is seen
_DOUBT_PER_DAY = 0.3**2 / 182  # and its growth with the lead time: half a year on is another season
_DOUBT_WEIGHT = 2.0  # that prior counts as this many independent errors
_USUAL_DOUBT = 0.1  # only weights the errors, so that neither the largest ODFs nor the thinnest decide
_POOLED = 3 / _USUAL_DOUBT**2  # a class leans on the others as much as on three large ODFs' errors
_MOST_DOUBT = 2.0  # beyond this a negative binomial is nearly all zeros


@dataclass(frozen=True)
class Lesson:
    """What was learnt at one lead time. As [n, ...], it is what holds for each of n departures."""

    levels: np.ndarray  # weights of `LEVELS`
    weekdays: np.ndarray  # weights of `WEEKDAYS`
    pace: np.ndarray  # coefficients of the week's pace, the departure's own, and its latest
    own_doubt: np.ndarray  # [C] the relative variance of an ODF's rate
    shared_doubt: np.ndarray  # the relative covariance of two ODFs' rates


class Combination:
    def __init__(
        self,
        base: Baseline,
        comparables: Comparables,
        groups: Groups,
        days: np.ndarray,
        cuts: np.ndarray,
        party: np.ndarray,
        legs: np.ndarray,
    ) -> None:
        self._base, self._plain, self._party, self._legs = base, comparables, party, legs
        self._classes, self._days, self._cuts = groups.fare_class, days, cuts
        far = [n for n in _FAR_LEADS if n >= cuts[-1]] or [_FAR_LEADS[-1]]
        self._leads = np.union1d(cuts[1:] if cuts[-1] < _FAR_LEADS[-1] else cuts[1:-1], far)
        self._week = Windows(days, comparables.sold, comparables.expected).over(days - 6, days + 1)
        self._first = days[comparables.expected.any(axis=(1, 2)).argmax()]

    def forecast(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For upcoming departures: the cube of indices, and own [n, J] and shared [n] relative variances."""
        leads, has_year = self._days[rows], self._plain.has_year[rows]
        sizes = len(plain.LEVELS), len(plain.WEEKDAYS), 3, self._classes.count, 1
        learnt = np.zeros((len(rows), sum(sizes)))
        for with_year in np.unique(has_year):
            own = has_year == with_year
            lessons = self._lessons(with_year, leads[own].max())
            table, at = np.array([np.hstack(astuple(each)) for each in lessons]), self._leads[: len(lessons)]
            learnt[own] = np.column_stack([np.interp(leads[own] + 1, at, each) for each in table.T])
        lesson, now = Lesson(*np.split(learnt, np.cumsum(sizes)[:-1], axis=1)), np.zeros(len(rows), np.int64)
        index = _mixed(lesson.levels, self._plain.levels(rows, now))
        index *= _mixed(lesson.weekdays, self._plain.weekdays(rows, now))
        index *= _paced(lesson.pace, self._pace(rows, index, leads + 1)[0])
        cube = self._plain.by_odf(index, rows, now, lesson.levels)
        return cube, lesson.own_doubt[:, self._classes.of], lesson.shared_doubt[:, 0]

    def _lessons(self, with_year: bool, furthest: int) -> list[Lesson]:
        """From the shortest lead out. Each is the next one's prior, unless it is of erratic last days."""
        levels, weekdays = np.array(_FIRST_WEIGHTS), np.ones(len(plain.WEEKDAYS))
        levels[plain.LEVELS_WITHOUT_A_YEAR :] *= with_year
        weekdays[plain.WEEKDAYS_WITHOUT_A_YEAR :] *= with_year
        doubt = np.full(self._classes.count, _FIRST_DOUBT)
        lesson = Lesson(levels / levels.sum(), weekdays / weekdays.sum(), _FIRST_PACE, doubt, doubt[:1])
        lessons, leads = [], self._leads[: np.searchsorted(self._leads, furthest + 1) + 1].tolist()
        for before, lead in pairwise([0, *leads]):
            drift = 0 if with_year else _DOUBT_PER_DAY * (min(lead, 182) - min(before, 182))
            own, shared = lesson.own_doubt + drift, lesson.shared_doubt + drift
            lesson = replace(lesson, own_doubt=own, shared_doubt=shared)
            lessons.append(self._judge(lead, lesson, with_year))
            if lead > plain.LAST_DAYS or lessons[-1].own_doubt.max() < own.min():
                lesson = lessons[-1]
        return lessons

    def _judge(self, lead: int, prior: Lesson, with_year: bool) -> Lesson:
        """Forecast the flown departures from the start of their last `lead` days of sale."""
        days, to_come = self._days, self._cuts[:-1] < lead
        was_open = self._plain.expected[:, to_come].any(axis=(1, 2))
        is_judged = (days >= -YEAR_DAYS) | (
            (days >= -_JUDGED_DAYS) & (self._plain.has_year | (not with_year))
        )
        rows = np.flatnonzero(is_judged & was_open & (days < 0) & (days - lead >= self._first + 7))
        if not len(rows):
            return prior
        origins, weeks = days[rows] - lead + 1, np.unique(days[rows] // 7, return_index=True)[1]
        due = self._plain.expected[rows] * to_come[:, None] * self._plain.unit
        sold = (self._plain.sold[rows] * to_come[:, None] * self._plain.unit).sum(axis=1)
        lacks_year = ~self._plain.has_year[rows]
        year_change = self._plain.year_change[int(lead > plain.LAST_DAYS)]

        candidates = self._plain.levels(rows, origins)
        errors = np.add.reduceat(np.einsum("enbc,nbc->enc", candidates, due) - sold, weeks, axis=1)
        errors *= 0.5 ** (-days[rows][weeks, None] / (_LATE_HALF_LIFE + lead**2) / 2)
        moments = _second_moments(errors)
        count = _independent(np.tensordot(prior.levels, errors, 1).sum(axis=1)) / (1 + lead / _OVERLAP_DAYS)
        guessed = np.add.reduceat((candidates[-1] * due).sum(axis=1) * lacks_year[:, None], weeks)
        years = slice(plain.LEVELS_WITHOUT_A_YEAR, None)
        moments[years, years] += year_change * _second_moments(guessed[None])
        levels = _best_weights(moments, prior.levels, count, None if with_year else years.start)
        index = _mixed(levels, candidates)

        candidates = self._plain.weekdays(rows, origins)
        fading = 0.5 ** (-days[rows, None] / _WEEKDAY_HALF_LIFE / 2)
        moments = _second_moments((np.einsum("enbc,nbc->enc", candidates, due * index) - sold) * fading)
        usable = None if with_year else plain.WEEKDAYS_WITHOUT_A_YEAR
        # A weekday's errors are alike for as many weeks as the forecast looks ahead.
        weekdays = _best_weights(moments, prior.weekdays, len(rows) / (1 + lead / 7), usable)
        index *= _mixed(weekdays, candidates)

        pace, unexplained = self._pace(rows, index, np.full(len(rows), lead))
        expected, counts = (due * index).sum(axis=1), np.array([count, len(rows), len(rows)])
        first = np.array([-_BOOKED_EARLIER * unexplained, *prior.pace[1:]])
        coefficients = _ridge(pace[..., None] * expected, sold - expected, counts, first)
        index *= _paced(coefficients, pace)

        own, shared = self._doubts(rows, to_come, self._plain.by_odf(index, rows, origins, levels))
        unseen = year_change * lacks_year.mean() * levels[years].sum() ** 2
        trust = count / (count + _DOUBT_WEIGHT)
        own = trust * (own + unseen) + (1 - trust) * prior.own_doubt
        shared = trust * (shared + unseen) + (1 - trust) * prior.shared_doubt
        return Lesson(levels, weekdays, coefficients, np.maximum(own, shared), shared)

    def _pace(self, rows: np.ndarray, index: np.ndarray, leads: np.ndarray) -> tuple[np.ndarray, float]:
        """[3, n] Bookings on hand against the forecast's, with `leads` days of sale left.

        First the surplus of a departure's week, as a share of those bookings or of the demand to come if that
        is more. Then the log of the posterior mean of the departure's own index, and that of its latest sales
        against it. Also returns the share of the weeks' surpluses that chance and single busy departures do
        not explain.
        """
        plain, left = self._plain, leads[:, None]
        seen, variance = (self._cuts[1:] > left)[..., None], self._base.shock_variance
        sold, due = ((x * seen).sum(axis=(1, 2)) for x in (self._week[0, rows], self._week[1, rows] * index))
        own_sold, own_due = plain.sold[rows] * seen, plain.expected[rows] * index * seen
        on_hand = own_due.sum(axis=1) @ plain.unit / ((plain.whole * index * ~seen).sum(axis=(1, 2)) + 1)
        week = (sold - due) / (due + _WEEK_PARTIES) * np.minimum(on_hand, 1)
        own_sold, own_due, k = own_sold.sum(axis=2), own_due.sum(axis=2), 1 / variance
        own = (own_sold.sum(axis=1) + k) / (own_due.sum(axis=1) + k)
        age = (np.maximum(self._cuts[:-1], left) + self._cuts[1:]) / 2 - left
        fresh = 0.5 ** (age.clip(0) / (_FRESH_DAYS + left / 4))
        lately = ((own_sold * fresh).sum(axis=1) + k) / ((own_due * fresh).sum(axis=1) * own + k)
        explained = (due * (1 + variance * own_due.sum(axis=1))).sum() / (((sold - due) ** 2).sum() + 1e-9)
        return np.array([np.minimum(week, 1), np.log(own), np.log(lately)]), max(1 - explained, 0)

    def _doubts(self, rows: np.ndarray, to_come: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, float]:
        """By moments, what chance does not explain of the squared errors of ODFs [C], and of legs."""
        base, classes, cells = self._base, self._classes, np.ix_(rows, np.flatnonzero(to_come))
        by_band = base.party * base.expected[cells] * index[:, to_come]
        mean, chance = by_band.sum(axis=1), (by_band * self._party[to_come]).sum(axis=1)
        error = base.party * base.sold[cells].sum(axis=1) - mean
        own = _relative_excess(error**2 - chance, mean**2, chance, classes.total)
        alone = (chance + own[classes.of] * mean**2) @ self._legs
        pairs = (mean @ self._legs) ** 2 - mean**2 @ self._legs
        if pairs.sum() < 1e-9 * (mean**2).sum():
            return own, float(own.min())
        excess = (error @ self._legs) ** 2 - alone
        return own, float(_relative_excess(excess, pairs, alone, lambda legs: legs.sum(keepdims=True))[0])


def _mixed(weights: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Weights [E] or [n, E] on candidates [E, n, B, C]."""
    return np.einsum("ne,enbc->nbc", np.broadcast_to(weights, candidates.shape[1::-1]), candidates)


def _paced(coefficients: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """[n, 1, 1]"""
    return np.clip(np.exp(_mixed(coefficients, pace[..., None, None])), 1 / _MOST_PACE, _MOST_PACE)


def _with_total(by_class: np.ndarray) -> np.ndarray:
    """[E, n, C] as [E, all]: an error counts once for its class, and once in the flight's total."""
    return np.concatenate([by_class, by_class.sum(axis=2, keepdims=True)], axis=2).reshape(len(by_class), -1)


def _second_moments(errors: np.ndarray) -> np.ndarray:
    return (flat := _with_total(errors)) @ flat.T


def _independent(errors: np.ndarray) -> float:
    """How many independent errors some weeks' are worth, given their autocorrelation (Bartlett, 1935)."""
    measured = errors[1:] @ errors[:-1] / (errors @ errors + 1e-12)
    alike = (len(errors) * measured + _ALIKE_WEEKS) / (len(errors) + _ALIKE_WEEKS)
    return float(len(errors) * (1 - alike**2) / (1 + alike**2))


def _best_weights(moments: np.ndarray, prior: np.ndarray, count: float, usable: int | None) -> np.ndarray:
    """The w ≥ 0 with Σw = 1 that minimise count × w'Mw / min(diag M) + |w − prior|² / sd².

    M holds the products of the candidates' errors (Bates and Granger, 1969). Only the first are `usable`.
    """
    own, weights = moments[:usable, :usable], np.zeros(len(prior))
    size, firm = len(own), 1e4  # the weight of the row that makes them add up to 1
    values, vectors = np.linalg.eigh(own * count / (own.diagonal().min() + 1e-6 * own.trace() + 1e-12))
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    design = np.vstack([root, np.eye(size) / _WEIGHT_SD, [firm] * size])
    weights[:size] = scipy.optimize.nnls(design, np.r_[np.zeros(size), prior[:size] / _WEIGHT_SD, firm])[0]
    return weights / weights.sum()


def _ridge(effects: np.ndarray, errors: np.ndarray, counts: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Least squares of errors [n, C] on effects [3, n, C], each with its count of independent errors."""
    x, y = _with_total(effects), _with_total(errors[None])[0]
    penalty = (y @ y + 1e-9) / counts / _PACE_SD**2
    return np.linalg.solve(x @ x.T + np.diag(penalty), x @ y + penalty * prior)


def _relative_excess(
    excess: np.ndarray, size: np.ndarray, chance: np.ndarray, total: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The v in E[excess] = v × size, by least squares weighted with the variance that a first guess gives."""
    weight = size / (chance + _USUAL_DOUBT * size + 1e-9) ** 2
    sums, sizes = (total((weight * values).sum(axis=0)) for values in (excess, size))
    overall = max(sums.sum(), 0) / (sizes.sum() + 1e-9)
    return np.clip((sums + _POOLED * overall) / (sizes + _POOLED), 0, _MOST_DOUBT)
