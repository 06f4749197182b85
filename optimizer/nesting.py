"""Inside one OD: the recursion on seat values behind eqs 1-8 and 14."""

from numpy import uint64

from optimizer.jit import Floats, compiled
from optimizer.probabilities import NEGLIGIBLE

PADDING = 3


@compiled
def add_class(
    dearer: Floats, values: Floats, fare: float, pmf: Floats, tail: Floats, m: int, padded: Floats
) -> int:
    """Add the next cheaper class to an OD, and return y, the seats held from it (eq 9 on whole seats).

    dearer[x − 1] is ΔV(x), the value of the x-th seat to the dearer classes; y counts the seats with
    ΔV(x) > fare. `values` receives the same with this class included, which is eq 14 in differences:

        ΔV'(x) = ΔV(x)                                                   for x <= y
        ΔV'(x) = fare P(X >= x − y) + Σ_{d < x − y} P(X = d) ΔV(x − d)   for x > y

    `pmf`, `tail` and `m` come from `fill_probabilities`. `padded` is scratch space, 2 × PADDING longer
    than `values`.
    """
    n = len(values)
    held = 0
    while held < n and dearer[held] > fare:
        values[held] = dearer[held]
        held += 1
    worth = 0
    while held + worth < n and dearer[held + worth] > NEGLIGIBLE * fare:
        padded[uint64(PADDING + worth)] = dearer[held + worth]
        worth += 1
    for x in range(PADDING):
        padded[x] = padded[PADDING + worth + x] = 0.0
    for x in range(n - held):
        values[uint64(held + x)] = fare * tail[uint64(x)] if x < m else 0.0
    for d in range(0, m, PADDING + 1):  # The sum, four terms to a pass: memory traffic is what it costs.
        p0 = pmf[d]
        p1 = pmf[d + 1] if d + 1 < m else 0.0
        p2 = pmf[d + 2] if d + 2 < m else 0.0
        p3 = pmf[d + 3] if d + 3 < m else 0.0
        count = worth + PADDING if worth + PADDING < n - held - d else n - held - d
        if count > 0 and p0 + p1 + p2 + p3 > NEGLIGIBLE:
            # Unsigned indices spare numba the test for negative ones, so the loop vectorises.
            target, one, two, three = uint64(held + d), uint64(1), uint64(2), uint64(3)
            for i in range(uint64(count)):
                values[target + i] += (p0 * padded[i + three] + p1 * padded[i + two]) + (
                    p2 * padded[i + one] + p3 * padded[i]
                )
    ceiling = fare
    for x in range(held, n):  # Rounding must not break concavity, nor protect seats from an equal fare.
        if values[x] < ceiling:
            ceiling = values[x]
        values[x] = ceiling
    return held
