"""The `network` policy: bid prices from booking curves, and nested limits read off them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from optimizer.bid_prices import pairs_of
from optimizer.checks import amounts, seat_counts
from optimizer.jit import Flags, Floats, Ints
from optimizer.prorating.leg_programmes import in_stages
from optimizer.prorating.proration import DISPLACEMENT, ROUNDS, first_prices, price_departure
from optimizer.shared_seats import Departure, SharedLimits

_STRETCHES = 24  # of equal demand. Within each, the classes come in a steady mix
_BUCKET_BOUNDS = np.geomspace(3.3, 0.45, 7)  # times a leg's lowest local fare
BUCKETS = len(_BUCKET_BOUNDS) + 1


@dataclass(frozen=True, eq=False)
class Products:
    """J products on P departures of one route with L legs. The time left is cut into S stretches."""

    uses: Flags  # [L, J]
    fares: Floats  # [P, S or 1, J]
    demand: Floats  # [P, S, J] earliest first
    variance: Floats  # [P, J] of the total
    elsewhere: Floats  # [P, J] Σ (π + ε) over a product's legs on other flights

    def beside(self, other: "Products") -> "Products":
        parts = [
            (own.uses, np.broadcast_to(own.fares, own.demand.shape), own.demand, own.variance, own.elsewhere)
            for own in (self, other)
        ]
        return Products(*(np.concatenate(pair, axis=-1) for pair in zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Programmes:
    """The legs of P departures of one route, and what they may sell. Nothing here is checked."""

    seats: Ints  # [P, L]
    returning: Ints  # [P, L] as for `network_limits`
    shared_variance: Floats  # [P] likewise, among the flight's own products
    products: Products

    def with_more(self, products: Products) -> "Programmes":
        return replace(self, products=self.products.beside(products))

    def first_prices(self) -> Floats:
        """[P, L] Where the rounds start."""
        own, pairs = self.products, pairs_of(self.products.uses)
        rows = zip(own.fares.max(axis=1), np.ascontiguousarray(own.elsewhere), strict=True)
        return np.array([first_prices(*row, *pairs) for row in rows]).reshape(self.seats.shape)

    def tables(self, start: Floats | None = None, *, is_last: bool = True) -> list[list[Floats]]:
        """By departure and leg, [x - 1] is the price of a seat now, were x left.

        With the prices [P, L] to `start` from, it takes one round, which may not be the last. Without, it
        takes them all.
        """
        own, seats, pairs = self.products, self.seats + self.returning, pairs_of(self.products.uses)
        can_sell = (self.seats == 0).astype(float) @ own.uses == 0
        mean, alone = own.demand.sum(axis=1) * can_sell, own.elsewhere == 0
        together = ((mean * alone) @ own.uses.T) ** 2 - (mean * alone) ** 2 @ own.uses.T
        spread = (own.variance * can_sell) @ own.uses.T + self.shared_variance[:, None] * together
        dispersion = np.maximum(spread / np.maximum(mean @ own.uses.T, 1e-12), 1)
        rounds = ROUNDS if start is None and (len(own.uses) > 1 or not alone.all()) else 1
        displacement = DISPLACEMENT * (is_last and not alone.all())  # within one flight it earns no more
        prices, found = self.first_prices() if start is None else np.array(start, float, order="C"), []
        for row, counts in enumerate(seats):
            demand, table = own.demand[row] * can_sell[row], np.empty((len(counts), counts.max()))
            fares = np.broadcast_to(own.fares[row], demand.shape)
            # Fresh C-ordered arrays: a read-only or strided one would make numba compile everything again.
            demand, fares, elsewhere, spread = (
                np.array(each, float, order="C")
                for each in (demand, fares, own.elsewhere[row], dispersion[row])
            )
            price_departure(
                np.array(counts),
                *pairs,
                demand,
                fares,
                elsewhere,
                spread,
                rounds,
                displacement,
                prices[row],
                table,
            )
            found.append([table[leg, self.returning[row, leg] : n] for leg, n in enumerate(counts)])
        return found


def next_seat_prices(tables: list[Floats]) -> Floats:
    """[L] 0 on a full leg."""
    return np.array([table[-1] if len(table) else 0.0 for table in tables])


def network_limits(
    seats_left: ArrayLike,
    first_leg: ArrayLike,
    last_leg: ArrayLike,
    fares: ArrayLike,
    daily_means: ArrayLike,
    variance: ArrayLike,
    returning: ArrayLike | None = None,
    shared_variance: float = 0.0,
) -> SharedLimits:
    """A class may sell for as long as its fare covers the prices of the seats that it takes.

    Args:
        seats_left: [L]
        first_leg, last_leg, fares: [J], as for `solve_departures`.
        daily_means: [N, J] Seats expected to be asked for on each day left, earliest first.
        variance: [J] Of their total. Requests come in batches, of a size that gives each leg its variance.
        returning: [L] Booked seats that cancellations will free in time to be sold again. They lower the
            prices, but are not offered before they are free.
        shared_variance: The covariance of any two products' totals, over the product of their means.
    """
    daily = amounts("daily_means", daily_means)
    if daily.ndim != 2 or not len(daily):
        raise ValueError(f"daily_means has shape {daily.shape}: must be [days, products], with a day or more")
    departure = Departure.checked(seats_left, first_leg, last_leg, fares, daily.sum(axis=0), variance)
    extra = np.zeros_like(departure.seats) if returning is None else seat_counts("returning", returning)
    if extra.shape != departure.seats.shape:
        raise ValueError(f"returning has shape {extra.shape}: must be [legs]")
    products = Products(
        departure.uses,
        departure.fares[None, None],
        in_stages(daily * (departure.room > 0), _STRETCHES)[None],
        departure.variance[None],
        np.zeros((1, len(departure.fares))),
    )
    shared = amounts("shared_variance", shared_variance).reshape(1)
    (tables,) = Programmes(departure.seats[None], extra[None], shared, products).tables()
    (limit,) = seats_covered(departure.uses, departure.fares[None], [tables])
    return departure.nested(limit, next_seat_prices(tables), tables)


def seats_covered(uses: Flags, fares: Floats, tables: list[list[Floats]]) -> Ints:
    """[P, J] Each product may sell as many seats in a row as its fare covers. Prices rise as seats go."""
    ahead = np.full((len(tables), len(uses), max(len(table) for own in tables for table in own)), 1e200)
    for row, own in enumerate(tables):
        for leg, table in enumerate(own):
            ahead[row, leg, : len(table)] = table[::-1]
    limits = np.zeros(fares.shape, np.int64)
    for j, legs in enumerate(uses.T):
        limits[:, j] = (ahead[:, legs].sum(axis=1) <= fares[:, [j]] * (1 + 1e-9)).sum(axis=1)
    return limits


def bucket_of(worth: Floats, lowest_fare: Floats | float) -> Ints:
    """From 0 for the dearest. On a leg, a product is worth its fare less the prices of its other legs."""
    bounds = np.multiply.outer(lowest_fare, _BUCKET_BOUNDS)
    return np.asarray((worth[..., None] < bounds).sum(axis=-1))
