"""Where each leg of a solved departure is heading: the demand still to come, and the seats likely to sell."""

import json
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from pipeline.flight import Flight
from pipeline.history import priced_odfs
from pipeline.solve import SolvedPool

DEPARTURE = -1  # the lead that follows the last day of sale


class Outlook:
    """A lead is the start of the day that many days before departure."""

    def __init__(self, flight: Flight, solved: SolvedPool, as_of: date) -> None:
        self._solved, self._model = solved, solved.theta.model
        self._dates = flight.departure_dates[solved.departures]
        self.days_left = (self._dates - np.datetime64(as_of)).astype(np.int64)
        priced = priced_odfs(flight)
        self._columns = np.minimum(np.searchsorted(priced, solved.pool.odfs), len(priced) - 1)
        self._fares, self._mean = solved.own(flight.fares), solved.own(solved.theta.mean)
        self._fitted = np.maximum(self._to_come(self.days_left), 1e-12)

    def _to_come(self, leads: np.ndarray) -> np.ndarray:
        return self._model.to_come(self._dates, leads)[0][:, self._columns]

    def demand_by(self, lead: int) -> np.ndarray:
        """[P, K] the part of θ's mean that is asked for before a lead."""
        later = self._to_come(np.minimum(self.days_left, lead))
        return self._mean * np.clip(1 - later / self._fitted, 0, 1)

    def booked_by(self, lead: int) -> np.ndarray:
        """[P, L] were demand to come as its mean, and today's limits to stay."""
        solved, pool = self._solved, self._solved.pool
        demand, sold = self.demand_by(lead), np.zeros(solved.booked.shape)
        limits = np.where(solved.limits.on_sale, solved.limits.booking_limit, np.inf)
        for span in np.unique(pool.span):
            od = np.flatnonzero(pool.span == span)
            order = od[np.argsort(-self._fares[:, od], axis=1, kind="stable")]
            asked, limit = (np.take_along_axis(each, order, axis=1) for each in (demand, limits))
            most = (limit + asked.cumsum(axis=1) - asked).min(axis=1)
            sold += np.minimum(asked.sum(axis=1), most)[:, None] * pool.incidence[od[0]]
        return solved.booked + np.minimum(sold, solved.left)

    def _spread(self) -> tuple[np.ndarray, np.ndarray]:
        """[P, L] a leg's variance as a + b: with a share q of its demand in, it is a q + b q²."""
        uses, variance = self._solved.pool.incidence, self._solved.own(self._solved.theta.variance)
        parties = np.minimum(self._model.party.mean(axis=0)[self._columns] * self._mean, variance)
        shared = self._model.shared_busy[self._model.positions(self._dates), None]
        together = shared * ((self._mean @ uses) ** 2 - self._mean**2 @ uses)
        return parties @ uses, (variance - parties) @ uses + together

    def rows(self, reading_dates: Sequence[int]) -> pd.DataFrame:
        """As `leg_outlooks` stores them."""
        leads = np.array([*(lead for lead in reading_dates if lead < self.days_left.max()), DEPARTURE])
        mean = np.stack([self.demand_by(lead) @ self._solved.pool.incidence for lead in leads], axis=-1)
        share, (linear, squared) = mean / np.maximum(mean[..., -1:], 1e-12), self._spread()
        sd = np.sqrt(np.maximum(linear[..., None] * share + squared[..., None] * share**2, 0))
        paths = np.stack([np.broadcast_to(leads, mean.shape), mean, sd], axis=2).round(1)
        row, leg = np.indices(mean.shape[:2]).reshape(2, -1)
        first = (leads >= self.days_left[:, None]).sum(axis=1)
        return pd.DataFrame(
            {
                "departure": self._solved.position[row],
                "cabin": self._solved.pool.cabin,
                "leg": leg + 1,
                "expected_booked": self.booked_by(DEPARTURE).ravel().round(1),
                "demand_path": [
                    json.dumps(paths[r, n, :, first[r] :].tolist(), separators=(",", ":"))
                    for r, n in zip(row, leg, strict=True)
                ],
            }
        )
