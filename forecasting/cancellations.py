"""From bookings to the seats that the model counts: those that will not be cancelled."""

import numpy as np

from forecasting.groups import Grouping, Groups
from forecasting.history import Bookings, History

_PRIOR_SEATS = 20.0  # weight of the flight's survival rate in a class's


def seats_by_lead(
    rows: Bookings, classes: Grouping, size: int, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """[cancelled or kept, C, size] Each booking's seats, at every lead time from its first to its last."""
    line = (np.isnat(rows.cancel_date) * classes.count + classes.of[rows.odf]) * (size + 1)
    seats, cells = rows.seats * (first <= last), 2 * classes.count * (size + 1)
    start, end = (np.bincount(line + np.clip(edge, 0, size), seats, cells) for edge in (first, last + 1))
    return (start - end).reshape(2, classes.count, -1).cumsum(axis=2)[..., :-1]


def survival_rates(history: History, groups: Groups, as_of: np.datetime64, horizon: int) -> np.ndarray:
    """[horizon + 1, J]: of a class's seats held t days before past departures, the share never cancelled."""
    is_example = history.is_offered & ((history.departure_dates < as_of) & ~history.is_ignored)[:, None]
    rows = history.bookings.where(is_example[history.bookings.departure, history.bookings.odf])
    gone, booked = (history.days_before(rows.departure, on) for on in (rows.cancel_date, rows.booking_date))
    seats = seats_by_lead(rows, groups.fare_class, horizon + 1, gone, np.minimum(booked, horizon) - 1)
    flew, held = seats[1], seats.sum(axis=0)
    overall = (flew[:, 0].sum() + 1) / (held[:, 0].sum() + 1)
    flight = (flew.sum(axis=0) + _PRIOR_SEATS * overall) / (held.sum(axis=0) + _PRIOR_SEATS)
    return ((flew + _PRIOR_SEATS * flight) / (held + _PRIOR_SEATS))[groups.fare_class.of].T


def net_seats(history: History, survival: np.ndarray, as_of: np.datetime64) -> np.ndarray:
    """The seats of each known booking that are expected to fly."""
    rows = history.bookings
    days_left = (history.departure_dates[rows.departure] - as_of).astype(np.int64)
    chance = np.where(days_left < 0, 1.0, survival[np.clip(days_left, 0, len(survival) - 1), rows.odf])
    return rows.seats * np.isnat(rows.cancel_date) * chance
