"""From bookings to the seats that the model counts: those that will not be cancelled."""

import numpy as np

from forecasting.groups import Groups
from forecasting.history import History

_PRIOR_SEATS = 20.0  # weight of the flight's survival rate in a class's


def survival_rates(history: History, groups: Groups, as_of: np.datetime64, horizon: int) -> np.ndarray:
    """[horizon + 1, J]: of a class's seats held t days before past departures, the share never cancelled."""
    rows, dates = history.bookings, history.departure_dates
    is_kept, is_flown = np.isnat(rows.cancel_date), dates[rows.departure] < as_of
    is_ordinary = np.ones(len(dates), bool)
    for event in history.events:
        is_ordinary &= ~(event.covers(dates) & event.ignore_history)
    is_example = is_flown & (history.is_offered & is_ordinary[:, None])[rows.departure, rows.odf]
    fare_class = groups.fare_class.of[rows.odf]

    def earlier_than(on: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """[class, t]: seats dated more than t days before departure."""
        lead = np.minimum(history.days_before(rows.departure[mask], on[mask]), horizon)
        size = groups.fare_class.count * (horizon + 1)
        seats = np.bincount(fare_class[mask] * (horizon + 1) + lead, rows.seats[mask], size).reshape(
            -1, horizon + 1
        )
        return seats.sum(axis=1, keepdims=True) - seats.cumsum(axis=1)

    flew = earlier_than(rows.booking_date, is_example & is_kept)
    held = earlier_than(rows.booking_date, is_example) - earlier_than(rows.cancel_date, is_example & ~is_kept)
    overall = (flew[:, 0].sum() + 1) / (held[:, 0].sum() + 1)
    flight = (flew.sum(axis=0) + _PRIOR_SEATS * overall) / (held.sum(axis=0) + _PRIOR_SEATS)
    return ((flew + _PRIOR_SEATS * flight) / (held + _PRIOR_SEATS))[groups.fare_class.of].T


def net_seats(history: History, survival: np.ndarray, as_of: np.datetime64) -> np.ndarray:
    """The seats of each known booking that are expected to fly."""
    rows = history.bookings
    days_left = (history.departure_dates[rows.departure] - as_of).astype(np.int64)
    chance = np.where(days_left < 0, 1.0, survival[np.clip(days_left, 0, len(survival) - 1), rows.odf])
    return rows.seats * np.isnat(rows.cancel_date) * chance
