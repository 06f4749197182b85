"""The price of each leg's next seat across the fleet, which is all that flights tell each other."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import db
from db.journeys import offers
from optimizer.prorating.proration import EPSILON
from optimizer.routes import od_span
from pipeline.inventory.connecting import Path, Segment
from pipeline.inventory.flight import as_days


@dataclass(frozen=True)
class PoolPrices:
    """P departures of one cabin and route."""

    cabin: str
    stops: tuple[str, ...]
    dates: np.ndarray  # [P] ascending
    prices: np.ndarray  # [P, L] infinite on a full leg
    closed: dict[tuple[str, ...], np.ndarray]  # by origin, destination and class, the dates that orders close

    def rows(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each date's row, and whether it has one."""
        row = np.minimum(self.dates.searchsorted(dates), len(self.dates) - 1)
        return row, self.dates[row] == dates


@dataclass(frozen=True)
class LegPrices:
    by_flight: dict[str, list[PoolPrices]]

    @classmethod
    def in_force(cls, connection: db.Connection, flights: Iterable[str]) -> "LegPrices":
        return cls({name: list(_published(connection, name)) for name in flights})

    def only(self, flights: Collection[str]) -> "LegPrices":
        return LegPrices({name: self.by_flight[name] for name in flights if name in self.by_flight})

    def of_legs(
        self, flight: str, cabin: str, stops: tuple[str, ...], dates: np.ndarray
    ) -> np.ndarray | None:
        """[dates, L] with 0 on a full leg. None unless it has them all."""
        for pool in self.by_flight.get(flight, ()):
            row, is_own = pool.rows(dates)
            if (pool.cabin, pool.stops) == (cabin, stops) and is_own.all():
                return np.nan_to_num(pool.prices[row], posinf=0)
        return None

    def elsewhere(
        self, flight: str, products: Sequence[tuple[Path, str, str]], starts: np.ndarray
    ) -> np.ndarray:
        """[P, K] Σ (π + ε) over the legs on other flights, of journeys that start on these dates.

        It is infinite where one of them is full, closed or not on sale.
        """
        total, known = np.zeros(starts.shape), dict[tuple[Path, str, Segment], np.ndarray]()
        for k, (path, cabin, fare_class) in enumerate(products):
            for other in (each for each in path if each.flight != flight):
                dates, pools = starts[:, k] + other.shift, self._pools(other.flight, cabin)
                if (key := (path, cabin, other)) not in known:
                    known[key] = _of_segment(pools, other, dates)
                total[:, k] += known[key]
                for pool in pools:
                    if (closed := pool.closed.get((other.origin, other.destination, fare_class))) is not None:
                        total[np.isin(dates.view(np.int64), closed.view(np.int64)), k] = np.inf
        return total

    def _pools(self, flight: str, cabin: str) -> list[PoolPrices]:
        return [pool for pool in self.by_flight.get(flight, ()) if pool.cabin == cabin]


def _of_segment(pools: list[PoolPrices], segment: Segment, dates: np.ndarray) -> np.ndarray:
    total = np.full(len(dates), np.inf)
    for pool in pools:
        if span := od_span(pool.stops, segment.origin, segment.destination):
            row, is_own = pool.rows(dates)
            total[is_own] = (pool.prices[row[is_own], span[0] : span[1] + 1] + EPSILON).sum(axis=1)
    return total


def _published(connection: db.Connection, flight: str) -> Iterator[PoolPrices]:
    legs, closed = offers.read_leg_prices(connection, flight)
    days, found = (
        as_days(legs["departure_date"]).view(np.int64).tolist(),
        dict[tuple[str, int], list[tuple]](),
    )
    prices = np.where((legs["left"] > 0) & (legs["is_shut"] == 0), legs["leg_price"], np.inf).tolist()
    columns = (legs[name].tolist() for name in ("leg", "origin", "destination"))
    for cabin, day, *leg in sorted(zip(legs["cabin"].tolist(), days, *columns, prices, strict=True)):
        found.setdefault((cabin, day), []).append(tuple(leg))
    routes: dict[tuple[str, tuple[str, ...]], dict[int, list[float]]] = {}
    for (cabin, day), own in found.items():
        routes.setdefault((cabin, (own[0][1], *(leg[2] for leg in own))), {})[day] = [leg[3] for leg in own]
    by_class = (
        closed.groupby(["cabin", "origin", "destination", "fare_class"])["departure_date"]
        if len(closed)
        else ()
    )
    shut = {key: as_days(dates) for key, dates in by_class}
    for (cabin, stops), by_day in routes.items():
        dates, in_cabin = (
            np.array(list(by_day), "datetime64[D]"),
            {k[1:]: v for k, v in shut.items() if k[0] == cabin},
        )
        yield PoolPrices(cabin, stops, dates, np.array(list(by_day.values())), in_cabin)
