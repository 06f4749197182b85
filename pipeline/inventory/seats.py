"""Seats left: the one place where bookings are taken off a leg's capacity."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pipeline.inventory.flight import Pool


@dataclass(frozen=True)
class Seats:
    """P departures of a pool, with its K ODFs and L legs."""

    pool: Pool
    departures: np.ndarray  # [P] positions in the flight
    capacity: np.ndarray  # [P, L]
    held: np.ndarray  # [P, K] seats booked in each ODF

    @classmethod
    def of(cls, pool: Pool, booked: np.ndarray) -> "Seats":
        """All the pool's departures, from the flight's [D, J] seats booked."""
        return cls(pool, pool.departures, pool.capacity, booked[pool.cells])

    def where(self, rows: np.ndarray | list[int]) -> "Seats":
        """Some of the departures, by mask or position."""
        return replace(
            self, departures=self.departures[rows], capacity=self.capacity[rows], held=self.held[rows]
        )

    @classmethod
    def joined(cls, parts: Sequence["Seats"]) -> "Seats":
        """Departures of one pool."""
        arrays = [field.name for field in fields(cls) if field.name != "pool"]
        return cls(
            parts[0].pool, *(np.concatenate([getattr(part, name) for part in parts]) for name in arrays)
        )

    def with_more(self, sold: ArrayLike) -> "Seats":
        """After further sales [P, K], or [K] on every departure."""
        return replace(self, held=self.held + np.asarray(sold, np.int64))

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        """Indexes these departures' [P, K] part of a flight's [D, J] array."""
        return np.ix_(self.departures, self.pool.odfs)

    @cached_property
    def booked(self) -> np.ndarray:
        """[P, L] A booking takes a seat on every leg of its OD."""
        return self.held @ self.pool.incidence

    @cached_property
    def left(self) -> np.ndarray:
        """[P, L] An oversold leg has none."""
        return np.maximum(self.capacity - self.booked, 0)
