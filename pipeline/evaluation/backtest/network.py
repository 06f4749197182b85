"""Replaying flights that journeys join, all together and a day at a time.

Every contender meets the same local passengers and the same journeys, and a journey's fare is shared among
its flights by their local fares. So it is counted once, whoever sold it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from optimizer.prorating.proration import ROUNDS
from pipeline.control.overrides.applying import in_force, journey_factors, scaled
from pipeline.evaluation.backtest.cabins import Cabin
from pipeline.evaluation.backtest.contenders import CONNECTED, CONNECTED_OVERBOOKED, OVERBOOKED
from pipeline.evaluation.backtest.journey_requests import JourneyRequest
from pipeline.evaluation.backtest.journey_selling import JourneySeller, network_hindsight
from pipeline.evaluation.backtest.outcomes import Segments
from pipeline.evaluation.backtest.replay import Due, Replay, by_pool
from pipeline.evaluation.backtest.requests import NEVER, Requests
from pipeline.forecast.demand import Forecaster, Theta
from pipeline.forecast.journeys import JourneyForecast, Journeys
from pipeline.forecast.markets import Markets
from pipeline.inventory.leg_prices import LegPrices
from pipeline.network.survey import Legs, PoolLegs
from pipeline.publishing.offers import nested_fares
from pipeline.settings import Settings


class NetworkReplay:
    def __init__(
        self,
        settings: Settings,
        flights: Sequence[tuple[Replay, Forecaster]],
        markets: list[Markets],
        requests: list[JourneyRequest],
    ) -> None:
        """Each flight comes with a forecaster of its local passengers."""
        self._settings, self._requests, self._markets = settings, requests, markets
        self._replays = {own.flight.name: own for own, _ in flights}
        self._local = {own.flight.name: lru_cache(maxsize=1)(local.fit) for own, local in flights}
        self._market_fits = [lru_cache(maxsize=1)(each.fit) for each in markets]
        self._cabins = [cabin for own, _ in flights for cabin in own.cabins]
        is_overbooked = any(OVERBOOKED["network"] in cabin.sellers for cabin in self._cabins)
        self._connected = [CONNECTED, *[CONNECTED_OVERBOOKED] * is_overbooked]
        for cabin in self._cabins:  # a flight that is not overbooked takes part all the same
            for name in (*self._connected, *(OVERBOOKED.values() if is_overbooked else ())):
                cabin.add_seller(name)
        self._sellers = {name: JourneySeller(name, requests) for name in self._cabins[0].sellers}
        self._using = defaultdict[int, list[tuple[int, int]]](list)  # by cabin: each request, and its segment
        for n, request in enumerate(requests):
            for segment, stop in enumerate(request.sold_as.stops):
                self._using[id(stop.cabin)].append((n, segment))

    def play(self) -> dict[str, pd.DataFrame]:
        """By flight, a row per departure and contender."""
        for as_of in self._days():
            for seller in self._sellers.values():
                seller.sell_until(int(np.datetime64(as_of).astype(np.int64)))
            due = {name: _upcoming(own, as_of) for name, own in self._replays.items()}
            due = {name: own for name, own in due.items() if own}
            for name, own in due.items():
                self._replays[name].update(as_of, own)
            self._price(as_of, due)
        for seller in self._sellers.values():
            seller.sell_until(np.inf)
        local, through = network_hindsight(self._cabins, self._requests)
        best = {id(cabin): given for cabin, given in zip(self._cabins, local, strict=True)}
        return {
            name: own.outcomes(lambda cabin: best[id(cabin)], lambda cabin: self._segments(cabin, through))
            for name, own in self._replays.items()
        }

    def _days(self) -> list[date]:
        """Prices tie the departures together, so a day on which one is updated is one for all."""

        def leads_of(cabin: Cabin) -> np.ndarray:
            return np.append(cabin.requests.lead, self._asked(cabin).lead)

        return sorted({day for own in self._replays.values() for day in own.timetable(leads_of)})

    def _price(self, as_of: date, due: dict[str, Due]) -> None:
        """The contenders with connections go through the rounds as a run does."""
        thetas = {}
        for name, own in due.items():
            replay = self._replays[name]
            if theta := replay.theta(as_of, own, self._local[name](replay.refit_day(as_of)).theta):
                thetas[name] = scaled(theta, replay.flight, in_force(replay.overrides, as_of), as_of)
        refit_day = next(iter(self._replays.values())).refit_day(as_of)
        whole = [
            each.forecast(fit(refit_day), as_of, as_of)
            for each, fit in zip(self._markets, self._market_fits, strict=True)
        ]
        forecasts = {
            name: JourneyForecast.joined(parts)
            for name in thetas
            if (parts := [each.on_flight(name) for each in whole if name in each.flights])
        }
        first = int(np.datetime64(as_of).astype(np.int64))
        adjusted = {
            p: (first, fares)
            for each in whole
            for p, fares in zip(each.products, nested_fares(each).T, strict=True)
        }
        for contender in self._connected:
            legs = {
                name: self._solve(
                    contender, name, as_of, due[name], replace(theta, is_for_rounds=name in forecasts)
                )
                for name, theta in thetas.items()
            }
            prices = LegPrices({name: own.first_prices() for name, own in legs.items()})
            for _ in range(ROUNDS - 1):
                new = {
                    name: legs[name].next_prices(Journeys(own, prices, as_of, is_round=True))
                    for name, own in forecasts.items()
                }
                prices = LegPrices(prices.by_flight | new)
            for name, forecast in forecasts.items():
                journeys = Journeys(forecast, prices, as_of, is_round=True, factor=legs[name].factor)
                self._solve(contender, name, as_of, due[name], replace(thetas[name], journeys=journeys))
            self._sellers[contender].adjusted = adjusted

    def _solve(self, contender: str, name: str, as_of: date, due: Due, theta: Theta) -> Legs:
        own, pools = self._replays[name], []
        orders = in_force(own.overrides, as_of)
        for cabins in by_pool(due):
            seats, limits = own.set_limits(
                contender,
                "network",
                as_of,
                cabins,
                theta,
                orders,
                is_overbooked=contender == CONNECTED_OVERBOOKED,
            )
            assert limits.programmes
            pools.append(PoolLegs(seats, limits.bounds.cap, limits.programmes))
            self._sellers[contender].tables |= {
                id(cabins[row][0]): tables for row, tables in limits.bid_prices.items()
            }
        return Legs(own.flight, journey_factors(own.flight, orders, as_of), pools)

    def _asked(self, cabin: Cabin) -> Requests:
        rows = [
            (
                stop.odf,
                max(stop.day - int(each.moment), 0),
                each.seats,
                NEVER if each.cancel_day is None else max(stop.day - each.cancel_day, -1),
                each.is_sampled,
                each.is_no_show,
                stop.odf if each.buys_down else -1,
            )
            for each, stop in (
                (self._requests[n], self._requests[n].sold_as.stops[k]) for n, k in self._using[id(cabin)]
            )
        ]
        odf, lead, seats, cancel_lead, is_sampled, is_no_show, ceiling = (
            np.array(rows, np.int64).reshape(-1, 7).T
        )
        return Requests(odf, lead, seats, cancel_lead, is_sampled > 0, is_no_show > 0, ceiling)

    def _segments(self, cabin: Cabin, in_hindsight: np.ndarray) -> Segments:
        asked, using = self._asked(cabin), self._using[id(cabin)]
        requests = [self._requests[n] for n, _ in using]
        bought = {name: [seller.bought[n] for n, _ in using] for name, seller in self._sellers.items()}
        bought["as_sold"] = [None if each.is_sampled else each.sold_as for each in requests]
        given = {
            name: asked.seats * np.array([each is not None for each in own], bool)
            for name, own in bought.items()
        }
        bought["hindsight"], given["hindsight"] = (
            [each.choices[-1] for each in requests],
            in_hindsight[[n for n, _ in using]],
        )
        revenue = {
            name: float(
                (given[name] * asked.pays)
                @ [
                    each.fare * each.stops[k].share if each else 0
                    for each, (_, k) in zip(own, using, strict=True)
                ]
            )
            for name, own in bought.items()
        }
        return Segments(asked, given, revenue)


def _upcoming(replay: Replay, as_of: date) -> Due:
    leads = (replay.flight.departure_dates - np.datetime64(as_of)).astype(np.int64)
    return [(cabin, int(leads[cabin.departure])) for cabin in replay.cabins if leads[cabin.departure] >= 0]
