"""What the forecaster is given. Every date is a NumPy datetime64[D]."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Bookings:
    """One entry per booking. `departure` and `odf` are positions in a `History`."""

    departure: np.ndarray
    odf: np.ndarray
    booking_date: np.ndarray
    cancel_date: np.ndarray  # NaT: not cancelled
    seats: np.ndarray

    def where(self, mask: np.ndarray) -> "Bookings":
        return Bookings(*(getattr(self, field.name)[mask] for field in fields(self)))

    def known(self, as_of: np.datetime64) -> "Bookings":
        """The bookings and cancellations dated before `as_of`."""
        made = self.where(self.booking_date < as_of)
        cancel_date = np.where(made.cancel_date < as_of, made.cancel_date, np.datetime64("NaT", "D"))
        return Bookings(made.departure, made.odf, made.booking_date, cancel_date, made.seats)


@dataclass(frozen=True)
class History:
    """One flight: D departures, past and upcoming, and J ODFs."""

    odfs: pd.DataFrame  # J rows: cabin, origin, destination, fare_class
    departure_dates: np.ndarray  # [D], ascending
    is_offered: np.ndarray  # [D, J]: the departure flies the OD and the class could be booked on it
    bookings: Bookings
