"""The paper's optimal limits for many departures of one route (eqs 10-17, or 18-22 at a reading date)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checks import check_departures, distribution_codes, flags, whole_numbers
from optimizer.jit import Floats, Ints
from optimizer.kernel import solve_batch


@dataclass(frozen=True, eq=False)
class Limits:
    """The solution for D departures with L legs and J products. Products not on sale have zeros."""

    booking_limit: Ints
    """[D, J] Seats that this class and all cheaper ones of its OD may sell together."""
    protection_level: Ints
    """[D, J] The paper's u^(F): this class's limit less the next cheaper one's."""
    od_allocation: Ints
    """[D, J] The paper's u_OD: the limit of the OD's dearest class."""
    expected_revenue: Floats
    """[D] Eq 15 at these limits."""
    leg_prices: Floats
    """[D, L] Dual prices of eq 16. Over an OD's legs they sum to between its next and last seat's value."""
    seat_value: Floats
    """[D, J] What the OD's last allocated seat is worth to the dearer classes; 0 if there is no such seat or
    class. In an OD that has seats, a class is closed exactly when this exceeds its fare."""


def solve_departures(
    seats_left: ArrayLike,
    first_leg: ArrayLike,
    last_leg: ArrayLike,
    fares: ArrayLike,
    mean: ArrayLike,
    variance: ArrayLike,
    distribution: str | Sequence[str] = "negative_binomial",
    on_sale: ArrayLike | None = None,
) -> Limits:
    """Maximise each departure's expected revenue over OD allocations and nested limits.

    Args:
        seats_left: [D, L] Unsold seats on each leg.
        first_leg, last_leg: [J] Each product's legs, from 0 and inclusive. Products with the same span are
            the classes of one OD. They rank by fare in each departure; equal fares keep their order.
        fares, mean, variance: [D, J] The fare, and θ of the demand still to come. Mean 0 is no demand.
        distribution: One of DISTRIBUTIONS, or one per product. `poisson` makes no use of the variance.
        on_sale: [D, J] False leaves a product out of a departure; its numbers may then be NaN.

    Raises:
        ValueError: naming the first entry that is NaN, negative or otherwise impossible.
    """
    # Fresh C-ordered arrays: a read-only or strided one would make numba compile everything again.
    seats = whole_numbers("seats_left", seats_left)
    first, last = whole_numbers("first_leg", first_leg), whole_numbers("last_leg", last_leg)
    if seats.ndim != 2 or seats.shape[1] == 0:
        raise ValueError(
            f"seats_left has shape {seats.shape}: must be [departures, legs], with a leg or more"
        )
    if first.ndim != 1 or first.shape != last.shape:
        raise ValueError(
            f"first_leg and last_leg have shapes {first.shape}, {last.shape}: must be [products]"
        )
    shape = (len(seats), len(first))
    if on_sale is None:
        is_sold = np.empty(shape, np.bool_)
        is_sold.fill(True)
    else:
        is_sold = _per_product("on_sale", flags("on_sale", on_sale), shape, np.bool_)
    inputs = (
        seats,
        first,
        last,
        distribution_codes(distribution, len(first)),
        _per_product("fares", fares, shape, np.float64),
        _per_product("mean", mean, shape, np.float64),
        _per_product("variance", variance, shape, np.float64),
        is_sold,
    )
    limits, seat_value = np.zeros((3, *shape), np.int64), np.zeros(shape)
    revenue, prices = np.zeros(len(seats)), np.zeros(seats.shape)
    if not solve_batch(*inputs, limits, seat_value, revenue, prices):
        check_departures(*inputs)
        raise AssertionError("the kernel refused input that check_departures accepts")
    return Limits(limits[0], limits[1], limits[2], revenue, prices, seat_value)


def _per_product(name: str, values: ArrayLike, shape: tuple[int, int], dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype, order="C")
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}: must be [departures, products] = {shape}")
    return array
