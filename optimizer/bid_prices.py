"""Bid prices per leg, seat and period on any network, with upper bounds on its revenue."""

from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checks import amounts, flags, refuse, seat_counts
from optimizer.jit import Flags, Floats, Ints
from optimizer.prorating.leg_programmes import price_leg, tune_splits
from optimizer.prorating.proration import DISPLACEMENT, ROUNDS, credit, first_prices, other_prices

_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class BidPrices:
    """What `solve_network` found for T periods: the prices, and how far from optimal they can be."""

    tables: list[Floats]
    """One per leg: [t, x - 1] is the price of a seat in period t when x are left."""
    upper_bound: float
    """No policy's expected revenue is higher: the sum of the legs' own optimal values."""
    splits: Floats
    """[T, pairs] Each fare's part on each of its legs, in the order of `numpy.nonzero(incidence)`."""
    accepted: Floats
    """[T, pairs] The share of that demand which the leg expects to accept."""


@dataclass(frozen=True, eq=False)
class ProratedPrices:
    """What the last round of `prorated_prices` found."""

    tables: list[Floats]
    """As in `BidPrices`."""
    leg_prices: Floats
    """[L] π: the price of each leg's next seat before the first period."""
    splits: Floats
    """[pairs] Each fare's part on each of its legs, in the order of `numpy.nonzero(incidence)`."""
    values: Floats
    """[L] What each leg expects to earn from those parts."""


def bid_price_tables(
    capacity: ArrayLike, incidence: ArrayLike, fares: ArrayLike, arrival_probabilities: ArrayLike
) -> list[Floats]:
    """One array per leg, whose [t, x - 1] is the price of a seat in period t when x are left.

    Accept a request when each of its legs has a seat and its fare is at least the sum of their prices.
    `solve_network` takes the same arguments, and gives the upper bound too.

    Args:
        capacity: [L] Seats on each leg.
        incidence: [L, J] 1 where a product takes a seat on a leg.
        fares: [J]
        arrival_probabilities: [T, J] Earliest period first. At most one request arrives in a period.
    """
    return solve_network(capacity, incidence, fares, arrival_probabilities).tables


def solve_network(
    capacity: ArrayLike,
    incidence: ArrayLike,
    fares: ArrayLike,
    arrival_probabilities: ArrayLike,
    *,
    rounds: int = _ROUNDS,
    splits: ArrayLike | None = None,
) -> BidPrices:
    """`bid_price_tables` with its bound. To solve again in few `rounds`, pass the rest of the `splits`."""
    seats, uses, prices, chance = _checked(capacity, incidence, fares, arrival_probabilities)
    chance = chance[:, np.nonzero(uses)[1]]
    start = None if splits is None else amounts("splits", splits)
    if start is not None:
        product = np.nonzero(uses)[1]
        if start.shape != chance.shape or not np.allclose(start @ np.eye(len(prices))[product], prices):
            raise ValueError(f"splits must have shape {chance.shape} and add up to each product's fare")
    bound, tuned, table, accepted = _tune(seats, uses, prices, chance, rounds, start)
    # Rounding can leave a price a hair below zero, or above that of a scarcer seat.
    by_leg = np.split(np.maximum(table, 0), np.cumsum(seats)[:-1], axis=1)
    return BidPrices([np.minimum.accumulate(own, axis=1) for own in by_leg], bound, tuned, accepted)


def prorated_prices(
    capacity: ArrayLike,
    incidence: ArrayLike,
    fares: ArrayLike,
    arrival_probabilities: ArrayLike,
    *,
    rounds: int = ROUNDS,
    displacement: float = DISPLACEMENT,
) -> ProratedPrices:
    """Bid prices with each fare prorated by its legs' own prices, which is how connections are priced.

    It takes the arguments of `bid_price_tables`. A product with a full leg has no demand. In the last round
    the fare less the other legs' prices has the weight `displacement`, and the prorated fare the rest.
    """
    seats, uses, amount, chance = _checked(capacity, incidence, fares, arrival_probabilities)
    if rounds < 1 or not 0 <= displacement <= 1:
        raise ValueError(f"rounds is {rounds} and displacement {displacement}: must be 1 or more, and 0 to 1")
    product, leg_start = pairs_of(uses)
    chance = np.array((chance * ~uses[seats == 0].any(axis=0))[:, product], order="C")
    nowhere, least = np.zeros(len(amount)), np.zeros(chance.shape, np.int64)
    prices = first_prices(amount, nowhere, product, leg_start)
    tables, values = [np.zeros((len(chance), count)) for count in seats], np.zeros(len(seats))
    splits = np.zeros(len(product))
    for round_ in range(rounds):
        others, weight = (
            other_prices(prices, nowhere, product, leg_start),
            float(displacement * (round_ == rounds - 1)),
        )
        for price, pairs in zip(prices, starmap(slice, pairwise(leg_start)), strict=True):
            credit(amount, product[pairs], price, others[pairs], weight, splits[pairs])
        by_period = np.tile(splits, (len(chance), 1))
        for leg, table in enumerate(tables):
            own = leg_start[leg], leg_start[leg + 1]
            values[leg] = price_leg(chance, by_period, 0.0, *own, table, least)
            if table.size:  # the table starts after the first period, and π is the price before it
                gains = np.maximum(splits[slice(*own), None] - np.append(np.inf, table[0])[-2:], 0)
                prices[leg] = table[0, -1] + np.diff(chance[0, slice(*own)] @ gains)[0]
    tidy = [np.minimum.accumulate(np.maximum(table, 0), axis=1) for table in tables]
    return ProratedPrices(tidy, prices * (seats > 0), splits, values)


def pairs_of(uses: Flags) -> tuple[Ints, Ints]:
    """From [L, J]: each pair's product, and where each leg's pairs start."""
    return np.ascontiguousarray(np.nonzero(uses)[1]), np.append(0, np.cumsum(uses.sum(axis=1)))


def _tune(
    seats: Ints, uses: Flags, fares: Floats, chance: Floats, rounds: int, splits: Floats | None
) -> tuple[float, Floats, Floats, Floats]:
    """Run the legs' programmes on checked input. Returns the bound, splits, prices and shares accepted."""
    product, leg_start = pairs_of(uses)
    first_step, more = 0.2 if splits is None else 0.06, np.zeros(len(seats))
    legs_used = uses.sum(axis=0)
    even = (fares / np.maximum(legs_used, 1))[product]
    splits = np.array(np.broadcast_to(even if splits is None else splits, chance.shape), order="C")
    seat_start = np.append(0, np.cumsum(seats))
    prices, accepted = np.zeros((len(chance), seat_start[-1])), np.zeros(chance.shape)
    rounds = rounds if legs_used.max(initial=0) > 1 else 0
    chance = np.array(chance * ~uses[seats == 0].any(axis=0)[product], order="C")  # a full leg sells none
    bound = tune_splits(
        chance, more, fares, product, leg_start, seat_start, rounds, first_step, splits, prices, accepted
    )
    return bound, splits, prices, accepted


def lp_bound(
    capacity: ArrayLike, incidence: ArrayLike, fares: ArrayLike, arrival_probabilities: ArrayLike
) -> float:
    """The deterministic LP's upper bound: the best revenue if every product's demand were its mean."""
    from scipy.optimize import linprog

    seats, uses, prices, chance = _checked(capacity, incidence, fares, arrival_probabilities)
    bounds = np.column_stack([np.zeros(len(prices)), chance.sum(axis=0)])
    return float(-linprog(-prices, uses.astype(float), seats, bounds=bounds).fun) if len(prices) else 0.0


def _checked(
    capacity: ArrayLike, incidence: ArrayLike, fares: ArrayLike, arrival_probabilities: ArrayLike
) -> tuple[Ints, Flags, Floats, Floats]:
    seats, uses, prices = (
        seat_counts("capacity", capacity),
        flags("incidence", incidence),
        amounts("fares", fares),
    )
    chance = amounts("arrival_probabilities", arrival_probabilities)
    if (seats.ndim, prices.ndim, chance.ndim) != (1, 1, 2) or not len(seats):
        raise ValueError(
            "capacity must be [L] with a leg or more, fares [J], and arrival_probabilities [T, J]"
        )
    if uses.shape != (len(seats), len(prices)) or chance.shape[1] != len(prices):
        raise ValueError(
            f"incidence is {uses.shape} and arrival_probabilities {chance.shape}, "
            f"for {len(seats)} legs and {len(prices)} products: they must be [L, J] and [T, J]"
        )
    totals = chance.sum(axis=1)
    refuse("the sum of arrival_probabilities", totals, totals > 1 + 1e-6, "a period has at most one request")
    refuse(
        "the legs of product", uses.sum(axis=0), uses.sum(axis=0) == 0, "a product takes a seat on some leg"
    )
    return seats, uses, prices, chance
