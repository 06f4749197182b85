"""The input and output of the solvers that take one departure at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checks import amounts, check_spans, check_theta, seat_counts, whole_numbers
from optimizer.jit import Flags, Floats, Ints
from optimizer.probabilities import NEGATIVE_BINOMIAL


@dataclass(frozen=True, eq=False)
class SharedLimits:
    """One departure's nested limits, each [J]. A sale must also fit the seats left on its legs."""

    booking_limit: Ints
    protection_level: Ints
    od_allocation: Ints
    leg_prices: Floats
    """[L] What each leg's next seat is worth; 0 on a full leg."""
    bid_prices: list[Floats] | None = None
    """Per leg, where the policy has them: [x - 1] is the price of a seat now, were x left."""


@dataclass(frozen=True, eq=False)
class Departure:
    seats: Ints  # [L]
    uses: Flags  # [L, J]
    od: Ints  # [J] a number for each span of legs
    fares: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def checked(
        cls,
        seats_left: ArrayLike,
        first_leg: ArrayLike,
        last_leg: ArrayLike,
        fares: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
    ) -> "Departure":
        seats = seat_counts("seats_left", seats_left)
        first, last = whole_numbers("first_leg", first_leg), whole_numbers("last_leg", last_leg)
        values = amounts("fares", fares), amounts("mean", mean), amounts("variance", variance)
        if seats.ndim != 1 or first.ndim != 1 or any(each.shape != first.shape for each in (last, *values)):
            raise ValueError(
                "seats_left must be [L], and first_leg, last_leg, fares, mean and variance each [J]"
            )
        check_spans(first, last, len(seats))
        check_theta(NEGATIVE_BINOMIAL, mean, variance)
        legs = np.arange(len(seats))[:, None]
        return cls(seats, (first <= legs) & (legs <= last), first * len(seats) + last, *values)

    @property
    def room(self) -> Ints:
        """[J] The seats left on each product's tightest leg."""
        return np.where(self.uses, self.seats[:, None], self.seats.max()).min(axis=0)

    @property
    def ranking(self) -> Ints:
        """The products by OD, each OD's from the dearest down; equal fares keep their order."""
        return np.lexsort((-self.fares, self.od))

    def nested(
        self, wanted: Ints, leg_prices: Floats, bid_prices: list[Floats] | None = None
    ) -> SharedLimits:
        """Limits within the seats left, each raised to at least that of the OD's cheaper classes."""
        order = self.ranking
        od, gap = self.od[order], self.seats.max() + 1
        limit = np.clip(wanted, 0, self.room)[order]
        limit = np.maximum.accumulate((limit - od * gap)[::-1])[::-1] + od * gap
        cheaper = np.where(np.diff(od, append=-1) == 0, np.roll(limit, -1), 0)
        back = np.argsort(order)
        allocation = limit[np.searchsorted(od, od)]
        return SharedLimits(limit[back], (limit - cheaper)[back], allocation[back], leg_prices, bid_prices)
