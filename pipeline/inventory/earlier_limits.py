"""The limits of an earlier run, as arrays over a flight."""

from dataclasses import dataclass
from datetime import date

import numpy as np

import db
from db import solutions
from pipeline.inventory.flight import Flight, as_days


@dataclass(frozen=True)
class EarlierLimits:
    """[D, J], NaN where the run set no limit."""

    as_of: date
    limit: np.ndarray
    fare: np.ndarray


def limits_of_run(connection: db.Connection, flight: Flight, as_of: date) -> EarlierLimits:
    rows = solutions.read_run_limits(connection, flight.name, as_of)
    rows = rows[np.isin(as_days(rows["departure_date"]), flight.departure_dates)]  # an undo may remove one
    cells = (
        np.searchsorted(flight.departure_dates, as_days(rows["departure_date"])),
        flight.odf_ids[rows["odf_id"]].to_numpy(),
    )
    limit, fare = np.full((2, *flight.fares.shape), np.nan)
    limit[cells], fare[cells] = rows["booking_limit"], rows["fare"]
    return EarlierLimits(as_of, limit, fare)
