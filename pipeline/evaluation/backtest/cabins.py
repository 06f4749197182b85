"""What is replayed: each cabin of each flown departure, with its requests and a seller for each contender."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from pipeline.evaluation.backtest.contenders import CONTROLLED
from pipeline.evaluation.backtest.requests import Requests, departure_requests
from pipeline.evaluation.backtest.selling import Seller
from pipeline.forecast.demand import Forecaster
from pipeline.forecast.history import priced_odfs
from pipeline.inventory.flight import Flight, Pool
from pipeline.inventory.seats import Seats


@dataclass(frozen=True)
class Cabin:
    """One pool of one departure."""

    seats: Seats  # before any sale. It holds those flown in classes with no fare, which no policy controls
    fares: np.ndarray  # [K]
    requests: Requests
    sellers: dict[str, Seller]
    families: list[np.ndarray]  # positions in the pool

    @classmethod
    def opened(
        cls, flight: Flight, seats: Seats, requests: Requests, families: Sequence[np.ndarray] = ()
    ) -> "Cabin":
        """`families` are positions among the flight's `priced_odfs`."""
        fares = flight.fares[seats.cells][0]
        own = families_in(flight, seats.pool, families)
        sellers = {name: Seller(seats, fares, requests, own) for name in ("first_come", *CONTROLLED)}
        return cls(seats, fares, requests, sellers, own)

    def add_seller(self, name: str) -> None:
        self.sellers[name] = Seller(self.seats, self.fares, self.requests, self.families)

    @property
    def pool(self) -> Pool:
        return self.seats.pool

    @property
    def departure(self) -> int:
        return int(self.seats.departures[0])


def families_in(flight: Flight, pool: Pool, families: Sequence[np.ndarray]) -> list[np.ndarray]:
    """From positions among the flight's `priced_odfs` to positions in the pool."""
    return [np.flatnonzero(np.isin(pool.odfs, priced_odfs(flight)[odfs])) for odfs in families]


def real_cabins(
    forecaster: Forecaster,
    flight: Flight,
    first: date,
    last: date,
    seed: int,
    capacity: float | None = None,
    *,
    is_local: bool = False,
) -> list[Cabin]:
    """The period's departures with their requests; none if the flight has no history.

    With a `capacity`, they have that share of their seats and meet only the real requests.
    If they are local, so must the forecaster be.
    """
    after = last + timedelta(days=1)
    theta = forecaster.fit(after).theta
    if theta is None:
        return []
    history, cabins = forecaster.history(flight, after), []
    families = [each.odfs for each in theta.families]
    unpriced = flight.seats_booked(date.max) * np.isnan(flight.fares)
    if is_local:
        flight = replace(flight, bookings=flight.local_bookings)
        unpriced = flight.total(
            flight.bookings, flight.bookings.seats * np.isnat(flight.bookings.cancel_date)
        ) * np.isnan(flight.fares)
    for pool in flight.pools:
        seats = Seats.of(pool, unpriced)
        if capacity is not None:  # the addend keeps 0.55 × 100 from falling just short of 55
            seats = replace(seats, capacity=np.floor(seats.capacity * capacity + 1e-9).astype(np.int64))
        for row, departure in enumerate(pool.departures):
            day = flight.departure_dates[departure]
            is_on_sale = pool.capacity[row].any() and not np.isnan(flight.fares[departure, pool.odfs]).all()
            if np.datetime64(first) <= day <= np.datetime64(last) and is_on_sale:
                random = np.random.default_rng(
                    [seed, zlib.crc32(f"{flight.name} {day} {pool.cabin}".encode())]
                )
                requests = departure_requests(flight, pool, departure, history, theta, random)
                requests = requests if capacity is None else requests.real()
                cabins.append(Cabin.opened(flight, seats.where([row]), requests, families))
    return cabins
