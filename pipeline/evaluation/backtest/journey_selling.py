"""A reservation system for journeys, and the best that anyone could have done with the whole network."""

from collections.abc import Sequence

import numpy as np
import scipy

from pipeline.evaluation.backtest.cabins import Cabin
from pipeline.evaluation.backtest.journey_requests import Choice, JourneyRequest
from pipeline.evaluation.backtest.selling import END_OF_DAY
from pipeline.forecast.journeys import Product
from pipeline.publishing.journey_rule import ROUNDING


class JourneySeller:
    """Sells a journey whole or not at all, among the local requests of one contender.

    Where every flight has bid prices in `tables`, those decide. Else its class must be open on each flight.
    """

    def __init__(self, name: str, requests: Sequence[JourneyRequest]) -> None:
        self._name, self._requests = name, requests
        self.bought: list[Choice | None] = [None] * len(requests)
        self.tables: dict[int, list[np.ndarray]] = {}  # by the cabin's id()
        self.adjusted: dict[Product, tuple[int, np.ndarray]] = {}  # a first day, and the fares from then on
        events = [(each.moment, n, False) for n, each in enumerate(requests)]
        events += [
            (max(each.cancel_day + END_OF_DAY, each.moment), n, True)
            for n, each in enumerate(requests)
            if each.cancel_day is not None and each.cancel_day <= each.day
        ]
        self._events = sorted(events, reverse=True)

    def sell_until(self, day: float) -> None:
        while self._events and self._events[-1][0] < day:
            moment, n, is_cancellation = self._events.pop()
            request = self._requests[n]
            for stop in request.sold_as.stops:
                stop.cabin.sellers[self._name].sell_until(stop.day - moment)
            if not is_cancellation:
                self.bought[n] = next(
                    (each for each in request.choices if self._is_open(request, each)), None
                )
            for stop in bought.stops if (bought := self.bought[n]) else ():
                stop.cabin.sellers[self._name].take(
                    stop.odf, -request.seats if is_cancellation else request.seats
                )

    def _is_open(self, request: JourneyRequest, choice: Choice) -> bool:
        sellers = [
            (stop.cabin.sellers[self._name], stop.odf, self.tables.get(id(stop.cabin)))
            for stop in choice.stops
        ]
        if any(tables is None for _, _, tables in sellers):
            return all(seller.has_seats(odf, request.seats) for seller, odf, _ in sellers)
        prices = [seller.seats_in_a_row(odf, tables or [], request.seats) for seller, odf, tables in sellers]
        worth = choice.fare
        if known := self.adjusted.get(choice.product):
            worth = known[1][max(request.day - known[0], 0)]
        return sum(np.inf if each is None else each[-1] for each in prices) <= worth + ROUNDING


def network_hindsight(
    cabins: Sequence[Cabin], journeys: Sequence[JourneyRequest]
) -> tuple[list[np.ndarray], np.ndarray]:
    """The seats given to each cabin's requests, and to each journey, by the best choice among those that fly.

    It may split a party. No-shows pay and take no seat, so it accepts them all.
    """
    starts = np.cumsum([0, *(cabin.seats.capacity.size for cabin in cabins)])
    first_leg = {id(cabin): start for cabin, start in zip(cabins, starts, strict=False)}
    fares, most, pairs, count = [], [], [], 0
    for cabin in cabins:
        asked = cabin.requests
        request, leg = np.nonzero(cabin.pool.incidence[asked.odf] * asked.flies[:, None])
        pairs.append([first_leg[id(cabin)] + leg, count + request])
        fares.append(cabin.fares[asked.dearest])
        most.append(asked.seats * asked.pays)
        count += len(asked.odf)
    for n, each in enumerate(journeys):
        for stop in () if each.is_no_show else each.sold_as.stops:
            legs = first_leg[id(stop.cabin)] + np.flatnonzero(stop.cabin.pool.incidence[stop.odf])
            pairs.append([legs, np.full(len(legs), count + n)])
    fares.append(np.array([each.choices[-1].fare for each in journeys]))
    most.append(np.array([each.seats * (each.cancel_day is None) for each in journeys]))
    worth, (leg, request) = np.concatenate(fares), np.hstack(pairs)
    given = np.zeros(0)
    if len(worth):
        uses = scipy.sparse.csr_array((np.ones(len(leg)), (leg, request)), (starts[-1], len(worth)))
        seats = scipy.optimize.LinearConstraint(
            uses, ub=np.concatenate([cabin.seats.left[0] for cabin in cabins])
        )
        bounds = scipy.optimize.Bounds(0, np.concatenate(most))
        given = scipy.optimize.milp(-worth, constraints=seats, bounds=bounds, integrality=1).x
    *local, through = np.split(np.rint(given).astype(np.int64), np.cumsum([len(each) for each in most[:-1]]))
    return local, through
