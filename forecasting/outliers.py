"""Large groups and seat sales. One that came once is cut down to the usual, so that it is no new level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.gaps import due_by_booking_date
from forecasting.groups import Groups
from forecasting.history import History

# A day's sales of one ODF are a group beyond 4 + 3 × their peers'. A family of seven on a quiet day is not.
_GROUP_BASE, _GROUP_TIMES = 4, 3
_LAST_DAYS = 7  # groups book early, so theirs are no precedent for one in the last week
_WEEKS_AROUND = 6  # "usual" is the median of a quarter: this many weeks on each side
_LONGEST_SALE = 28  # days. What lasts longer is a new level
_SALE_TIMES = 2  # a week that sells less than twice the usual is just a busy one
_SALE_SDS = 5  # every week of every class is tested, so chance must be ruled out by a wide margin
# With bursts more often than this, they are how the class sells, as to tour operators. One longer ago than
# this is part of last year's season, and may well come again.
_DAYS_BETWEEN_SALES = 182
_LEAST_USUAL = 5  # seats a week. Below this a class is too new or too thin to have a usual week


def without_one_offs(
    history: History,
    groups: Groups,
    as_of: np.datetime64,
    sales: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    peers: np.ndarray,
) -> np.ndarray:
    """The seats of `sales` (departure, ODF, lead time, seats), less what is not expected to come again.

    `peers` is a number shared by the sales of one ODF at about one lead time.
    """
    departure, odf, lead, seats = sales
    if not len(seats):
        return seats
    fare_class, excess = groups.fare_class.of[odf], _beyond_a_party(seats, peers)
    seats = seats - excess + _but_the_largest(excess, 2 * fare_class + (lead < _LAST_DAYS))
    departs = history.departure_dates[departure.min() : departure.max() + 1]
    calendar = np.arange((history.departure_dates[departure] - lead).min(), min(as_of, departs[-1] + 1))
    if len(calendar) < 7 * _WEEKS_AROUND:
        return seats
    day = (history.departure_dates[departure] - lead - calendar[0]).astype(np.int64)
    horizon = int(lead.max()) + 1
    curves = np.bincount(fare_class * horizon + lead, seats, groups.fare_class.count * horizon)
    due = due_by_booking_date(calendar, departs, curves.reshape(-1, horizon), history.blind_days)
    seats = seats * _usual_share(due, fare_class, day, seats)
    return seats * _usual_share(due[groups.fare_class.of], odf, day, seats) if groups.od.count > 1 else seats


def _beyond_a_party(seats: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """A group may come as one row or as many, so a day's total is held against its peers' geometric mean."""
    log_seats = np.log(np.maximum(seats, 1))
    others = np.bincount(peers, log_seats)[peers] - log_seats
    usual = np.exp(others / (np.bincount(peers)[peers] - 0.5))
    return np.maximum(seats - _GROUP_BASE - _GROUP_TIMES * usual, 0)


def _usual_share(due: np.ndarray, group: np.ndarray, day: np.ndarray, seats: np.ndarray) -> np.ndarray:
    """For each entry, 1 or, on a day of a seat sale, the usual share of its group's sales that day."""
    count, days = due.shape
    daily = np.bincount(group * days + day, seats, due.size).reshape(due.shape)
    weekly, weekly_due = (sliding_window_view(each, 7, axis=1).sum(axis=2) for each in (daily, due))
    overall = daily.sum(axis=1, keepdims=True) / (due.sum(axis=1, keepdims=True) + 1e-9)
    level = _median_around(np.divide(weekly, weekly_due, out=overall + 0 * weekly, where=weekly_due > 0))
    usual = level * weekly_due
    on_the_day = np.pad(level, ((0, 0), (3, 3)), mode="edge") * due
    is_high = (daily > _SALE_TIMES * on_the_day) & (on_the_day > 0)
    is_judged = usual >= _LEAST_USUAL
    is_sale = is_judged & (weekly > np.maximum(_SALE_TIMES * usual, usual + _SALE_SDS * np.sqrt(usual)))
    in_sale = sliding_window_view(np.pad(is_sale, ((0, 0), (6, 6))), 7, axis=1).any(axis=2)
    number = np.cumsum(np.diff(in_sale, prepend=False) & in_sale, axis=1)
    in_sale &= (number[:, -1] <= 1 + is_judged.sum(axis=1) / _DAYS_BETWEEN_SALES)[:, None]
    episode = number + days * np.arange(count)[:, None]
    in_sale &= np.bincount(episode.ravel(), in_sale.ravel())[episode] <= _LONGEST_SALE
    is_cut = in_sale & is_high & (np.arange(days) >= days - _DAYS_BETWEEN_SALES)
    return np.divide(on_the_day, daily, out=np.ones(due.shape), where=is_cut)[group, day]


def _median_around(weekly: np.ndarray) -> np.ndarray:
    """[G, days] Over the weeks before and after each, or near an end over the first or last weeks."""
    reach = 7 * min(_WEEKS_AROUND, (weekly.shape[1] - 1) // 14)
    around = sliding_window_view(weekly, 2 * reach + 1, axis=1)[..., ::7]
    return np.pad(np.sort(around, axis=2)[..., reach // 7], ((0, 0), (reach, reach)), mode="edge")


def _but_the_largest(excess: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Groups that keep coming are demand. So only the largest of a kind is cut, to the size of its next."""
    kept, large = excess.copy(), np.flatnonzero(excess)
    for own in (large[kind[large] == each] for each in np.unique(kind[large])):
        kept[own] = np.minimum(excess[own], np.sort(np.append(excess[own], 0))[-2])
    return kept
