"""The `network` policy for one departure: bid prices from booking curves, and nested limits read off them."""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.bid_prices import tune
from optimizer.checks import amounts, seat_counts
from optimizer.jit import Floats, Ints
from optimizer.shared_seats import Departure, SharedLimits

_ROUNDS = 10
_REQUESTS_PER_PERIOD = 0.5  # on the busiest leg
_FEWEST_PERIODS, _MOST_PERIODS, _MOST_SPLITS = 16, 400, 8_000_000


def network_limits(
    seats_left: ArrayLike,
    first_leg: ArrayLike,
    last_leg: ArrayLike,
    fares: ArrayLike,
    daily_means: ArrayLike,
    variance: ArrayLike,
    returning: ArrayLike | None = None,
) -> SharedLimits:
    """A class may sell for as long as its fare covers the prices of the seats that it takes.

    Args:
        seats_left: [L]
        first_leg, last_leg, fares: [J], as for `solve_departures`.
        daily_means: [N, J] Seats expected to be asked for on each day left, earliest first.
        variance: [J] Of their total. Requests come in batches, of a size that gives each leg its variance.
        returning: [L] Booked seats that cancellations will free in time to be sold again. They lower the
            prices, but are not offered before they are free.
    """
    daily = amounts("daily_means", daily_means)
    if daily.ndim != 2 or not len(daily):
        raise ValueError(f"daily_means has shape {daily.shape}: must be [days, products], with a day or more")
    departure = Departure.checked(seats_left, first_leg, last_leg, fares, daily.sum(axis=0), variance)
    uses, can_sell = departure.uses, departure.room > 0
    load = uses @ (departure.mean * can_sell)
    dispersion = np.maximum(uses @ (departure.variance * can_sell) / np.maximum(load, 1e-12), 1)
    busiest = (load / ((dispersion + 1) / 2)).max()
    periods = np.clip(busiest / _REQUESTS_PER_PERIOD, _FEWEST_PERIODS, _MOST_PERIODS)
    demand = _in_periods(daily * can_sell, max(min(int(periods), _MOST_SPLITS // max(uses.sum(), 1)), 2))

    # A period with n seats expected, in geometric batches of mean m, has variance / mean = 2m − 1 − n.
    on_leg = demand @ uses.T
    batch = np.maximum((dispersion + 1 + load / len(demand)) / 2, on_leg.max(axis=0))
    leg, product = np.nonzero(uses)
    extra = np.zeros_like(departure.seats) if returning is None else seat_counts("returning", returning)
    if extra.shape != departure.seats.shape:
        raise ValueError(f"returning has shape {extra.shape}: must be [legs]")
    chance = demand[:, product] / batch[leg]
    solved = tune(departure.seats + extra, uses, departure.fares, chance, 1 - 1 / batch, _ROUNDS, None, 0.2)
    prices = [table[0, seats:] for table, seats in zip(solved.tables, extra, strict=True)]
    limit = _seats_worth_selling(departure, prices)
    next_seat = np.array([table[-1] if len(table) else 0.0 for table in prices])
    return departure.nested(limit, next_seat, prices)


def _in_periods(daily: Floats, periods: int) -> Floats:
    """Demand [1 + periods, J] in periods of equal total after an empty one, whose prices are those of now."""
    by_day = np.vstack([np.zeros(daily.shape[1]), np.cumsum(daily, axis=0)])
    total = by_day.sum(axis=1)
    edges = np.interp(np.linspace(0, total[-1], periods + 1), total, np.arange(len(total)))
    edges = np.r_[0, 0, edges[1:-1], len(daily)]
    day = np.minimum(edges.astype(np.int64), len(daily) - 1)
    return np.maximum(np.diff(by_day[day] + (edges - day)[:, None] * daily[day], axis=0), 0)


def _seats_worth_selling(departure: Departure, prices: list[Floats]) -> Ints:
    """[J] How many seats in a row each fare covers. Prices rise as seats go."""
    ahead = np.full((len(prices), departure.seats.max()), 1e200)
    for leg, table in enumerate(prices):
        ahead[leg, : len(table)] = table[::-1]
    _, example, od = np.unique(departure.od, return_index=True, return_inverse=True)
    cost = departure.uses[:, example].T @ ahead
    return (cost[od] <= departure.fares[:, None] * (1 + 1e-9)).sum(axis=1)
