"""Each leg's booking curve, as the pages draw it."""

from datetime import date
from itertools import pairwise

import numpy as np

from pipeline.analyst.booking_curves import BookingCurves
from pipeline.analyst.projections import DEPARTURE
from pipeline.analyst.report.packing import Json
from pipeline.inventory.flight import Flight
from pipeline.settings import Settings

_LONGEST_CURVE = 366


def leg_curves(
    flight: Flight, settings: Settings, departures: np.ndarray, as_of: date
) -> dict[tuple[int, str], list[Json]]:
    """By departure and cabin: each leg's bookings up to a date, and the usual ones."""
    days_left = (flight.departure_dates - np.datetime64(as_of)).astype(np.int64)
    horizon = int(days_left[departures].max(initial=_LONGEST_CURVE))
    grid, found = np.array([*(n for n in settings.reading_dates if n <= horizon), DEPARTURE]), {}
    for pool in flight.pools:
        if not len(rows := np.flatnonzero(np.isin(pool.departures, departures))):
            continue
        curves = BookingCurves(flight, pool, as_of, horizon)
        usual = curves.usual(np.repeat(rows, len(grid)), np.tile(grid, len(rows)))[0]
        for row, typical in zip(rows, usual.reshape(len(rows), len(grid), -1), strict=True):
            leads = np.arange(horizon, max(days_left[pool.departures[row]], DEPARTURE) - 1, -1)
            booked = curves.booked(np.full(len(leads), row), leads).astype(np.int64)
            found[int(pool.departures[row]), pool.cabin] = [
                {"ends": ends, "capacity": int(pool.capacity[row, leg])}
                | _curve(leads, booked[:, leg], grid, typical[:, leg])
                for leg, ends in enumerate(pairwise(pool.stops))
            ]
    return found


def _curve(leads: np.ndarray, booked: np.ndarray, grid: np.ndarray, usual: np.ndarray) -> Json:
    start = max(int((booked > 0).argmax()) - 1, 0) if booked.any() else len(leads) - 1
    is_known = ~np.isnan(usual)
    return {
        "firstLead": int(leads[start]),
        "sales": np.diff(booked[start:], prepend=0).tolist(),
        "usual": [grid[is_known].tolist(), usual[is_known].round().astype(int).tolist()],
    }
