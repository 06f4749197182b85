"""The `network` policy for one departure: bid prices from booking curves, and nested limits read off them."""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.bid_prices import tuned_splits
from optimizer.checks import amounts, seat_counts
from optimizer.jit import Floats, Ints
from optimizer.leg_programmes import in_stages, prices_now
from optimizer.shared_seats import Departure, SharedLimits

_ROUNDS, _FIRST_STEP = 8, 0.2  # a split can move by a whole fare in them; more rounds earn no more
_REQUESTS_PER_PERIOD = (
    0.5  # on the busiest leg. With more, one request a period would understate the variance
)
_MOST_PERIODS = 400  # beyond this, batches grow instead
_MODEL_SEATS = 16  # splits are tuned on a scale model with this many seats a leg
_FEWEST_STAGES, _MOST_STAGES = 16, 24  # the stretches of time that each have their own splits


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
    uses, can_sell, seats = departure.uses, departure.room > 0, departure.seats + extra
    mean, shared = departure.mean * can_sell, amounts("shared_variance", shared_variance)
    load = uses @ mean
    spread = uses @ (departure.variance * can_sell) + shared * (load**2 - uses @ mean**2)
    dispersion = np.maximum(spread / np.maximum(load, 1e-12), 1)

    # The best splits depend on a leg's demand and variance relative to its seats, and little on its size.
    model_seats = np.minimum(seats, _MODEL_SEATS)
    scale = np.maximum(model_seats, 1) / np.maximum(seats, 1)
    stages = int(min(max(_periods_for(load * scale, dispersion * scale).max(), _FEWEST_STAGES), _MOST_STAGES))
    demand, (leg, product) = in_stages(daily * can_sell, stages), np.nonzero(uses)
    on_leg = demand @ uses.T
    batch = _batch(on_leg * scale, dispersion * scale)
    chance = demand[:, product] * (scale / batch)[leg]
    splits = tuned_splits(model_seats, uses, departure.fares, chance, 1 - 1 / batch, _ROUNDS, _FIRST_STEP)

    periods = np.minimum(_periods_for(load, dispersion), _MOST_PERIODS)
    repeats = np.maximum(np.ceil(periods / stages), 1).astype(np.int64)
    batch, starts = _batch(on_leg / repeats, dispersion), np.searchsorted(leg, np.arange(len(seats) + 1))
    chance = np.ascontiguousarray(demand[:, product] / (repeats * batch)[leg])
    prices = [
        prices_now(chance, splits, 1 - 1 / batch[n], starts[n], starts[n + 1], repeats[n], seats[n])[
            extra[n] :
        ]
        for n in range(len(seats))
    ]
    limit = _seats_worth_selling(departure, prices)
    next_seat = np.array([table[-1] if len(table) else 0.0 for table in prices])
    return departure.nested(limit, next_seat, prices)


def _periods_for(load: Floats, dispersion: Floats) -> Floats:
    return load / np.maximum((dispersion + 1) / 2, 1) / _REQUESTS_PER_PERIOD


def _batch(per_period: Floats, dispersion: Floats) -> Floats:
    """A period with n seats expected, in geometric batches of mean m, has variance / mean = 2m − 1 − n."""
    return np.maximum((dispersion + 1 + per_period.mean(axis=0)) / 2, np.maximum(per_period.max(axis=0), 1))


def _seats_worth_selling(departure: Departure, prices: list[Floats]) -> Ints:
    """[J] How many seats in a row each fare covers. Prices rise as seats go."""
    ahead = np.full((len(prices), departure.seats.max()), 1e200)
    for leg, table in enumerate(prices):
        ahead[leg, : len(table)] = table[::-1]
    return (departure.uses.T @ ahead <= departure.fares[:, None] * (1 + 1e-9)).sum(axis=1)
