"""Inside one OD: the recursion on seat values behind eqs 1-8 and 14."""

from numpy import uint64

from optimizer.convolution import BLOCK, convolve_block
from optimizer.jit import Floats, compiled_in_place
from optimizer.probabilities import NEGLIGIBLE

PADDING = 2 * BLOCK


@compiled_in_place
def seats_held(dearer: Floats, fare: float) -> int:
    """Eq 9 on whole seats: y, the number of seats that are worth more than `fare` to the dearer classes.

    dearer[x − 1] is ΔV(x), the value of the x-th seat to those classes. It does not rise with x.
    """
    held, most = 0, len(dearer)
    while held < most:
        middle = (held + most) >> 1
        held, most = (middle + 1, most) if dearer[uint64(middle)] > fare else (held, middle)
    return held


@compiled_in_place
def add_class(
    dearer: Floats, values: Floats, fare: float, held: int, pmf: Floats, tail: Floats, m: int, scratch: Floats
) -> None:
    """Add the next cheaper class to an OD, with y = `held` seats held from it.

    `values` receives ΔV with this class included, which is eq 14 in differences:

        ΔV'(x) = ΔV(x)                                                   for x <= y
        ΔV'(x) = fare P(X >= x − y) + Σ_{d < x − y} P(X = d) ΔV(x − d)   for x > y

    `pmf`, `tail` and `m` come from `fill_probabilities`, for the seats that are not held. `scratch` has two
    rows, each PADDING longer than `values`.
    """
    on_sale, padded, sums = len(values) - held, scratch[0], scratch[1]
    for x in range(uint64(held)):
        values[x] = dearer[x]
    worth = seats_held(dearer, NEGLIGIBLE * fare) - held  # seats on sale that the dearer classes value at all
    for x in range(worth):
        padded[uint64(BLOCK + x)] = dearer[uint64(held + x)]
    for x in range(BLOCK):
        padded[x] = padded[uint64(BLOCK + worth + x)] = 0.0
    for x in range(0, on_sale, BLOCK):
        convolve_block(sums, x, pmf, max(x - worth + 1, 0), min(x + BLOCK, m), padded)
    ceiling = fare  # Rounding must not break concavity, nor protect seats from an equal fare.
    for x in range(on_sale):
        value = sums[uint64(x)] + (fare * tail[uint64(x)] if x < m else 0.0)
        ceiling = value if value < ceiling else ceiling
        values[uint64(held + x)] = ceiling
