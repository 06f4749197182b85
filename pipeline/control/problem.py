"""What a policy is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from optimizer import MOST_SEATS, SharedLimits
from optimizer.network import Programmes
from optimizer.shared_seats import Departure
from pipeline.control.overrides.applying import Bounds
from pipeline.forecast.demand import Theta
from pipeline.forecast.history import model_columns
from pipeline.forecast.journeys import Through
from pipeline.inventory.flight import Flight
from pipeline.inventory.seats import Seats


@dataclass(frozen=True)
class Problem:
    """P departures of one pool. Its arrays are [P, K], over those and the pool's ODFs."""

    flight: Flight
    seats: Seats
    theta: Theta
    as_of: date
    bounds: Bounds
    through: Through | None = field(default=None, kw_only=True)  # within the bounds

    @cached_property
    def fares(self) -> np.ndarray:
        return self.flight.fares[self.seats.cells]

    @cached_property
    def mean(self) -> np.ndarray:
        return self.theta.mean[self.seats.cells]

    @cached_property
    def variance(self) -> np.ndarray:
        return self.theta.variance[self.seats.cells]

    @cached_property
    def on_sale(self) -> np.ndarray:
        return ~np.isnan(self.fares) & ~np.isnan(self.mean)

    @cached_property
    def shared(self) -> np.ndarray:
        """[P] the relative covariance of a departure's ODFs."""
        return self.theta.shared[self.seats.departures]

    @cached_property
    def classes(self) -> np.ndarray:
        """[K] Products with the same label share a leg's bucket under `emsrb`."""
        return self.flight.odfs["fare_class"].to_numpy(str)[self.seats.pool.odfs]

    @cached_property
    def is_at_midday(self) -> np.ndarray:
        """[K] Its demand has only half of today's."""
        return np.zeros(len(self.seats.pool.odfs), bool)

    @cached_property
    def in_model(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the departures and the ODFs in θ's model."""
        column = model_columns(self.flight, self.seats.pool)
        return self.theta.model.positions(self.flight.departure_dates[self.seats.departures]), column

    @cached_property
    def days_left(self) -> np.ndarray:
        return self.flight.days_left(self.seats.departures, self.as_of)

    def curve(self, row: int) -> np.ndarray:
        """[days, K] from today on: numbers in proportion to which each product's demand arrives."""
        model, (rows, column), left = self.theta.model, self.in_model, slice(self.days_left[row], None, -1)
        daily = model.daily_means(model.departure_dates[rows[[row]]])[0, left][:, column]
        daily[0] *= self.theta.day_left if self.days_left[row] < len(model.rate) else 1
        return daily + 1e-12

    def products(self, row: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """How the optimiser's solvers begin: seats left, then the legs and fares of the ODFs on sale."""
        own, pool = self.on_sale[row], self.seats.pool
        return self.seats.left[row], pool.first_leg[own], pool.last_leg[own], self.fares[row, own]

    def open_demand(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of the ODFs on sale. One that an override closed takes no seat."""
        own, is_open = self.on_sale[row], self.bounds.cap[row] > 0
        return (self.mean[row] * is_open)[own], (self.variance[row] * is_open)[own]

    def capped_demand(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """As `open_demand`, but only up to the caps. Under one cap, the dearest classes count first."""
        own, (mean, variance) = self.on_sale[row], self.open_demand(row)
        cap, span, counted = self.bounds.cap[row, own], self.seats.pool.span[own], mean.copy()
        capped, room = np.flatnonzero(cap < MOST_SEATS), dict[int, float]()
        for column in capped[np.argsort(-self.fares[row, own][capped], kind="stable")]:
            most = min(room.get(span[column], np.inf), cap[column])
            counted[column] = min(mean[column], most)
            room[span[column]] = most - counted[column]
        return counted, variance * np.divide(counted, mean, out=np.ones(len(mean)), where=mean > 0)


@dataclass(frozen=True)
class PoolLimits:
    """[P, K] over departures and the pool's ODFs; zero where an ODF is not on sale."""

    on_sale: np.ndarray
    booking_limit: np.ndarray
    protection_level: np.ndarray
    od_allocation: np.ndarray
    leg_prices: np.ndarray  # [P, L]
    bounds: Bounds  # what the overrides held them to
    bid_prices: dict[int, list[np.ndarray]] = field(default_factory=dict)  # by row, then leg
    # For today, and NaN outside a family. None where the pool has no family.
    adjusted_fare: np.ndarray | None = None
    would_pay_more: np.ndarray | None = None
    programmes: Programmes | None = None  # under `network`: the legs, with their local products alone

    @classmethod
    def closed(cls, problem: Problem) -> "PoolLimits":
        limits, prices = np.zeros((3, *problem.fares.shape), np.int64), np.zeros(problem.seats.left.shape)
        return cls(problem.on_sale, limits[0], limits[1], limits[2], prices, problem.bounds)

    def set_row(self, row: int, solved: SharedLimits) -> None:
        for name in ("booking_limit", "protection_level", "od_allocation"):
            getattr(self, name)[row, self.on_sale[row]] = getattr(solved, name)
        self.leg_prices[row] = solved.leg_prices
        if solved.bid_prices:
            self.bid_prices[row] = solved.bid_prices


def solve_each(problem: Problem, solve_row: Callable[[int], SharedLimits]) -> PoolLimits:
    """For policies whose ODs share seats: one departure at a time, with its limits then cut to the bounds."""
    result = PoolLimits.closed(problem)
    for row, own in enumerate(problem.on_sale):
        solved = solve_row(row)
        bounded = np.clip(solved.booking_limit, problem.bounds.floor[row, own], problem.bounds.cap[row, own])
        if (bounded != solved.booking_limit).any():
            departure = Departure.checked(*problem.products(row), *problem.open_demand(row))
            solved = departure.nested(bounded, solved.leg_prices, solved.bid_prices)
        result.set_row(row, solved)
    return result


def nests(flight: Flight, seats: Seats) -> list[np.ndarray]:
    """For each OD, the columns [P, classes] of its classes from the dearest down.

    Those with no fare are last.
    """
    fares, span = flight.fares[seats.cells], seats.pool.span
    ods = (np.flatnonzero(span == each) for each in np.unique(span))
    return [od[np.argsort(-fares[:, od], axis=1, kind="stable")] for od in ods]
