"""A reservation system for one departure and cabin, and the best that anyone could have done in its place."""

from collections.abc import Sequence

import numpy as np

from forecasting.shows import AGES
from optimizer import allocate_seats
from pipeline.evaluation.backtest.requests import Requests
from pipeline.inventory.flight import Pool
from pipeline.inventory.seats import Seats


class Seller:
    """Accepts a party whole when it fits its class's limit, every dearer class's, and the seats on its legs.

    Before any limits are set it sells first come, first served. A cancellation gives its seats back to the
    legs and to the limits at the end of its day.
    """

    def __init__(
        self, seats: Seats, fares: np.ndarray, requests: Requests, families: Sequence[np.ndarray] = ()
    ) -> None:
        """`families` are positions in the pool."""
        self._at_start, self._requests, pool = seats, requests, seats.pool
        self._authorized = seats.capacity[0]
        self.left: list[int] = seats.left[0].tolist()
        self.held = [0] * len(fares)
        self.is_sold = np.zeros(len(requests.odf), bool)
        self.has_limits = False
        self.expected_denied = 0.0  # as its last limits said
        self._limit, self._cap = [np.inf] * len(fares), [np.inf] * len(fares)
        self._legs = [
            range(a, b + 1) for a, b in zip(pool.first_leg.tolist(), pool.last_leg.tolist(), strict=True)
        ]
        self._nest: list[list[int]] = [[] for _ in fares]
        by_od: dict[range, list[int]] = {}
        for odf in np.argsort(-fares, kind="stable")[: (~np.isnan(fares)).sum()].tolist():
            self._nest[odf] = by_od[self._legs[odf]] = [*by_od.get(self._legs[odf], []), odf]
        self._ladder: dict[int, list[int]] = {}  # a class and its family's cheaper ones, cheapest first
        for family in families:
            ranked = [
                odf for odf in np.argsort(-fares, kind="stable").tolist() if odf in family and self._nest[odf]
            ]
            self._ladder |= {odf: ranked[n:][::-1] for n, odf in enumerate(ranked)}
        self.bought: list[int] = requests.odf.tolist()
        self._ceiling, self._seats = requests.ceiling.tolist(), requests.seats.tolist()
        cancels = np.flatnonzero(requests.cancel_lead >= 0)
        leads = np.append(requests.lead, requests.cancel_lead[cancels])
        order = np.argsort(-leads, kind="stable")
        request = np.append(np.arange(len(self.bought)), cancels)[order]
        events = zip(
            leads[order].tolist(), request.tolist(), (order >= len(self.bought)).tolist(), strict=True
        )
        self._events = list(events)[::-1]

    @property
    def seats(self) -> Seats:
        return self._at_start.with_more(self.held)

    def set_limits(self, limits: np.ndarray, caps: np.ndarray | None = None) -> None:
        """No cancellation lifts a limit above its cap, so a class that an override closed stays closed."""
        self._limit, self.has_limits = limits.tolist(), True
        self._cap = [np.inf] * len(limits) if caps is None else caps.tolist()

    def authorize(self, bookings: np.ndarray) -> None:
        """Let each leg hold this many."""
        self.left, self._authorized = (self.left + bookings - self._authorized).tolist(), bookings

    def seats_by_age(self, days_before: int) -> np.ndarray:
        """[K, ages] What it holds at the start of that day."""
        asked, held = self._requests, np.zeros((len(self.held), len(AGES)))
        own = self.is_sold & (asked.cancel_lead <= days_before)
        age = np.searchsorted(AGES, asked.lead[own] - days_before, "right") - 1
        np.add.at(held, (np.array(self.bought, np.int64)[own], age), asked.seats[own])
        return held

    def sell_until(self, days_before: int) -> None:
        """Up to the start of that day; -1 sells through departure."""
        while self._events and self._events[-1][0] > days_before:
            _, request, is_cancellation = self._events.pop()
            seats = self._seats[request]
            if is_cancellation:
                if self.is_sold[request]:
                    self._take(self.bought[request], -seats)
                continue
            for odf in self._ladder.get(self._ceiling[request], [self.bought[request]]):
                if all(self.left[leg] >= seats for leg in self._legs[odf]) and all(
                    self._limit[dearer] >= seats for dearer in self._nest[odf]
                ):
                    self.is_sold[request], self.bought[request] = True, odf
                    self._take(odf, seats)
                    break

    def _take(self, odf: int, seats: int) -> None:
        self.held[odf] += seats
        for leg in self._legs[odf]:
            self.left[leg] -= seats
        for dearer in self._nest[odf]:
            self._limit[dearer] = min(self._limit[dearer] - seats, self._cap[dearer])


def seats_in_hindsight(pool: Pool, seats: np.ndarray, fares: np.ndarray, requests: Requests) -> np.ndarray:
    """Seats given to each request by the best choice among those that fly. It may split a party.

    No-shows pay and take no seat, so it accepts them all.
    """
    one_each = np.repeat(np.flatnonzero(requests.flies), requests.seats[requests.flies])
    one_each = one_each[np.argsort(-fares[requests.dearest[one_each]], kind="stable")]
    first, last = pool.first_leg[requests.odf[one_each]], pool.last_leg[requests.odf[one_each]]
    queues = {
        (a, b): one_each[(first == a) & (last == b)]
        for a, b in sorted(set(zip(first.tolist(), last.tolist(), strict=True)))
    }
    curves = {span: np.append(0, np.cumsum(fares[requests.dearest[queue]])) for span, queue in queues.items()}
    given = requests.seats * (requests.pays & requests.is_no_show)
    for span, count in allocate_seats(seats, curves).seats.items():
        np.add.at(given, queues[span][:count], 1)
    return given


def boarded(pool: Pool, seats: np.ndarray, came: np.ndarray) -> np.ndarray:
    """[K] As many as possible of those who came.

    So a through passenger is denied where that frees two legs.
    """
    if (came @ pool.incidence <= seats).all():
        return came
    spans, on_board = (
        list(zip(pool.first_leg.tolist(), pool.last_leg.tolist(), strict=True)),
        np.zeros_like(came),
    )
    curves = {
        span: np.arange(came[[each == span for each in spans]].sum() + 1.0) for span in sorted(set(spans))
    }
    for span, count in allocate_seats(seats, curves).seats.items():
        own = [each == span for each in spans]
        on_board[own] = np.diff(np.minimum(np.cumsum(came[own]), count), prepend=0)
    return on_board
