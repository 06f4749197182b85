"""Which of a flight's departures a trial leaves to the airline's present method, and on which days."""

from dataclasses import dataclass, replace

import numpy as np

import db
from db.outcomes import control_arm
from forecasting import Closures
from forecasting.history import NO_DATE
from pipeline.inventory.flight import Flight, as_days


@dataclass(frozen=True)
class ControlArm:
    """[D] days. NaT for a departure that was never in the control, or has not been handed back."""

    since: np.ndarray
    handed_back: np.ndarray

    @classmethod
    def read(cls, connection: db.Connection, flight: Flight) -> "ControlArm":
        rows = control_arm.read_spells(connection, flight.name)
        rows = rows[np.isin(as_days(rows["departure_date"]), flight.departure_dates)]
        own = np.searchsorted(flight.departure_dates, as_days(rows["departure_date"]))
        since, handed_back = np.full((2, len(flight.departure_dates)), NO_DATE)
        since[own], handed_back[own] = as_days(rows["controlled_from"]), as_days(rows["handed_back_date"])
        return cls(since, handed_back)

    @property
    def is_control(self) -> np.ndarray:
        return ~np.isnat(self.since) & np.isnat(self.handed_back)

    def flew_in_control(self, flight: Flight) -> np.ndarray:
        return ~np.isnat(self.since) & ~(self.handed_back <= flight.departure_dates)

    def outside(self, rows: Closures) -> Closures:
        """The parts of closures from before their departure entered the control, or after it left."""
        since, handed_back = self.since[rows.departure], self.handed_back[rows.departure]
        before = replace(rows, closed_to=np.fmin(rows.closed_to, since - 1))
        after = replace(rows, closed_from=np.maximum(rows.closed_from, handed_back + 1))
        parts = Closures.joined([before, after])
        return parts.where(parts.closed_from <= parts.closed_to)
