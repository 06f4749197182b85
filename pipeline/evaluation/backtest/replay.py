"""Replaying one flight's past departures, with each policy updating its limits every day."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from db.overrides import Override
from forecasting import DemandModel
from pipeline.control.overrides.applying import cells_in_scope, in_force, scaled
from pipeline.control.policies import pool_limits
from pipeline.evaluation.backtest.requests import Requests, departure_requests
from pipeline.evaluation.backtest.selling import Seller, seats_in_hindsight
from pipeline.forecast.demand import Forecaster, theta_of
from pipeline.inventory.flight import Flight, Pool
from pipeline.inventory.seats import Seats
from pipeline.policy_names import POLICIES
from pipeline.settings import Settings

# What each contender computes its limits with. `static` does so once only, and without overrides.
_CONTROLLED = {"static": "partitioned"} | {name: name for name in POLICIES}
CONTENDERS = ("as_sold", "first_come", *_CONTROLLED, "hindsight")


@dataclass(frozen=True)
class Cabin:
    """One pool of one departure."""

    seats: Seats  # before any sale. It holds those flown in classes with no fare, which no policy controls
    fares: np.ndarray  # [K]
    requests: Requests
    sellers: dict[str, Seller]

    @classmethod
    def opened(cls, flight: Flight, seats: Seats, requests: Requests) -> "Cabin":
        fares = flight.fares[seats.cells][0]
        sellers = {name: Seller(seats, fares, requests) for name in ("first_come", *_CONTROLLED)}
        return cls(seats, fares, requests, sellers)

    @property
    def pool(self) -> Pool:
        return self.seats.pool

    @property
    def departure(self) -> int:
        return int(self.seats.departures[0])


def real_cabins(
    forecaster: Forecaster, flight: Flight, first: date, last: date, seed: int, capacity: float | None = None
) -> list[Cabin]:
    """The period's departures with their requests; none if the flight has no history.

    With a `capacity`, they have that share of their seats and meet only the real requests.
    """
    after = last + timedelta(days=1)
    theta = forecaster.fit(after).theta
    if theta is None:
        return []
    history, cabins = forecaster.history(flight, after), []
    unpriced = flight.seats_booked(date.max) * np.isnan(flight.fares)
    for pool in flight.pools:
        seats = Seats.of(pool, unpriced)
        if capacity is not None:  # the addend keeps 0.55 × 100 from falling just short of 55
            seats = replace(seats, capacity=np.floor(seats.capacity * capacity + 1e-9).astype(np.int64))
        for row, departure in enumerate(pool.departures):
            day = flight.departure_dates[departure]
            is_on_sale = pool.capacity[row].any() and not np.isnan(flight.fares[departure, pool.odfs]).all()
            if np.datetime64(first) <= day <= np.datetime64(last) and is_on_sale:
                random = np.random.default_rng(
                    [seed, zlib.crc32(f"{flight.name} {day} {pool.cabin}".encode())]
                )
                requests = departure_requests(flight, pool, departure, history, theta.model, random)
                requests = requests if capacity is None else requests.real()
                cabins.append(Cabin.opened(flight, seats.where([row]), requests))
    return cabins


def _updates(settings: Settings, flight: Flight, cabin: Cabin, overrides: Sequence[Override]) -> list[int]:
    """The days before departure on which limits are set. Those that no request would meet are left out."""
    asked = np.unique(cabin.requests.lead)
    if settings.backtest_daily:
        return asked.tolist()
    day, leads = flight.departure_dates[cabin.departure].astype(date), set(settings.reading_dates)
    for override in overrides:
        is_own = cells_in_scope(override, flight, np.array([cabin.departure]), cabin.pool.odfs).any()
        if is_own and override.effective_date <= override.last_date:
            leads |= {(day - override.effective_date).days, (day - override.last_date).days - 1}
    due = sorted(lead for lead in leads if 0 <= lead <= settings.reading_dates[0])
    return [due[n] for n in np.unique(np.searchsorted(due, asked[asked <= due[-1]]))]


def replay(
    settings: Settings,
    forecaster: Forecaster,
    flight: Flight,
    cabins: list[Cabin],
    overrides: Sequence[Override] = (),
) -> pd.DataFrame:
    """A row per departure and contender. Departures that never had a forecast are left out."""
    readings: dict[date, list[tuple[Cabin, int]]] = {}
    for cabin in cabins:
        day = flight.departure_dates[cabin.departure].astype(date)
        for lead in _updates(settings, flight, cabin, overrides):
            readings.setdefault(day - timedelta(days=lead), []).append((cabin, lead))

    @lru_cache(maxsize=1)
    def fitted(as_of: date) -> DemandModel | None:
        theta = forecaster.fit(as_of).theta
        return theta.model if theta else None

    start = flight.departure_dates[min((cabin.departure for cabin in cabins), default=0)].astype(date)
    for as_of, due in sorted(readings.items()):
        model = fitted(as_of - timedelta(days=(as_of - start).days % settings.backtest_refit_days))
        if model is None:
            continue
        theta = theta_of(flight, model, as_of, np.unique([cabin.departure for cabin, _ in due]))
        orders = in_force(overrides, as_of)
        steered = scaled(theta, flight, orders), as_of, orders
        for name, policy in _CONTROLLED.items():
            by_pool: dict[int, list[Seller]] = {}
            for cabin, lead in due:
                if name in cabin.sellers and not (name == "static" and cabin.sellers[name].has_limits):
                    cabin.sellers[name].sell_until(lead)
                    by_pool.setdefault(id(cabin.pool), []).append(cabin.sellers[name])
            for sellers in by_pool.values():
                seats = Seats.joined([seller.seats for seller in sellers])
                limits = pool_limits(
                    policy, flight, seats, *((theta, as_of, []) if name == "static" else steered)
                )
                for seller, own, caps in zip(sellers, limits.booking_limit, limits.bounds.cap, strict=True):
                    seller.set_limits(own, caps)
    controlled = {cabin.departure for cabin in cabins if cabin.sellers["static"].has_limits}
    rows = [row for cabin in cabins if cabin.departure in controlled for row in _outcomes(flight, cabin)]
    return (
        pd.DataFrame(rows).groupby(["departure_date", "policy"], as_index=False).sum()
        if rows
        else pd.DataFrame()
    )


def _outcomes(flight: Flight, cabin: Cabin) -> Iterator[dict[str, object]]:
    requests = cabin.requests
    given = {"as_sold": requests.seats * ~requests.is_sampled}
    for name, seller in cabin.sellers.items():
        seller.sell_until(-1)
        given[name] = requests.seats * seller.is_sold
    given["hindsight"] = seats_in_hindsight(cabin.pool, cabin.seats.left[0], cabin.fares, requests)
    for name, seats in given.items():
        flown = seats * requests.flies
        yield {
            "departure_date": flight.departure_dates[cabin.departure],
            "policy": name,
            "revenue": round(float(flown @ cabin.fares[requests.odf]), 2),
            "capacity": int(cabin.seats.capacity.sum()),
            "empty_seats": int(
                cabin.seats.with_more(np.bincount(requests.odf, flown, len(cabin.fares))).left.sum()
            ),
            "requests": int(requests.flies.sum()),
            "sampled_requests": int(requests.is_sampled.sum()),
            "refused_requests": int((requests.flies & (seats == 0)).sum()),
        }
