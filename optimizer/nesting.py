"""Inside one OD: the recursion on seat values behind eqs 1-8 and 14."""

from numpy import uint64

from optimizer.jit import Floats, compiled
from optimizer.probabilities import NEGLIGIBLE


@compiled
def add_class(dearer: Floats, values: Floats, fare: float, pmf: Floats, tail: Floats, m: int) -> int:
    """Add the next cheaper class to an OD, and return y, the seats held from it (eq 9 on whole seats).

    dearer[x − 1] is ΔV(x), the value of the x-th seat to the dearer classes; y counts the seats with
    ΔV(x) > fare. `values` receives the same with this class included, which is eq 14 in differences:

        ΔV'(x) = ΔV(x)                                                   for x <= y
        ΔV'(x) = fare P(X >= x − y) + Σ_{d < x − y} P(X = d) ΔV(x − d)   for x > y

    `pmf`, `tail` and `m` come from `fill_probabilities`.
    """
    n = len(values)
    held = 0
    while held < n and dearer[held] > fare:
        values[held] = dearer[held]
        held += 1
    worth = held
    while worth < n and dearer[worth] > NEGLIGIBLE * fare:
        worth += 1
    for x in range(n - held):
        values[held + x] = fare * tail[x] if x < m else 0.0
    for d in range(m):
        p = pmf[d]
        count = (worth if worth < n - d else n - d) - held
        if p > NEGLIGIBLE and count > 0:
            # Unsigned indices spare numba the test for negative ones, so the loop vectorises.
            source, target = uint64(held), uint64(held + d)
            for i in range(uint64(count)):
                values[target + i] += p * dearer[source + i]
    ceiling = fare
    for x in range(held, n):  # Rounding must not break concavity, nor protect seats from an equal fare.
        if values[x] < ceiling:
            ceiling = values[x]
        values[x] = ceiling
    return held
