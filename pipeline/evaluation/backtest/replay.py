"""Replaying one flight's past departures, with each policy updating its limits every day."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from operator import attrgetter

import numpy as np
import pandas as pd

from db.results.overrides import Override
from pipeline.control.authorization import Terms
from pipeline.control.overbooking import controls_of
from pipeline.control.overrides.applying import cells_in_scope, in_force, scaled
from pipeline.control.policies import pool_limits
from pipeline.control.problem import PoolLimits
from pipeline.evaluation.backtest.cabins import Cabin
from pipeline.evaluation.backtest.cabins import real_cabins as real_cabins
from pipeline.evaluation.backtest.contenders import CONTENDERS as CONTENDERS
from pipeline.evaluation.backtest.contenders import CONTROLLED, OVERBOOKED
from pipeline.evaluation.backtest.outcomes import Segments, by_departure, outcomes_of
from pipeline.evaluation.backtest.selling import seats_in_hindsight
from pipeline.forecast.demand import Forecaster, Theta, theta_of
from pipeline.inventory.flight import Flight
from pipeline.inventory.seats import Seats
from pipeline.settings import Settings

Due = list[tuple[Cabin, int]]  # each with its days before departure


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

    def timetable(
        self, leads_of: Callable[[Cabin], np.ndarray] = attrgetter("requests.lead")
    ) -> dict[date, Due]:
        """By as-of date, the cabins whose limits are set, given the days out at which each is asked for."""
        found = dict[date, Due]()
        for cabin in self.cabins:
            day = self.flight.departure_dates[cabin.departure].astype(date)
            for lead in updates_of(self.settings, self.flight, cabin, self.overrides, leads_of(cabin)):
                found.setdefault(day - timedelta(days=lead), []).append((cabin, lead))
        return found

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
        for name, policy in (CONTROLLED | {name: policy for policy, name in OVERBOOKED.items()}).items():
            own = [
                (cabin, lead)
                for cabin, lead in due
                if name in cabin.sellers and not (name == "static" and cabin.sellers[name].has_limits)
            ]
            basis = (theta, []) if name == "static" else (steered, orders)
            for pool in by_pool(own):
                self.set_limits(name, policy, as_of, pool, *basis, is_overbooked=name not in CONTROLLED)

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

    def outcomes(
        self,
        in_hindsight: Callable[[Cabin], np.ndarray],
        through: Callable[[Cabin], Segments | None] = lambda _: None,
    ) -> pd.DataFrame:
        """A row per departure and contender. Departures that never had a forecast are left out."""
        controlled = {cabin.departure for cabin in self.cabins if cabin.sellers["static"].has_limits}
        rows: list[dict[str, object]] = []
        for cabin in (each for each in self.cabins if each.departure in controlled):
            cost = self.terms[cabin.pool.cabin].cost or 0
            rows += outcomes_of(self.flight, cabin, cost, in_hindsight(cabin), through(cabin))
        return by_departure(rows)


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
    own = Replay(settings, forecaster, flight, cabins, overrides)
    for as_of, due in sorted(own.timetable().items()):
        own.update(as_of, due)
    return own.outcomes(
        lambda cabin: seats_in_hindsight(cabin.pool, cabin.seats.left[0], cabin.fares, cabin.requests)
    )
