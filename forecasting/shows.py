"""Who will fly: the chance that a booking is not cancelled, and that its passengers then come."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from forecasting.calendar_effects import weekday_of
from forecasting.cancellations import seats_by_lead
from forecasting.credibility import credible
from forecasting.evidence import bin_starts, interval_of
from forecasting.groups import Grouping, group_odfs
from forecasting.history import YEAR_DAYS, Bookings, History

# Days since booking at which a band starts: fresh bookings are cancelled most.
AGES = np.array([0, 3, 14, 60])
_DAYS = YEAR_DAYS  # of flown departures: every season once, and no habit that has since changed
_HORIZON = 365  # further out, bookings are taken to behave as they do this far out
_PRIOR_SEATS = 100.0  # the weight of the coarser rate in a finer one: enough to see a rate of a tenth
_JUDGED_LEADS = np.array([0, 7, 28, 91])  # at which the spread between departures is measured
_CAUTION = 1.28  # standard errors: nine times in ten, at least the cautious share will stay away


@dataclass(frozen=True)
class ShowModel:
    """Chances for a seat booked in each of J ODFs. Lead time t is the start of the day t days out."""

    staying: np.ndarray  # [ages, T, J] that a seat held at t, and booked that long before, is never cancelled
    staying_new: np.ndarray  # [T, J] the same for a seat that is booked on day t
    showing: np.ndarray  # [7, J] that a seat not cancelled is used, by the weekday of departure
    party: float  # E[size²] / E[size] of the bookings
    day_variance: np.ndarray  # [T] the relative variance between departures of the share that stays away
    trust: float  # the share of those expected to stay away that is counted on. Thin history lowers it
    knows_no_shows: bool

    def dispersion(self, leads: np.ndarray, bookings: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """The variance of the number who fly, of so many bookings, over the binomial's."""
        between = self.day_variance[np.clip(leads, 0, _HORIZON)]
        return self.party + bookings * between * (1 - rate) / np.maximum(rate, 0.01)


def fit_shows(history: History, no_shows: Bookings, as_of: np.datetime64) -> ShowModel:
    """From the last year's flown departures.

    `no_shows` are those of the history's bookings that did not come.
    No-shows are counted from the first departure that has one to the last, so a feed that began to record
    them, or stopped, does not lower their rate. With none, everyone is taken to come.
    """
    dates, classes = history.departure_dates, group_odfs(history.odfs).fare_class
    is_example = (dates < as_of) & (dates >= as_of - _DAYS) & ~history.is_ignored
    rows, absent = (
        each.where(is_example[each.departure] & history.is_offered[each.departure, each.odf])
        for each in (history.bookings.known(as_of), no_shows.known(as_of))
    )
    absent, is_kept = absent.where(np.isnat(absent.cancel_date)), np.isnat(rows.cancel_date)
    booked = np.minimum(history.days_before(rows.departure, rows.booking_date), 2 * _HORIZON)
    gone = np.where(is_kept, 0, history.days_before(rows.departure, rows.cancel_date))
    staying, staying_new = _staying(classes, rows, booked, gone)

    is_recorded = np.zeros(len(dates), bool)
    is_recorded[absent.departure.min(initial=len(dates)) : absent.departure.max(initial=-1) + 1] = True
    showing = _showing(classes, weekday_of(dates), rows.where(is_kept & is_recorded[rows.departure]), absent)

    party = float((rows.seats**2).sum() + 1) / float(rows.seats.sum() + 1)
    comes = np.where(is_recorded[rows.departure], showing[weekday_of(dates)[rows.departure], rows.odf], 1)
    missed = history.days_before(absent.departure, absent.booking_date)
    variances: list[float] = []
    errors = []
    for lead in _JUDGED_LEADS:
        is_held = (booked > lead) & (gone <= lead)
        own, age = rows.where(is_held), np.searchsorted(AGES, booked[is_held] - lead, "right") - 1
        away = 1 - staying[age, lead, own.odf] * comes[is_held]
        due, chance, left = (
            np.bincount(own.departure, own.seats * x, len(dates))
            for x in (away, away * (1 - away), ~is_kept[is_held])
        )
        left = left + np.bincount(absent.departure, absent.seats * (missed > lead), len(dates))
        variances.append(min(max(((left - due) ** 2 - party * chance).sum() / ((due**2).sum() + 1), 0), 1))
        errors.append(
            np.sqrt(party / (left.sum() + 1e-9) + variances[-1] / max(int(np.count_nonzero(due)), 1))
        )
    day_variance = np.interp(np.arange(_HORIZON + 1), _JUDGED_LEADS, variances)
    trust = max(1 - _CAUTION * float(np.min(errors)), 0)
    return ShowModel(staying, staying_new, showing, party, day_variance, trust, bool(len(absent)))


def _staying(
    classes: Grouping, rows: Bookings, booked: np.ndarray, gone: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Shares never cancelled, by lead time. The flight's is the prior of a class's, and that of an age's."""
    size, starts = _HORIZON + 1, bin_starts(_HORIZON + 1)
    seats_over = partial(seats_by_lead, rows, classes, size)
    nearest = [np.maximum(booked - end + 1, gone) for end in (*AGES[1:], 10**6)]
    furthest = [booked - max(start, 1) for start in AGES]

    def share(seats: np.ndarray, prior: np.ndarray | float) -> np.ndarray:
        return (seats[1] + _PRIOR_SEATS * prior) / (seats.sum(axis=0) + _PRIOR_SEATS)

    def binned(seats: np.ndarray) -> np.ndarray:
        return np.add.reduceat(seats, starts, axis=-1)[..., interval_of(starts, size)]

    by_age, new = np.array(list(map(seats_over, nearest, furthest))), binned(seats_over(booked, booked))
    held = by_age.sum(axis=0)
    overall = held.sum(axis=1)
    flight = share(overall, share(overall.cumsum(axis=1), 1.0))  # with nothing held so far out, as nearer in
    by_class = share(held, flight)
    staying = [share(seats, by_class) for seats in by_age]
    return np.array(staying)[:, classes.of].transpose(0, 2, 1), share(new, staying[0])[classes.of].T


def _showing(classes: Grouping, weekday: np.ndarray, kept: Bookings, absent: Bookings) -> np.ndarray:
    """The flight's rate of no-shows, times an index for the class, the weekday and the two together."""
    cells = ((weekday[x.departure] * classes.count + classes.of[x.odf], x.seats) for x in (kept, absent))
    due, missed = (np.bincount(cell, seats, 7 * classes.count).reshape(7, -1) for cell, seats in cells)
    rate = np.full(due.shape, missed.sum() / (due.sum() + 1))
    for axes in ((0,), (1,), ()):
        rate *= credible(missed.sum(axes, keepdims=True), (due * rate).sum(axes, keepdims=True))
    return 1 - np.minimum(rate, 0.99)[:, classes.of]
