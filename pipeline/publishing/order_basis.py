"""What an order, its preview and a group quote are solved with: today's facts and the run's forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

import db
from db.results import publication_log, publications, runs, syncs
from db.results.overrides import Override
from pipeline.control.overrides.applying import cells_in_scope
from pipeline.control.solve import Solved, solve
from pipeline.forecast.demand import Fit, forecast
from pipeline.forecast.stored import StoredForecast
from pipeline.inventory.run_inputs import Inventory, read_inventory
from pipeline.publishing.amending import Basis, basis_of, has_other_orders, stored_basis
from pipeline.runs import is_dated_by_hand
from pipeline.settings import Settings

# Taken from the run, so that limits move by the order and not by how the workbench was started.
_TERMS = (
    "price_trials",
    "denied_boarding_cost",
    "denied_boarding_costs",
    "max_overbooking",
    "max_denied_per_10k",
)


@dataclass(frozen=True)
class Footing:
    settings: Settings
    inventory: Inventory
    basis: Basis | None  # None if no run left a forecast
    why_waiting: str | None  # why new limits can come only from the next run
    day_left: float

    def with_orders(self, overrides: Sequence[Override]) -> "Footing":
        return replace(self, inventory=replace(self.inventory, overrides=list(overrides)))

    def with_forecast(self, connection: db.Connection) -> "Footing":
        """Where no run left one, a forecast is fitted now. It serves for figures, and is never published."""
        if self.basis or not (theta := forecast(connection, self.settings, self.inventory).theta):
            return self
        flight, day = self.inventory.flight, self.inventory.as_of
        fitted = StoredForecast.of(flight, theta, day, self.settings.policy_of(flight.name))
        return replace(self, basis=Basis(0, day, fitted))

    @property
    def solvable(self) -> np.ndarray:
        """The upcoming departures that have limits and a forecast."""
        flight = self.inventory.flight
        own = np.intersect1d(flight.upcoming(self.inventory.as_of), self.inventory.published)
        return own[self.basis.forecast.covers(flight)[0][own]] if self.basis else own[:0]

    def in_scope(self, order: Override) -> np.ndarray:
        """Of the solvable ones, whether or not they are within its days before departure."""
        flight, own = self.inventory.flight, self.solvable
        return own[cells_in_scope(order, flight, own, np.arange(len(flight.odfs))).any(axis=1)]

    def to_solve(self, connection: db.Connection, order: Override) -> np.ndarray:
        """Those in its scope whose limits were not solved with the orders as they now stand."""
        own = self.in_scope(order)
        return own[has_other_orders(connection, self.inventory)[own]]

    def solve(self, departures: np.ndarray) -> Solved:
        inventory, theta = self.inventory, None
        if self.basis and len(departures):
            theta = self.basis.theta(
                inventory.flight, inventory.as_of, departures, self.day_left, self.settings.price_trials
            )
        return solve(self.settings, inventory, Fit(theta, []), departures)


def footing_of(
    connection: db.Connection,
    settings: Settings,
    name: str,
    start: date,
    last_departure: date | None = None,
    **options: Any,
) -> Footing:
    """As of today, or of `start` if that is later. The options are those of `read_inventory`.

    Limits that were dated by hand are solved as of their own date, if only that date can be meant.
    """
    today, found = settings.today(), basis_of(connection, name)
    basis = stored_basis(connection, name) if isinstance(found, str) else found
    dated = basis.as_of if basis else publications.published_as_of(connection, name) or today
    if is_dated_by_hand(dated, today) and (start <= dated or (last_departure or today) < today):
        inventory = read_inventory(connection, name, dated, is_today=False, **options)
    else:
        day, tomorrow = max(dated, today, start), today + timedelta(days=1)
        inventory = read_inventory(connection, name, day, is_today=True, freed_before=tomorrow, **options)
    return Footing(
        _as_run(connection, settings, name),
        replace(inventory, amends=dated),
        basis,
        found if isinstance(found, str) else None,
        _day_left(connection, settings, inventory.as_of),
    )


def settings_in_force(connection: db.Connection, settings: Settings, name: str) -> Settings:
    """With the policy of the flight's published limits, which a flag may have chosen."""
    heads = publications.in_force(connection, name)
    if heads.empty:
        return settings
    return settings.model_copy(update={"flight_policies": {name: heads["policy"][heads["id"].idxmax()]}})


def _as_run(connection: db.Connection, settings: Settings, name: str) -> Settings:
    recorded = {}
    for entry in publication_log.published_runs(connection, name, 1):
        recorded = runs.basis_of(connection, entry.run_id)[1]
    terms = {key: recorded[key] for key in (*_TERMS, "sell_up") if key in recorded}
    return settings_in_force(connection, settings, name).model_copy(update=terms)


def _day_left(connection: db.Connection, settings: Settings, day: date) -> float:
    """The day's sales are known up to the last sync. With no sync, the whole day is still to come."""
    last = syncs.last(connection)
    return settings.share_of_day_left(day, db.in_utc(last.finished_at)) if last else 1.0
