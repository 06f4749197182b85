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


def fit_sensitivity(
    offers: Sequence[Offers], lowest: np.ndarray, dates: np.ndarray, leads: np.ndarray, prior: Curve
) -> Sensitivity:
    """`lowest` [F] are reference fares, and `leads` each bin's middle."""
    count, sizes = len(offers), [len(each.rank) for each in offers]
    family = np.repeat(np.arange(count), sizes)
    departure, bin_, rank, seats, days, open_ended = (
        np.concatenate([getattr(each, name) for each in offers])
        for name in ("departure", "bin", "rank", "seats", "days", "open_ended")
    )
    ratio = np.concatenate([each.fares[each.departure, each.rank] for each in offers]) / lowest[family]
    is_part, is_open, days, party, fitted = days == 0, rank != NONE, days.astype(float), 1.0, 0.0
    day = np.concatenate([each.split_day for each in offers]) * count + family
    day = np.unique(day[is_part], return_inverse=True)[1]

    # A cell is a family, a bin and a price to the nearest percent. Rows of a cell differ only by departure.
    percent = np.rint(100 * np.log(np.clip(ratio, 0.01, 100))).astype(np.int64)
    key = (family * len(leads) + bin_) * 1000 + percent
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    price_terms, of_family = terms(ratio[first], leads[bin_[first]]), _dummies(family[first], count)
    bands = family[first] * len(leads) + bin_[first] // _BINS_TO_A_BAND
    fixed = np.hstack([_dummies(bin_[first], len(leads)), of_family, _dummies(bands)])
    calendar = np.hstack([_dummies(weekday_of(dates)), _dummies(dates.astype(np.int64) // _SEASON_DAYS)])
    sds = np.repeat(
        [_FAMILY_RATE_SD, _FREE_SD, _FAMILY_CURVE_SD, _CALENDAR_SD],
        [count, len(leads) + count, fixed.shape[1] - len(leads) - count, calendar.shape[1]],
    )
    precision = scipy.linalg.block_diag(np.linalg.inv(prior.covariance), np.diag(sds**-2.0))
    centre, edge = np.append(prior.mean, 0 * sds), SIZE + count + fixed.shape[1]
    theta, level, shape = centre.copy(), np.zeros(len(dates)), _SHAPES[0]
    theta[:SIZE] = np.minimum(theta[:SIZE], 0)  # a steep start could make a dear sale look impossible
    guess = np.exp(-price_terms @ np.exp(theta[:SIZE]))[cell] * np.maximum(days, 0.5)
    by_bin = [np.bincount(bin_, each, len(leads)) + 0.1 for each in (seats, guess)]
    theta[SIZE + count :][: len(leads)] = np.log(by_bin[0] / by_bin[1])
    for _ in range(_MOST_STEPS):
        slopes = -price_terms * np.exp(theta[:SIZE]) * np.exp(of_family @ theta[SIZE : SIZE + count])[:, None]
        log_share = slopes.sum(axis=1)
        volume = np.exp(fixed @ theta[SIZE + count : edge])[cell]
        volume *= np.exp(calendar @ theta[edge:] + level)[departure]
        rate = volume * np.exp(log_share)[cell] * is_open
        days[is_part] = _lengths(day, (seats / party + open_ended)[is_part], rate[is_part] / party)
        party = _dispersion(seats, rate * days, ~is_part, fitted) if fitted else party
        sold, total = seats / party, np.bincount(departure, seats / party, len(dates))
        due, by_cell = rate * days / party, np.hstack([slopes, of_family * log_share[:, None], fixed])

        # Newton's step. The departures' levels have a diagonal block, and are eliminated first.
        of_departure, of_cell = np.bincount(departure, due, len(dates)), np.bincount(cell, due)
        cross = scipy.sparse.csr_array((due, (departure, cell)), (len(dates), len(first))) @ by_cell
        between, own = cross.T @ calendar, of_departure + shape * np.exp(level)
        hessian = precision + np.block(
            [[by_cell.T * of_cell @ by_cell, between], [between.T, calendar.T * of_departure @ calendar]]
        )
        cross = np.hstack([cross, calendar * of_departure[:, None]])
        surprise = np.bincount(departure, sold - due, len(dates))
        gradient = np.append(np.bincount(cell, sold - due) @ by_cell, surprise @ calendar)
        surprise += shape * (1 - np.exp(level))
        covariance = np.linalg.inv(hessian - cross.T / own @ cross)
        fitted = len(theta) - (covariance * precision).sum() + (of_departure / own).sum()
        step = covariance @ (gradient - precision @ (theta - centre) - surprise / own @ cross)
        step /= max(abs(step).max(), 1)
        theta += step
        ordinary = of_departure * np.exp(np.clip(cross @ step / (of_departure + 1e-9), -1, 1) - level)
        shape = _likeliest_shape(total, ordinary)
        level = np.log((total + shape) / (ordinary + shape))
        if abs(step).max() < _CONVERGED:
            break
    met = (volume * days * is_open)[np.argsort(ratio)].cumsum()
    low, high = np.sort(ratio)[np.searchsorted(met, met[-1] * np.array([_RARE, 1 - _RARE]))]
    curve = Curve(theta[:SIZE], covariance[:SIZE, :SIZE], (min(low, prior.seen[0]), max(high, prior.seen[1])))
    ends, scales = np.cumsum(sizes)[:-1], np.exp(theta[SIZE : SIZE + count])
    return Sensitivity(curve, scales, np.split(days * is_open, ends), np.split(volume * days, ends))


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
