"""What an override gained on a flown departure, by selling that departure again with it and without it.

Both sides meet the same requests: the real bookings, and draws of those who were turned away. Both set their
limits by the forecasts that the runs had at the time, so neither knows how the departure turned out.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db.results.overrides import MOST_DAYS_BEFORE, Override
from forecasting import Closures, History
from pipeline.control.authorization import Terms
from pipeline.control.overbooking import controls_of
from pipeline.control.overrides.actions import ACTIONS, STOP_SALE
from pipeline.control.overrides.applying import (
    departures_reached,
    in_force,
    odfs_in_scope,
    scaled,
    times,
    without,
)
from pipeline.control.overrides.enforcing import stopped_cells
from pipeline.evaluation.backtest.cabins import families_in
from pipeline.evaluation.backtest.replay import changes_of
from pipeline.evaluation.backtest.requests import Requests, departure_requests
from pipeline.evaluation.backtest.selling import Seller
from pipeline.forecast.demand import Theta, theta_of
from pipeline.forecast.history import priced_odfs
from pipeline.inventory.flight import Flight, Pool, as_days
from pipeline.inventory.nests import Nests
from pipeline.inventory.seats import Seats
from pipeline.publishing.rule import UNBOUNDED
from pipeline.settings import Settings

_DRAWS = 8  # each is solved on every date. Their spread is counted in the gain's interval


def departures_met(order: Override, flight: Flight) -> np.ndarray:
    """Those that were in its scope on a day on which it was in force."""
    if order.last_date < order.effective_date:
        return np.zeros(0, np.int64)
    return departures_reached(replace(order, expiry_date=order.last_date), flight)


def ordered_closures(order: Override, flight: Flight) -> Closures:
    """Those of a closure or a stop. It may act between two runs, where no stored limit shows it."""
    departures, is_open = departures_met(order, flight), np.ones(flight.fares.shape, np.int64)
    if order.action in ("close", STOP_SALE):
        is_open[np.ix_(departures, odfs_in_scope(order.scope, flight, np.arange(len(flight.odfs))))] = 0
    departure, odf = np.nonzero(
        (Nests(flight.fares, flight.od).least(is_open) == 0) & ~np.isnan(flight.fares)
    )
    days = flight.departure_dates[departure]
    first = np.maximum(days - _furthest(order), np.datetime64(order.effective_date))
    return Closures(
        departure, odf, first, np.minimum(days - (order.scope.days_from or 0), np.datetime64(order.last_date))
    )


def with_unsold_spells(flight: Flight, history: History, closed: Closures) -> History:
    """With those of these closures in which nothing sold after the first day, since they were obeyed."""
    rows, spells = flight.bookings, pd.DataFrame(vars(closed)).reset_index()
    sales = pd.DataFrame({"departure": rows.departure, "odf": rows.odf, "day": rows.booking_date}).merge(
        spells
    )
    is_inside = (sales["day"] > sales["closed_from"]) & ~(sales["day"] > sales["closed_to"])
    closed = closed.where(~spells["index"].isin(sales["index"][is_inside]).to_numpy())
    closed = closed.among(
        np.searchsorted(flight.departure_dates, history.departure_dates), priced_odfs(flight)
    )
    return replace(history, closures=Closures.joined([history.closures, closed]))


@dataclass(frozen=True)
class Judge:
    """`history` and `theta` date from after the departures."""

    settings: Settings
    flight: Flight
    history: History
    theta: Theta
    overrides: Sequence[Override]

    def gains(self, departure: int, orders: Sequence[Override], forecasts: pd.DataFrame) -> np.ndarray:
        """[orders, draws] What each added to the others. `forecasts` are the departure's stored means."""
        ids = {each.id for each in orders}
        standing = [each for each in self.overrides if each.id in ids or each.replaced_by in ids]
        sides = [standing, *(without(standing, each) for each in orders)]
        leads, earned = self._leads(departure, orders, forecasts), np.zeros((len(sides), _DRAWS))
        for pool in self.flight.pools:
            if leads and departure in pool.departures:
                earned += self._replay(pool, departure, sides, leads, forecasts)
        return earned[0] - earned[1:]

    def _leads(self, departure: int, orders: Sequence[Override], forecasts: pd.DataFrame) -> list[int]:
        """The days before departure on which limits are set, from the first on which an order could act."""
        day = self.flight.departure_dates[departure].astype(date)
        starts = [min((day - each.effective_date).days, _furthest(each)) for each in orders]
        first = max(min(max(starts), (day - forecasts["as_of_date"].min().date()).days), 0)
        leads = {first, *self.settings.reading_dates}
        for order, start in zip(orders, starts, strict=True):
            leads |= changes_of(order, day)
            if ACTIONS[order.action].is_afresh:  # so the replay must run as often as the runs did
                leads |= set(range(max((day - order.last_date).days, 0), min(start, first) + 1))
        return sorted((lead for lead in leads if 0 <= lead <= first), reverse=True)

    def _replay(
        self,
        pool: Pool,
        departure: int,
        sides: list[list[Override]],
        leads: list[int],
        forecasts: pd.DataFrame,
    ) -> np.ndarray:
        """[sides, draws] Revenue, less the cost of denied boarding."""
        flight, name, fares = self.flight, self.flight.name, self.flight.fares[departure, pool.odfs]
        if np.isnan(fares).all():
            return np.zeros((len(sides), _DRAWS))
        day, terms = flight.departure_dates[departure].astype(date), Terms.of(self.settings, name, pool.cabin)
        unpriced = flight.seats_booked(date.max) * np.isnan(flight.fares)
        seats = Seats.of(pool, unpriced).where(pool.departures == departure)
        random = np.random.default_rng(zlib.crc32(f"{name} {day} {pool.cabin}".encode()))
        drawn = [self._requests(pool, departure, leads[0], random) for _ in range(_DRAWS)]
        families = families_in(flight, pool, [each.odfs for each in self.theta.families])
        sellers = [[Seller(seats, fares, each, families) for each in drawn] for _ in sides]
        for seller in (seller for own in sellers for seller in own):
            seller.authorize(np.full(seats.capacity.shape[1], UNBOUNDED))  # what was sold before, stands
        for lead in leads:
            as_of = day - timedelta(days=lead)
            theta = self._theta_then(departure, as_of, forecasts)
            for orders, own in zip(sides, sellers, strict=True):
                self._control(own, lead, as_of, theta, orders, terms)
        return np.array([[each.earned(terms.cost or 0) for each in own] for own in sellers])

    def _requests(self, pool: Pool, departure: int, first: int, random: np.random.Generator) -> Requests:
        """Up to `first` days out, only the real bookings, in the classes that they bought."""
        asked = departure_requests(self.flight, pool, departure, self.history, self.theta, random)
        is_early = asked.lead > first
        asked = replace(asked, ceiling=np.where(is_early, -1, asked.ceiling))
        return asked.where(~(is_early & asked.is_sampled))

    def _theta_then(self, departure: int, as_of: date, forecasts: pd.DataFrame) -> Theta:
        """Today's booking curves, at the level that the last run up to that day gave each ODF."""
        flight, known = self.flight, self.theta
        dates = as_days(forecasts["as_of_date"])
        then = dates[dates <= np.datetime64(as_of)].max(initial=dates.min())

        def theta_on(day: date) -> Theta:
            own, trials = np.array([departure]), self.settings.price_trials
            return theta_of(flight, known.model, known.shows, day, own, known.sell_up, trials)

        stored, factor = forecasts[dates == then], np.ones(flight.fares.shape)
        cells = departure, flight.odf_ids[stored["odf_id"]].to_numpy()
        factor[cells] = np.nan_to_num(
            stored["mean"].to_numpy() / theta_on(then.astype(date)).mean[cells], nan=1
        )
        return times(theta_on(as_of), factor)

    def _control(
        self,
        sellers: list[Seller],
        lead: int,
        as_of: date,
        theta: Theta,
        orders: list[Override],
        terms: Terms,
    ) -> None:
        flight, binding = self.flight, in_force(orders, as_of)
        for seller in sellers:
            seller.sell_until(lead)
        seats = Seats.joined([seller.seats for seller in sellers])
        by_age = np.array([seller.seats_by_age(lead) for seller in sellers])
        policy, steered = self.settings.policy_of(flight.name), scaled(theta, flight, binding, as_of)
        controls = controls_of(policy, flight, seats, by_age, steered, as_of, terms, binding)
        is_open = ~stopped_cells(orders, flight, as_of, as_of)[seats.cells]
        limits, caps = controls.limits.booking_limit * is_open, controls.limits.bounds.cap * is_open
        for seller, limit, cap, bookings in zip(sellers, limits, caps, controls.authorized, strict=True):
            seller.authorize(bookings)
            seller.set_limits(limit, cap)


def _furthest(order: Override) -> int:
    return MOST_DAYS_BEFORE if order.scope.days_to is None else order.scope.days_to
