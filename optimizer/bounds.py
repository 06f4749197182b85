"""The paper's problem with a floor and a cap on each booking limit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from optimizer.allocation import flow_seats
from optimizer.checks import ranked_fares, refuse, seat_counts
from optimizer.demand import Demand
from optimizer.jit import Floats, Ints, compiled
from optimizer.kernel import FIRST_SEAT, SPARE_SEAT
from optimizer.probabilities import NEGLIGIBLE
from optimizer.shared_seats import Departure, SharedLimits


def bounded_limits(
    seats_left: ArrayLike,
    first_leg: ArrayLike,
    last_leg: ArrayLike,
    fares: ArrayLike,
    mean: ArrayLike,
    variance: ArrayLike,
    floor: ArrayLike,
    cap: ArrayLike,
) -> SharedLimits:
    """One departure as `solve_departures` solves it, with each limit [J] from `floor` to `cap`.

    Limits nest, so a cap also holds for the OD's cheaper classes, and a floor for its dearer ones.

    Raises:
        ValueError: if the floors do not fit under the caps, or into the seats left.
    """
    departure = Departure.checked(seats_left, first_leg, last_leg, fares, mean, variance)
    least, most = seat_counts("floor", floor), np.minimum(seat_counts("cap", cap), departure.room)
    ranking, ods = departure.ranking, []
    for own in np.split(ranking, np.flatnonzero(np.diff(departure.od[ranking])) + 1):
        least[own] = np.maximum.accumulate(least[own][::-1])[::-1]
        most[own] = np.minimum.accumulate(most[own])
        demands = [Demand.negative_binomial(departure.mean[j], departure.variance[j]) for j in own]
        ods.append((own, (departure.fares[own], *_probabilities(demands, most[own[0]]))))
    tops = np.array([own[0] for own, _ in ods])
    refuse("floor", least, least > most, "is above a cap or the seats left")
    free = departure.seats - departure.uses[:, tops] @ least[tops]
    refuse("seats_left", departure.seats, free < 0, "is less than the floors of the leg's ODs")

    spare, values = SPARE_SEAT * (departure.fares.max() or 1.0), []
    for own, od in ods:
        seats = np.arange(least[own[0]], most[own[0]]) + 1
        gains = np.maximum(_seat_gains(*od, least[own], most[own], spare), spare / seats)
        values.append(np.maximum(gains, FIRST_SEAT * departure.fares[own[0]] * (seats == 1)))
    length, prices = np.array([len(row) for row in values]), np.zeros(len(free))
    first, last = np.divmod(departure.od[tops], len(free))
    taken = flow_seats(free, first, last, np.concatenate(values), np.cumsum(length) - length, length, prices)
    limits = np.zeros(len(least), np.int64)
    for (own, od), seats in zip(ods, least[tops] + taken, strict=True):
        limits[own] = _nest(*od, least[own], most[own], seats)[1]
    return departure.nested(limits, np.where(prices > spare, prices, 0.0))


def seat_values(fares: ArrayLike, demands: Sequence[Demand], limits: ArrayLike) -> tuple[Floats, Floats]:
    """For each class of an OD, what the dearer ones lose by its next sale, and by one past its limit.

    List the classes dearest first. The second value is NaN where a class has the limit of the one above it.
    """
    prices, nested = ranked_fares(fares, len(demands)), seat_counts("limits", limits)
    refuse("limits", nested, np.diff(nested, prepend=nested[0]) > 0, "must not exceed a dearer class's limit")
    losses = _nest(prices, *_probabilities(demands, nested[0]), nested, nested, nested[0])[2]
    return losses[0], losses[1]


def _probabilities(demands: Sequence[Demand], seats: int) -> tuple[Floats, Floats]:
    pmf, tail = zip(*(demand.probabilities(seats) for demand in demands), strict=True)
    return np.array(pmf), np.array(tail)


@compiled
def _nest(
    fares: Floats, pmf: Floats, tail: Floats, floor: Ints, cap: Ints, seats: int
) -> tuple[float, Ints, Floats]:
    """Revenue, limits and `seat_values` of an OD with this many seats.

    It is `nesting.add_class` counted in seats sold, as the bounds are: loss[s] is what the classes so far
    lose when a cheaper one takes the OD's seat s + 1.
    """
    limits, losses = np.zeros(len(fares), np.int64), np.zeros((2, len(fares)))
    loss, revenue, above = np.zeros(seats + 1), 0.0, seats
    for k in range(len(fares)):
        limit = floor[k]
        while limit < above and limit < cap[k] and loss[limit] <= fares[k] * (1 + 1e-12):
            limit += 1
        limits[k], losses[0, k], losses[1, k] = limit, loss[0], loss[limit] if limit < above else np.nan
        reach = 1
        while reach < limit and tail[k, reach - 1] > NEGLIGIBLE:
            reach += 1
        for s in range(limit):
            revenue += tail[k, s] * (fares[k] - loss[s])
            total = fares[k] * tail[k, limit - s - 1]
            for d in range(reach if reach < limit - s else limit - s):
                total += pmf[k, d] * loss[s + d]
            loss[s] = total
        above = limit
    return revenue, limits, losses


@compiled
def _seat_gains(fares: Floats, pmf: Floats, tail: Floats, floor: Ints, cap: Ints, least: float) -> Floats:
    """R(u + 1) − R(u) from the OD's floor to its cap, never rising, and 0 once it is down to `least`."""
    gains, revenue, gain = np.zeros(cap[0] - floor[0]), 0.0, np.inf
    for n in range(len(gains) + 1):
        before, revenue = revenue, _nest(fares, pmf, tail, floor, cap, floor[0] + n)[0]
        if n > 0:
            gain = gains[n - 1] = revenue - before if revenue - before < gain else gain
            if gain <= least:
                break
    return gains
