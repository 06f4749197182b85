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
from pipeline.control.problem import PoolLimits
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
# And these with connections: journeys sell at their legs' prices, and not by the classes of their segments.
CONNECTED, CONNECTED_OVERBOOKED = "network+connections", "network+connections+overbooking"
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

    def add_seller(self, name: str) -> None:
        self.sellers[name] = Seller(self.seats, self.fares, self.requests, self.families)

    @property
    def pool(self) -> Pool:
        return self.seats.pool

    @property
    def departure(self) -> int:
        return int(self.seats.departures[0])


Due = list[tuple[Cabin, int]]  # each with its days before departure


def families_in(flight: Flight, pool: Pool, families: Sequence[np.ndarray]) -> list[np.ndarray]:
    """From positions among the flight's `priced_odfs` to positions in the pool."""
    return [np.flatnonzero(np.isin(pool.odfs, priced_odfs(flight)[odfs])) for odfs in families]


def real_cabins(
    forecaster: Forecaster,
    flight: Flight,
    first: date,
    last: date,
    seed: int,
    capacity: float | None = None,
    *,
    is_local: bool = False,
) -> list[Cabin]:
    """The period's departures with their requests; none if the flight has no history.

    With a `capacity`, they have that share of their seats and meet only the real requests.
    If they are local, so must the forecaster be.
    """
    after = last + timedelta(days=1)
    theta = forecaster.fit(after).theta
    if theta is None:
        return []
    history, cabins = forecaster.history(flight, after), []
    families = [each.odfs for each in theta.families]
    unpriced = flight.seats_booked(date.max) * np.isnan(flight.fares)
    if is_local:
        flight = replace(flight, bookings=flight.local_bookings)
        unpriced = flight.total(
            flight.bookings, flight.bookings.seats * np.isnat(flight.bookings.cancel_date)
        ) * np.isnan(flight.fares)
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


def updates_of(
    settings: Settings, flight: Flight, cabin: Cabin, overrides: Sequence[Override], requests: np.ndarray
) -> list[int]:
    """The days before departure on which limits are set. Those that no request would meet are left out."""
    asked = np.unique(requests)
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


class Replay:
    """One flight's departures under each contender, a day at a time."""

    def __init__(
        self,
        settings: Settings,
        forecaster: Forecaster,
        flight: Flight,
        cabins: list[Cabin],
        overrides: Sequence[Override] = (),
    ) -> None:
        self.settings, self.flight, self.cabins, self.overrides = settings, flight, cabins, overrides
        self.terms = {pool.cabin: Terms.of(settings, flight.name, pool.cabin) for pool in flight.pools}
        self.start = flight.departure_dates[min((cabin.departure for cabin in cabins), default=0)].astype(
            date
        )
        self._fitted = lru_cache(maxsize=1)(lambda day: forecaster.fit(day).theta)
        for cabin in cabins:
            for plain, overbooked in OVERBOOKED.items():
                if plain in cabin.sellers and any(each.cost for each in self.terms.values()):
                    cabin.add_seller(overbooked)

    def refit_day(self, as_of: date) -> date:
        return as_of - timedelta(days=(as_of - self.start).days % self.settings.backtest_refit_days)

    def theta(self, as_of: date, due: Due, last_fit: Theta | None) -> Theta | None:
        if last_fit is None:
            return None
        departures, trials = np.unique([cabin.departure for cabin, _ in due]), self.settings.price_trials
        return theta_of(
            self.flight, last_fit.model, last_fit.shows, as_of, departures, last_fit.sell_up, trials
        )

    def update(self, as_of: date, due: Due) -> None:
        """Each contender sells up to the start of the day, and sets its limits."""
        if (theta := self.theta(as_of, due, self._fitted(self.refit_day(as_of)))) is None:
            return
        orders = in_force(self.overrides, as_of)
        steered = scaled(theta, self.flight, orders, as_of)
        for name, policy in (_CONTROLLED | {name: policy for policy, name in OVERBOOKED.items()}).items():
            own = [
                (cabin, lead)
                for cabin, lead in due
                if name in cabin.sellers and not (name == "static" and cabin.sellers[name].has_limits)
            ]
            basis = (theta, []) if name == "static" else (steered, orders)
            for pool in by_pool(own):
                self.set_limits(name, policy, as_of, pool, *basis, is_overbooked=name not in _CONTROLLED)

    def set_limits(
        self,
        name: str,
        policy: str,
        as_of: date,
        due: Due,
        theta: Theta,
        orders: Sequence[Override],
        *,
        is_overbooked: bool,
    ) -> tuple[Seats, PoolLimits]:
        """For departures of one pool."""
        sellers = [cabin.sellers[name] for cabin, _ in due]
        for seller, (_, lead) in zip(sellers, due, strict=True):
            seller.sell_until(lead)
        seats = Seats.joined([seller.seats for seller in sellers])
        if is_overbooked:
            by_age = np.array([cabin.sellers[name].seats_by_age(lead) for cabin, lead in due])
            controls = controls_of(
                policy, self.flight, seats, by_age, theta, as_of, self.terms[seats.pool.cabin], orders
            )
            limits = controls.limits
            for seller, bookings, denied in zip(sellers, controls.authorized, controls.denied, strict=True):
                seller.authorize(bookings)
                seller.expected_denied = float(denied.sum())
        else:
            limits = pool_limits(policy, self.flight, seats, theta, as_of, orders)
        for seller, limit, caps in zip(sellers, limits.booking_limit, limits.bounds.cap, strict=True):
            seller.set_limits(limit, caps)
        return seats, limits

    @property
    def controlled(self) -> list[Cabin]:
        """Departures that never had a forecast are left out."""
        departures = {cabin.departure for cabin in self.cabins if cabin.sellers["static"].has_limits}
        return [cabin for cabin in self.cabins if cabin.departure in departures]


def by_pool(due: Due) -> list[Due]:
    found: dict[int, Due] = {}
    for cabin, lead in due:
        found.setdefault(id(cabin.pool), []).append((cabin, lead))
    return list(found.values())


def replay(
    settings: Settings,
    forecaster: Forecaster,
    flight: Flight,
    cabins: list[Cabin],
    overrides: Sequence[Override] = (),
) -> pd.DataFrame:
    """A row per departure and contender."""
    own, readings = Replay(settings, forecaster, flight, cabins, overrides), dict[date, Due]()
    for cabin in cabins:
        day = flight.departure_dates[cabin.departure].astype(date)
        for lead in updates_of(settings, flight, cabin, overrides, cabin.requests.lead):
            readings.setdefault(day - timedelta(days=lead), []).append((cabin, lead))
    for as_of, due in sorted(readings.items()):
        own.update(as_of, due)
    rows: list[dict[str, object]] = []
    for cabin in own.controlled:
        best = seats_in_hindsight(cabin.pool, cabin.seats.left[0], cabin.fares, cabin.requests)
        rows += outcomes_of(flight, cabin, own.terms[cabin.pool.cabin].cost or 0, best)
    return by_departure(rows)


def by_departure(rows: list[dict[str, object]]) -> pd.DataFrame:
    return (
        pd.DataFrame(rows).groupby(["departure_date", "policy"], as_index=False).sum()
        if rows
        else pd.DataFrame()
    )


@dataclass(frozen=True)
class Segments:
    """The journeys that asked for a cabin, as its requests.

    By contender: the seats given, and their revenue.
    """

    requests: Requests
    given: dict[str, np.ndarray]
    revenue: dict[str, float]


def outcomes_of(
    flight: Flight,
    cabin: Cabin,
    denied_cost: float,
    in_hindsight: np.ndarray,
    through: Segments | None = None,
) -> Iterator[dict[str, object]]:
    local = requests = cabin.requests
    given = {"as_sold": local.seats * ~local.is_sampled}
    for name, seller in cabin.sellers.items():
        seller.sell_until(-1)
        given[name] = local.seats * seller.is_sold
    given["hindsight"] = in_hindsight
    paid = {"as_sold": local.odf, "hindsight": local.dearest}
    paid |= {name: np.array(seller.bought, np.int64) for name, seller in cabin.sellers.items()}
    if through:
        requests = Requests.joined([local, through.requests])
    for name, seats in given.items():
        fares, bought = cabin.fares, paid[name]
        if through:  # their money is counted apart, so here they pay a fare of 0
            fares, bought = (
                np.append(fares, 0),
                np.append(bought, np.full(len(through.requests.odf), len(fares))),
            )
            seats = np.append(seats, through.given[name])
        revenue, on_board, denied = settle(cabin.seats, fares, requests, seats, bought, denied_cost)
        revenue += round(through.revenue[name], 2) if through else 0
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
