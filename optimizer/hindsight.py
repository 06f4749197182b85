"""The best choice among requests that are all known: eqs 15-17 with no uncertainty left."""

import numpy as np

from optimizer.allocation import flow_seats
from optimizer.jit import Floats, Ints


def best_sales(seats: Ints, first_leg: Ints, last_leg: Ints, fares: Floats, asked: Ints) -> Ints:
    """[N, K] The seats to give each product, in each of N cases of one departure. Parties may be split.

    Args:
        seats: [L] on each leg.
        fares: [K] None below 0. Of two equal fares in an OD, the earlier product is served first.
        asked: [N, K] seats.
    """
    seats = np.array(seats, np.int64)
    order = np.lexsort((-fares, last_leg, first_leg))
    span = (first_leg * len(seats) + last_leg)[order]
    _, heads, od = np.unique(span, return_index=True, return_inverse=True)
    first, last = (np.array(legs[order][heads], np.int64) for legs in (first_leg, last_leg))
    queued = np.asarray(asked, np.int64)[:, order]
    ahead = (queued.cumsum() - queued.ravel()).reshape(queued.shape)  # seats listed before each product's
    start, length = np.ascontiguousarray(ahead[:, heads]), np.add.reduceat(queued, heads, axis=1).copy()
    values = np.repeat(np.tile(np.asarray(fares, float)[order], len(queued)), queued.ravel())
    prices = np.empty(len(seats))
    taken = np.array(
        [flow_seats(seats, first, last, values, *own, prices) for own in zip(start, length, strict=True)]
    )
    given = np.empty_like(queued)
    given[:, order] = np.clip((start + taken)[:, od] - ahead, 0, queued)
    return given
