"""Fitting the curve: a Poisson regression of a flight's sales on the price that was on offer.

Cheap classes close on busy departures. So each departure has a level of its own, gamma-distributed around
those of its weekday and month. A closure that followed from earlier sales then says nothing more about it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.calendar_effects import weekday_of
from forecasting.sell_up.curve import SIZE, Curve, terms
from forecasting.sell_up.offers import NONE, Offers

_MOST_STEPS, _CONVERGED = 25, 0.02  # the largest change in a log at which the fit stops
# Prior standard deviations of logs. The first leaves a parameter all but free.
_FREE_SD, _FAMILY_RATE_SD, _FAMILY_CURVE_SD, _CALENDAR_SD = 5.0, 0.15, 0.3, 0.3
_SHAPES = np.geomspace(0.01, 1, 40) ** -2  # tried for the departures' levels: 1 over their variance
_USUAL_SHAPE = 0.25**-2  # a lower one needs evidence, or a few departures could be of any size at all
_SEASON_DAYS = 28
_BINS_TO_A_BAND = 4  # over which a family's booking curve may differ from the flight's
_RARE = 0.005  # prices that fewer of the customers met do not count as seen


@dataclass(frozen=True)
class Sensitivity:
    curve: Curve
    scales: np.ndarray  # [F] each family's factor on the curve's rates
    # For each family's rows of `Offers`: the days at that price, and the seats asked for at the lowest fare.
    days: list[np.ndarray]
    volume: list[np.ndarray]


@dataclass(frozen=True)
class _Rows:
    """The rows of every family's `Offers`, one family after another."""

    family: np.ndarray
    departure: np.ndarray
    bin: np.ndarray
    seats: np.ndarray
    days: np.ndarray
    open_ended: np.ndarray
    ratio: np.ndarray  # the price on offer, over the family's reference fare
    is_open: np.ndarray
    is_part: np.ndarray  # of a day on which the price changed, so its length is not known
    split_day: np.ndarray  # for those parts alone: the same number for the parts of one day

    @classmethod
    def of(cls, offers: Sequence[Offers], lowest: np.ndarray) -> "_Rows":
        family = np.repeat(np.arange(len(offers)), [len(each.rank) for each in offers])
        departure, bin_, rank, seats, days, open_ended, split_day = (
            np.concatenate([getattr(each, name) for each in offers])
            for name in ("departure", "bin", "rank", "seats", "days", "open_ended", "split_day")
        )
        ratio = np.concatenate([each.fares[each.departure, each.rank] for each in offers]) / lowest[family]
        split_day = np.unique((split_day * len(offers) + family)[days == 0], return_inverse=True)[1]
        return cls(
            family, departure, bin_, seats, days, open_ended, ratio, rank != NONE, days == 0, split_day
        )


class _Regression:
    """The design and the prior. A cell is a family, a bin and a price to the nearest percent.

    Rows of a cell differ only by departure. The parameters are logs, in this order: the curve's, each
    family's factor on its rates, the `fixed` effects of a cell, and the `calendar` effects of a departure.
    """

    def __init__(
        self, rows: _Rows, families: int, dates: np.ndarray, leads: np.ndarray, prior: Curve
    ) -> None:
        percent = np.rint(100 * np.log(np.clip(rows.ratio, 0.01, 100))).astype(np.int64)
        key = (rows.family * len(leads) + rows.bin) * 1000 + percent
        _, first, self.cell = np.unique(key, return_index=True, return_inverse=True)
        family, bin_ = rows.family[first], rows.bin[first]
        self.rows, self.bins = rows, len(leads)
        self.price_terms, self.of_family = terms(rows.ratio[first], leads[bin_]), _dummies(family, families)
        bands = family * self.bins + bin_ // _BINS_TO_A_BAND
        self.fixed = np.hstack([_dummies(bin_, self.bins), self.of_family, _dummies(bands)])
        seasons = dates.astype(np.int64) // _SEASON_DAYS
        self.calendar = np.hstack([_dummies(weekday_of(dates)), _dummies(seasons)])
        sds = np.repeat(
            [_FAMILY_RATE_SD, _FREE_SD, _FAMILY_CURVE_SD, _CALENDAR_SD],
            [
                families,
                self.bins + families,
                self.fixed.shape[1] - self.bins - families,
                self.calendar.shape[1],
            ],
        )
        self.precision = scipy.linalg.block_diag(np.linalg.inv(prior.covariance), np.diag(sds**-2.0))
        self.centre = np.append(prior.mean, 0 * sds)
        self._ends = np.cumsum([SIZE, families, self.fixed.shape[1]])

    def start(self) -> np.ndarray:
        """The prior's centre, with each bin at the level that would explain its sales."""
        rows, theta = self.rows, self.centre.copy()
        theta[:SIZE] = np.minimum(theta[:SIZE], 0)  # a steep start could make a dear sale look impossible
        guess = np.exp(-self.price_terms @ np.exp(theta[:SIZE]))[self.cell] * np.maximum(rows.days, 0.5)
        sold, due = (np.bincount(rows.bin, each, self.bins) + 0.1 for each in (rows.seats, guess))
        theta[self._ends[1] :][: self.bins] = np.log(sold / due)
        return theta

    def rates(self, theta: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's seats a day at the lowest fare and at its price, and each cell's slopes of that log."""
        curve, scales, fixed, calendar = np.split(theta, self._ends)
        slopes = -self.price_terms * np.exp(curve) * np.exp(self.of_family @ scales)[:, None]
        log_share = slopes.sum(axis=1)
        volume = np.exp(self.fixed @ fixed)[self.cell]
        volume *= np.exp(self.calendar @ calendar + level)[self.rows.departure]
        rate = volume * np.exp(log_share)[self.cell] * self.rows.is_open
        return volume, rate, np.hstack([slopes, self.of_family * log_share[:, None], self.fixed])


@dataclass(frozen=True)
class _Step:
    change: np.ndarray  # of the parameters
    covariance: np.ndarray
    fitted: float  # the effective number of parameters, the departures' levels included
    ordinary: (
        np.ndarray
    )  # [D] the sales to expect after the change, were the departure's level an ordinary one


def fit_sensitivity(
    offers: Sequence[Offers], lowest: np.ndarray, dates: np.ndarray, leads: np.ndarray, prior: Curve
) -> Sensitivity:
    """`lowest` [F] are reference fares, and `leads` each bin's middle."""
    rows = _Rows.of(offers, lowest)
    model, is_part = _Regression(rows, len(offers), dates, leads, prior), rows.is_part
    theta, level, shape = model.start(), np.zeros(len(dates)), _SHAPES[0]
    days, party, fitted = rows.days.astype(float), 1.0, 0.0
    for _ in range(_MOST_STEPS):
        volume, rate, by_cell = model.rates(theta, level)
        events = rows.seats / party + rows.open_ended
        days[is_part] = _lengths(rows.split_day, events[is_part], rate[is_part] / party)
        party = _dispersion(rows.seats, rate * days, ~is_part, fitted) if fitted else party
        sold, due = rows.seats / party, rate * days / party
        step = _newton_step(model, theta, level, shape, by_cell, sold, due)
        theta, fitted = theta + step.change, step.fitted
        total = np.bincount(rows.departure, sold, len(dates))
        shape = _likeliest_shape(total, step.ordinary)
        level = np.log((total + shape) / (step.ordinary + shape))
        if abs(step.change).max() < _CONVERGED:
            break
    low, high = _prices_seen(rows.ratio, volume * days * rows.is_open)
    seen = min(low, prior.seen[0]), max(high, prior.seen[1])
    curve, scales = (
        Curve(theta[:SIZE], step.covariance[:SIZE, :SIZE], seen),
        np.exp(theta[SIZE:][: len(offers)]),
    )
    ends = np.cumsum([len(each.rank) for each in offers])[:-1]
    return Sensitivity(curve, scales, np.split(days * rows.is_open, ends), np.split(volume * days, ends))


def _newton_step(
    model: _Regression,
    theta: np.ndarray,
    level: np.ndarray,
    shape: float,
    by_cell: np.ndarray,
    sold: np.ndarray,
    due: np.ndarray,
) -> _Step:
    """The departures' levels have a diagonal block, and are eliminated first. No log moves by more than 1."""
    departure, cell, calendar, precision = model.rows.departure, model.cell, model.calendar, model.precision
    of_departure, of_cell = np.bincount(departure, due, len(level)), np.bincount(cell, due)
    cross = scipy.sparse.csr_array((due, (departure, cell)), (len(level), len(by_cell))) @ by_cell
    between, own = cross.T @ calendar, of_departure + shape * np.exp(level)
    hessian = precision + np.block(
        [[by_cell.T * of_cell @ by_cell, between], [between.T, calendar.T * of_departure @ calendar]]
    )
    cross = np.hstack([cross, calendar * of_departure[:, None]])
    surprise = np.bincount(departure, sold - due, len(level))
    gradient = np.append(np.bincount(cell, sold - due) @ by_cell, surprise @ calendar)
    surprise += shape * (1 - np.exp(level))
    covariance = np.linalg.inv(hessian - cross.T / own @ cross)
    fitted = len(theta) - (covariance * precision).sum() + (of_departure / own).sum()
    change = covariance @ (gradient - precision @ (theta - model.centre) - surprise / own @ cross)
    change /= max(abs(change).max(), 1)
    ordinary = of_departure * np.exp(np.clip(cross @ change / (of_departure + 1e-9), -1, 1) - level)
    return _Step(change, covariance, fitted, ordinary)


def _prices_seen(ratio: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """The lowest and the highest price that more than a few of the customers met."""
    met = customers[np.argsort(ratio)].cumsum()
    return np.sort(ratio)[np.searchsorted(met, met[-1] * np.array([_RARE, 1 - _RARE]))]


def _likeliest_shape(sold: np.ndarray, expected: np.ndarray) -> float:
    """By the negative binomial likelihood. Too low a shape would take early luck for a busy departure."""
    k = _SHAPES[:, None]
    logs = scipy.special.gammaln(sold + k) - scipy.special.gammaln(k)
    logs += k * np.log(k) - (sold + k) * np.log(expected + k)
    return float(_SHAPES[(logs.sum(axis=1) - np.log(_USUAL_SHAPE / _SHAPES).clip(0) ** 2 / 2).argmax()])


def _dummies(codes: np.ndarray, count: int | None = None) -> np.ndarray:
    return (codes[:, None] == (np.unique(codes) if count is None else np.arange(count))).astype(float)


def _lengths(day: np.ndarray, events: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The likely length of each part of a day: events / (rate + c), with the c at which they fill the day."""
    c = np.full(day.max(initial=-1) + 1, -np.inf)
    np.maximum.at(c, day, events - rate)
    for _ in range(4):  # Newton's method, from below
        length = events / (rate + c[day])
        c += (np.bincount(day, length) - 1) / np.bincount(day, length**2 / events)
    return length / np.bincount(day, length)[day]


def _dispersion(seats: np.ndarray, due: np.ndarray, is_whole: np.ndarray, fitted: float) -> float:
    """Variance over mean, from whole days' residuals. `fitted` parameters use up at most nine in ten."""
    squares, size = (each[is_whole].sum() + 1 for each in ((seats - due) ** 2 / (due + 1), due / (due + 1)))
    return max(float(squares / size / max(1 - fitted / ((due / (due + 1)).sum() + 1), 0.1)), 1.0)
