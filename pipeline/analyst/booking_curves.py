"""Seats booked on each leg by days before departure, and what is usual for such a departure."""

from datetime import date
from functools import cached_property

import numpy as np

from forecasting.history import YEAR_DAYS
from pipeline.inventory.flight import Flight, Pool

PEERS = 12
_FEWEST_PEERS = 4
_AROUND = 10  # days to each side: three whole weeks, so that weekdays weigh alike
_STEADYING_SEATS = 3  # added to both sides of a ratio, which a handful of bookings would otherwise swing


class BookingCurves:
    """A pool's P departures, as known at the start of a day. A lead of −1 is after the last sale."""

    def __init__(self, flight: Flight, pool: Pool, as_of: date, horizon: int) -> None:
        self._days = flight.departure_dates[pool.departures].astype(np.int64)
        self._as_of = np.datetime64(as_of).astype(np.int64)
        rows = flight.known_at(as_of).bookings.known(np.datetime64(as_of)).among(pool.departures, pool.odfs)
        gone = rows.where(~np.isnat(rows.cancel_date))
        departure, odf = np.append(rows.departure, gone.departure), np.append(rows.odf, gone.odf)
        lead = self._days[departure] - np.append(rows.booking_date, gone.cancel_date).astype(np.int64)
        cell, seats = (
            departure * (horizon + 2) + np.clip(lead, 0, horizon + 1),
            np.append(rows.seats, -gone.seats),
        )
        size = len(self._days), horizon + 2
        by_leg = [np.bincount(cell, seats * uses[odf], size[0] * size[1]) for uses in pool.incidence.T]
        changes = np.stack(by_leg, axis=-1).reshape(*size, -1)
        self._booked = np.cumsum(changes[:, ::-1], axis=1)[:, ::-1]

        # A departure with no rows at all may lie outside the export.
        self._is_peer = pool.capacity.all(axis=1) & (np.bincount(rows.departure, minlength=size[0]) > 0)
        for event in flight.events:
            if event.ignore_history:
                dates = flight.departure_dates[pool.departures]
                self._is_peer &= (dates < event.start_date) | (dates > event.end_date)

    def booked(self, rows: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """[n, L] seats held at the start of the day that many days before departure."""
        return self._booked[rows, leads + 1]

    @cached_property
    def _last_year(self) -> np.ndarray:
        """[P, leads, L] the mean seats held around each date a year before. NaN where under half flew."""
        peers = np.flatnonzero(self._is_peer & (self._days < self._as_of))
        totals = np.cumsum(np.insert(self._booked[peers], 0, 0, axis=0), axis=0)
        first, end = (
            np.searchsorted(self._days[peers], self._days - YEAR_DAYS + shift)
            for shift in (-_AROUND, _AROUND + 1)
        )
        now = np.diff(np.searchsorted(self._days, [self._days - _AROUND, self._days + _AROUND + 1]), axis=0)[
            0
        ]
        count = np.where(2 * (end - first) > now, end - first, np.nan)
        return (totals[end] - totals[first]) / count[:, None, None] + _STEADYING_SEATS

    def usual(self, rows: np.ndarray, leads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and sd [n, L] over the last PEERS earlier departures of that weekday to have come this far.

        Each is first moved to the departure's season, by how the two dates compared a year before, if that
        is known for enough of them. NaN with too few of them.
        """
        level = self._last_year
        mean, sd = np.full((2, len(rows), self._booked.shape[2]), np.nan)
        for weekday in range(7):
            own = np.flatnonzero(self._days[rows] % 7 == weekday)
            peers = np.flatnonzero(self._is_peer & (self._days % 7 == weekday))
            latest = np.minimum(self._days[rows[own]] - 1, self._as_of + leads[own])
            end = np.searchsorted(self._days[peers], latest, "right")
            own, end = own[end >= _FEWEST_PEERS], end[end >= _FEWEST_PEERS]
            chosen = end[:, None] - 1 - np.arange(PEERS)
            earlier, counts = peers[np.maximum(chosen, 0)], (chosen >= 0)[..., None]
            season = level[rows[own], leads[own] + 1][:, None] / level[earlier, leads[own, None] + 1]
            counts = np.broadcast_to(counts, season.shape)
            is_dated = counts & ~np.isnan(season)
            has_season = is_dated.sum(axis=1, keepdims=True) >= _FEWEST_PEERS
            counts = np.where(has_season, is_dated, counts)
            values = self.booked(earlier, leads[own, None]) * np.where(has_season & is_dated, season, 1)
            mean[own] = values.mean(axis=1, where=counts)
            sd[own] = values.std(axis=1, ddof=1, where=counts)
        return mean, sd
