"""Eqs 15-17 for given revenue curves: the flow that seatline uses, and the paper's dynamic programme."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.allocation import flow_seats
from optimizer.checks import amounts, check_spans, refuse, seat_counts, whole_numbers
from optimizer.jit import Floats, Ints

Span = tuple[int, int]
"""An OD's first and last leg, from 0 and inclusive."""

_MOST_DP_CELLS = 20_000_000


@dataclass(frozen=True)
class Allocation:
    """The result of eqs 15-17.

    Attributes:
        seats: u_OD, the seats given to each OD, by its first and last leg.
        expected_revenue: The sum of R(u_OD) over the ODs.
    """

    seats: dict[Span, int]
    expected_revenue: float


def allocate_seats(capacity: ArrayLike, curves: Mapping[Span, ArrayLike]) -> Allocation:
    """Eqs 15-17: whole u_OD that maximise Σ R(u_OD), using at most capacity[l] seats on each leg l.

    curves[span][u] is R(u). It must be concave and never fall, as `revenue_curve`'s are; its length caps
    the OD. Every seat that some OD can still take is handed out.
    """
    seats, first, last, revenues = _checked(capacity, curves)
    values = [_seat_values(span, curve) for span, curve in zip(curves, revenues, strict=True)]
    length = np.array([len(row) for row in values], np.int64)
    table, start = np.concatenate([np.empty(0), *values]), np.cumsum(length) - length
    taken = flow_seats(seats, first, last, table, start, length, np.empty(len(seats)))
    for i in range(len(taken)):
        seats[first[i] : last[i] + 1] -= taken[i]
    for i in range(len(taken)):  # The flow is indifferent to seats worth nothing.
        legs = seats[first[i] : last[i] + 1]
        spare = min(legs.min(), length[i] - taken[i])
        legs -= spare
        taken[i] += spare
    return _allocation(curves, revenues, taken)


def allocate_seats_by_dp(capacity: ArrayLike, curves: Mapping[Span, ArrayLike]) -> Allocation:
    """Eqs 15-17 by the paper's functional equation, the reference for small flights. Needs no concavity.

    With s the seats on every leg and a_i the legs of OD i:  f_i(s) = max_u R_i(u) + f_(i−1)(s − u a_i).
    """
    seats, first, last, revenues = _checked(capacity, curves)
    states = math.prod(int(n) + 1 for n in seats)
    if states * max(len(revenues), 1) > _MOST_DP_CELLS:
        raise ValueError(f"{states:,} states are too many for the dynamic programme: use allocate_seats")
    legs = np.arange(len(seats))
    uses = (first[:, None] <= legs) & (legs <= last[:, None])
    best, choices = np.zeros(seats + 1), []
    for curve, used in zip(revenues, uses, strict=True):
        before, best, choice = best, best + curve[0], np.zeros(seats + 1, np.int32)
        for u in range(1, min(len(curve) - 1, seats[used].min()) + 1):
            enough = tuple(slice(n, None) for n in u * used)
            candidate = curve[u] + before[tuple(slice(n + 1) for n in seats - u * used)]
            choice[enough][candidate >= best[enough]] = u
            best[enough] = np.maximum(best[enough], candidate)
        choices.append(choice)
    taken = np.zeros(len(revenues), np.int64)
    for i in reversed(range(len(revenues))):
        taken[i] = choices[i][tuple(seats)]
        seats -= taken[i] * uses[i]
    return _allocation(curves, revenues, taken)


def _checked(capacity: ArrayLike, curves: Mapping[Span, ArrayLike]) -> tuple[Ints, Ints, Ints, list[Floats]]:
    seats = seat_counts("capacity", capacity)
    if seats.ndim != 1 or len(seats) == 0:
        raise ValueError(f"capacity has shape {seats.shape}: must be [legs], with a leg or more")
    first = whole_numbers("first_leg", [span[0] for span in curves])
    last = whole_numbers("last_leg", [span[1] for span in curves])
    check_spans(first, last, len(seats))
    revenues = [amounts(f"curves[{span}]", curve) for span, curve in curves.items()]
    for span, curve in zip(curves, revenues, strict=True):
        if curve.ndim != 1 or len(curve) == 0:
            raise ValueError(f"curves[{span}] has shape {curve.shape}: must list R(0), R(1), ...")
    return seats, first, last, revenues


def _seat_values(span: Span, curve: Floats) -> Floats:
    """R(u) − R(u − 1), cleared of the rounding that summing left in the curve."""
    values, rounding = np.diff(curve), 1e-12 * curve.max()
    falling = np.minimum.accumulate(values)
    is_bad = np.append(False, (values < -rounding) | (values > falling + rounding))
    refuse(f"curves[{span}]", curve, is_bad, "a revenue curve must be concave and never fall")
    return np.maximum(falling, 0.0)


def _allocation(curves: Mapping[Span, ArrayLike], revenues: list[Floats], taken: Ints) -> Allocation:
    revenue = sum(curve[u] for curve, u in zip(revenues, taken, strict=True))
    return Allocation(dict(zip(curves, taken.tolist(), strict=True)), float(revenue))
