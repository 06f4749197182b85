"""The marginal-revenue transformation (Fiig, Isler, Hopperstad and Belobaba, 2010).

Where customers take the cheapest open class, opening one more wins some and discounts the rest. With each
fare replaced by what a customer won really adds, any optimiser for independent demand applies.
"""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checks import amounts
from optimizer.jit import Floats

_TINY = 1e-12  # stands in for no demand, so that a class that wins nobody has a slope all the same


def marginal_revenue(fares: ArrayLike, demand: ArrayLike, loyal: ArrayLike = 0.0) -> tuple[Floats, Floats]:
    """Adjusted fares and adjusted demands of one family. Classes lie along the last axis, dearest first.

    They are the slopes and steps of the upper concave hull of revenue over demand. A class under the hull has
    no demand, and the adjusted fare of the next class on it. One with a negative adjusted fare stays closed.

    Args:
        fares: Not rising.
        demand: What opening each class adds, so that the sum is the demand at the lowest fare.
        loyal: The part of each class's `demand` that stays in it when a cheaper one opens.

    >>> [each.tolist() for each in marginal_revenue([200, 150, 100], [10, 10, 10])]
    [[200.0, 100.0, 0.0], [10.0, 10.0, 10.0]]
    """
    price, won, stays = np.broadcast_arrays(
        amounts("fares", fares), amounts("demand", demand), amounts("loyal", loyal)
    )
    if not price.ndim or (np.diff(price) > 0).any():
        raise ValueError("fares must be listed from the dearest down")
    movers = np.maximum(won - stays, 0)
    cut = -np.diff(price, prepend=price[..., :1]) * (movers.cumsum(axis=-1) - movers)
    step = np.maximum(won, _TINY)
    gain, slope = price * step - cut, np.full(price.shape, np.inf)
    for first in range(price.shape[-1]):  # the least, over starts, of the steepest chord across the class
        chords = gain[..., first:].cumsum(axis=-1) / step[..., first:].cumsum(axis=-1)
        steepest = np.maximum.accumulate(chords[..., ::-1], axis=-1)[..., ::-1]
        slope[..., first:] = np.minimum(slope[..., first:], steepest)
    is_on_hull = np.diff(slope, append=-np.inf) < -1e-9
    reached = np.maximum.accumulate(won.cumsum(axis=-1) * is_on_hull, axis=-1)
    return np.minimum(slope, price), np.diff(reached, prepend=0)
