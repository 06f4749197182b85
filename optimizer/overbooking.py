"""How many bookings a leg may hold when not all of them will fly (Talluri and van Ryzin, 2004, section 4.2).

Each of u bookings flies with chance p. With `dispersion` 1 the number who come is binomial. Parties, and days
on which many stay away, make its variance that many times larger: the bookings then count as u / dispersion
lumps.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from optimizer.checks import amounts, refuse, seat_counts
from optimizer.jit import Floats, Ints


def expected_denied(
    bookings: ArrayLike, seats: ArrayLike, show_rate: ArrayLike, dispersion: ArrayLike = 1.0
) -> Floats:
    """E[max(S_u − C, 0)] = u p P(S_(u−1) ≥ C) − C P(S_u > C), for u bookings on C seats. Arguments broadcast.

    >>> float(expected_denied(3, 2, 0.5))
    0.125
    """
    u, c, p, size = np.broadcast_arrays(
        *(np.asarray(each, float) for each in (bookings, seats, show_rate, dispersion))
    )
    denied = np.where(c > 0, 0.0, u * p)
    own = (u > c) & (c > 0)
    u, c, p, size = u[own], c[own], p[own], size[own]
    beyond = (u - c) / size
    denied[own] = np.maximum(
        u * p * scipy.special.betainc(c / size, beyond, p)
        - c * scipy.special.betainc(c / size + 1, beyond, p),
        0,
    )
    return denied


def authorized_capacity(
    seats: ArrayLike,
    show_rate: ArrayLike,
    fare: ArrayLike,
    denied_boarding_cost: ArrayLike,
    *,
    dispersion: ArrayLike = 1.0,
    max_overbooking: float = 0.25,
    max_denied_rate: float | None = None,
) -> Ints:
    """The largest u whose last booking earns at least what it adds to the expected cost of denied boarding.

    Args:
        seats: C. Every argument but the last two may be an array, and they broadcast.
        show_rate: The chance that a booking is neither cancelled nor a no-show.
        fare: What one more booking is expected to earn: its fare, times its chance of not being cancelled.
        denied_boarding_cost: For each passenger left behind.
        dispersion: The variance of the number who come, over the binomial's. At least 1.
        max_overbooking: u is at most C × (1 + this), rounded down.
        max_denied_rate: The expected number denied is at most this share of those who come.

    >>> int(authorized_capacity(150, 0.9, fare=100, denied_boarding_cost=400))
    164
    """
    low = seat_counts("seats", seats)
    p, size = amounts("show_rate", show_rate), amounts("dispersion", dispersion)
    refuse("show_rate", p, p > 1, "must be at most 1")
    refuse("dispersion", size, size < 1, "must be at least 1")
    worth, cost = amounts("fare", fare), amounts("denied_boarding_cost", denied_boarding_cost)
    c, p, size, worth, cost = np.broadcast_arrays(low, p, size, worth, cost)
    # With nobody expected to stay away, a further booking only turns a passenger out, whatever it pays.
    low, high = c, np.where(p < 1, most_bookings(c, max_overbooking), c)
    while (low < high).any():  # both conditions get harder as u grows
        u = (low + high + 1) // 2
        denied = expected_denied(u, c, p, size)
        is_sound = cost * (denied - expected_denied(u - 1, c, p, size)) <= worth
        if max_denied_rate is not None:
            is_sound &= denied <= max_denied_rate * u * p
        low, high = np.where(is_sound, u, low), np.where(is_sound, high, np.maximum(u - 1, low))
    return np.array(low)


def most_bookings(seats: Ints, max_overbooking: float) -> Ints:
    """The addend keeps 100 × 1.13 from falling just short of 113."""
    return np.floor(seats * (1 + float(amounts("max_overbooking", max_overbooking))) + 1e-9).astype(np.int64)
