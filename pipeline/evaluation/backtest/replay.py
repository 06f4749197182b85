"""Replaying one flight's past departures, with each policy updating its limits every day."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from db.results.overrides import Override
from pipeline.control.authorization import Terms
from pipeline.control.overbooking import controls_of
from pipeline.control.overrides.applying import cells_in_scope, in_force, scaled
from pipeline.control.policies import pool_limits
from pipeline.evaluation.backtest.requests import Requests, departure_requests
from pipeline.evaluation.backtest.selling import Seller, seats_in_hindsight, settle
from pipeline.forecast.demand import Forecaster, Theta, theta_of
from pipeline.forecast.history import priced_odfs
from pipeline.inventory.flight import Flight, Pool
from pipeline.inventory.seats import Seats
from pipeline.policy_names import POLICIES
from pipeline.settings import Settings

# What each contender computes its limits with. `static` does so once only, and without overrides.
_CONTROLLED = {"static": "partitioned"} | {name: name for name in POLICIES}
# These take part where a cost of denied boarding is set.
OVERBOOKED: dict[str, str] = {name: f"{name}+overbooking" for name in POLICIES}
CONTENDERS = ("as_sold", "first_come", *_CONTROLLED, "hindsight")


@dataclass(frozen=True)
class Cabin:
    """One pool of one departure."""

    seats: Seats  # before any sale. It holds those flown in classes with no fare, which no policy controls
    fares: np.ndarray  # [K]
    requests: Requests
    sellers: dict[str, Seller]
    families: list[np.ndarray]  # positions in the pool

    @classmethod
    def opened(
        cls, flight: Flight, seats: Seats, requests: Requests, families: Sequence[np.ndarray] = ()
    ) -> "Cabin":
        """`families` are positions among the flight's `priced_odfs`."""
        fares = flight.fares[seats.cells][0]
        own = families_in(flight, seats.pool, families)
        sellers = {name: Seller(seats, fares, requests, own) for name in ("first_come", *_CONTROLLED)}
        return cls(seats, fares, requests, sellers, own)

    @property
    def pool(self) -> Pool:
        return self.seats.pool

    @property
    def departure(self) -> int:
        return int(self.seats.departures[0])


def families_in(flight: Flight, pool: Pool, families: Sequence[np.ndarray]) -> list[np.ndarray]:
    """From positions among the flight's `priced_odfs` to positions in the pool."""
    return [np.flatnonzero(np.isin(pool.odfs, priced_odfs(flight)[odfs])) for odfs in families]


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
    families = [each.odfs for each in theta.families]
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
                requests = departure_requests(flight, pool, departure, history, theta, random)
                requests = requests if capacity is None else requests.real()
                cabins.append(Cabin.opened(flight, seats.where([row]), requests, families))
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
            leads |= changes_of(override, day)
    due = sorted(lead for lead in leads if 0 <= lead <= settings.reading_dates[0])
    return [due[n] for n in np.unique(np.searchsorted(due, asked[asked <= due[-1]]))]


def changes_of(override: Override, day: date) -> set[int]:
    """The days before a departure on which an override may start or cease to act."""
    leads = {(day - override.effective_date).days, (day - override.last_date).days - 1}
    if override.scope.days_to is not None:
        leads.add(override.scope.days_to)
    if override.scope.days_from:
        leads.add(override.scope.days_from - 1)
    return leads


def replay(
    settings: Settings,
    forecaster: Forecaster,
    flight: Flight,
    cabins: list[Cabin],
    overrides: Sequence[Override] = (),
) -> pd.DataFrame:
    """A row per departure and contender. Departures that never had a forecast are left out."""
    readings: dict[date, list[tuple[Cabin, int]]] = {}
    terms = {pool.cabin: Terms.of(settings, flight.name, pool.cabin) for pool in flight.pools}
    contenders = _CONTROLLED | {name: policy for policy, name in OVERBOOKED.items()}
    for cabin in cabins:
        for plain, overbooked in OVERBOOKED.items():
            if plain in cabin.sellers and any(each.cost for each in terms.values()):
                cabin.sellers[overbooked] = Seller(cabin.seats, cabin.fares, cabin.requests, cabin.families)
        day = flight.departure_dates[cabin.departure].astype(date)
        for lead in _updates(settings, flight, cabin, overrides):
            readings.setdefault(day - timedelta(days=lead), []).append((cabin, lead))

    @lru_cache(maxsize=1)
    def fitted(as_of: date) -> Theta | None:
        return forecaster.fit(as_of).theta

    start = flight.departure_dates[min((cabin.departure for cabin in cabins), default=0)].astype(date)
    for as_of, due in sorted(readings.items()):
        last_fit = fitted(as_of - timedelta(days=(as_of - start).days % settings.backtest_refit_days))
        if last_fit is None:
            continue
        theta = theta_of(
            flight,
            last_fit.model,
            last_fit.shows,
            as_of,
            np.unique([cabin.departure for cabin, _ in due]),
            last_fit.sell_up,
            settings.price_trials,
        )
        orders = in_force(overrides, as_of)
        steered = scaled(theta, flight, orders, as_of)
        for name, policy in contenders.items():
            by_pool: dict[int, list[tuple[Cabin, int]]] = {}
            for cabin, lead in due:
                if name in cabin.sellers and not (name == "static" and cabin.sellers[name].has_limits):
                    cabin.sellers[name].sell_until(lead)
                    by_pool.setdefault(id(cabin.pool), []).append((cabin, lead))
            for own in by_pool.values():
                sellers = [cabin.sellers[name] for cabin, _ in own]
                seats = Seats.joined([seller.seats for seller in sellers])
                if name in _CONTROLLED:
                    basis = (theta, as_of, []) if name == "static" else (steered, as_of, orders)
                    limits = pool_limits(policy, flight, seats, *basis)
                else:
                    by_age = np.array([cabin.sellers[name].seats_by_age(lead) for cabin, lead in own])
                    controls = controls_of(
                        policy, flight, seats, by_age, steered, as_of, terms[seats.pool.cabin], orders
                    )
                    limits = controls.limits
                    for seller, bookings, denied in zip(
                        sellers, controls.authorized, controls.denied, strict=True
                    ):
                        seller.authorize(bookings)
                        seller.expected_denied = float(denied.sum())
                for seller, limit, caps in zip(sellers, limits.booking_limit, limits.bounds.cap, strict=True):
                    seller.set_limits(limit, caps)
    controlled = {cabin.departure for cabin in cabins if cabin.sellers["static"].has_limits}
    rows = [
        row
        for cabin in cabins
        if cabin.departure in controlled
        for row in _outcomes(flight, cabin, terms[cabin.pool.cabin].cost or 0)
    ]
    return (
        pd.DataFrame(rows).groupby(["departure_date", "policy"], as_index=False).sum()
        if rows
        else pd.DataFrame()
    )


def _outcomes(flight: Flight, cabin: Cabin, denied_cost: float) -> Iterator[dict[str, object]]:
    requests = cabin.requests
    given = {"as_sold": requests.seats * ~requests.is_sampled}
    for name, seller in cabin.sellers.items():
        seller.sell_until(-1)
        given[name] = requests.seats * seller.is_sold
    given["hindsight"] = seats_in_hindsight(cabin.pool, cabin.seats.left[0], cabin.fares, requests)
    paid = {"as_sold": requests.odf, "hindsight": requests.dearest}
    paid |= {name: np.array(seller.bought, np.int64) for name, seller in cabin.sellers.items()}
    for name, seats in given.items():
        revenue, on_board, denied = settle(cabin.seats, cabin.fares, requests, seats, paid[name], denied_cost)
        yield {
            "departure_date": flight.departure_dates[cabin.departure],
            "policy": name,
            "revenue": revenue,
            "capacity": int(cabin.seats.capacity.sum()),
            "empty_seats": int(cabin.seats.with_more(on_board).left.sum()),
            "requests": int(requests.pays.sum()),
            "sampled_requests": int(requests.is_sampled.sum()),
            "refused_requests": int((requests.pays & (seats == 0)).sum()),
            "priced_requests": int((requests.pays & ~requests.is_sampled & (requests.ceiling >= 0)).sum()),
            "boarded": int(on_board.sum()),
            "denied": denied,
            "expected_denied": cabin.sellers[name].expected_denied if name in cabin.sellers else 0.0,
        }
