"""A sync's share of publishing: which departures have changed, and putting their new limits in force.

A sync *amends* the run in force. Its solutions have that run's date, stay out of history, and go as soon as
others replace them. So a day of syncs stores no more than one run does, and a rollback counts only runs.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from shlex import quote
from typing import Any

import numpy as np
import pandas as pd

import db
from db.results import publication_log, publications, readings, runs, selling, solutions, syncs
from db.results.solutions import Solutions
from pipeline.control.overrides.applying import cells_in_scope, in_force
from pipeline.control.overrides.enforcing import enforce_bounds, last_review_date
from pipeline.forecast.demand import Theta
from pipeline.forecast.journeys import JourneyForecast, Journeys
from pipeline.forecast.stored import StoredForecast
from pipeline.inventory import unplaced
from pipeline.inventory.flight import Flight, as_days
from pipeline.inventory.leg_prices import LegPrices
from pipeline.inventory.run_inputs import Inventory
from pipeline.inventory.seats import Seats
from pipeline.publishing.publish import apply_news, apply_rule
from pipeline.publishing.review import Review
from pipeline.runs import Run
from pipeline.text import count_of


@dataclass(frozen=True)
class Basis:
    """The run that a sync amends."""

    run_id: int
    as_of: date
    forecast: StoredForecast
    journeys: Journeys | None = None  # at the prices that its neighbours have in force

    def theta(
        self, flight: Flight, day: date, departures: np.ndarray, day_left: float, price_trials: float
    ) -> Theta:
        journeys = self.journeys and replace(self.journeys, day=day, day_left=day_left)
        return replace(
            self.forecast.theta(flight, day, departures, day_left, price_trials), journeys=journeys
        )


def basis_of(connection: db.Connection, flight: str) -> Basis | str:
    """Or else why the flight's limits must wait for the next run."""
    last = publication_log.last_verdict(connection, flight)
    if last and last.action == "held" and last.run_kind != "sync":
        return f"run {last.run_id} is held"
    return (
        stored_basis(connection, flight)
        or "no forecast is stored for its limits, as after a rollback or an upgrade"
    )


def stored_basis(connection: db.Connection, flight: str) -> Basis | None:
    """That of the limits in force, even while newer ones are held."""
    for entry in publication_log.published_runs(connection, flight, 1):
        content = syncs.read_forecast(connection, flight, entry.run_id)
        if content and (forecast := StoredForecast.from_bytes(content)):
            journeys = None
            if content := syncs.read_journey_forecast(connection, flight, entry.run_id):
                if (through := JourneyForecast.from_bytes(content)) is None:
                    return None
                prices = LegPrices.in_force(connection, through.flights - {flight})
                journeys = Journeys(through, prices, entry.as_of_date)
            return Basis(entry.run_id, entry.as_of_date, forecast, journeys)
    return None


def changed_departures(connection: db.Connection, inventory: Inventory, basis: Basis) -> np.ndarray:
    """Those with a forecast whose seats, legs, fares, orders or feed are not what they were solved with."""
    flight, old = inventory.flight, inventory.in_force
    has_departure, has_odf = basis.forecast.covers(flight)
    fares = np.where(has_odf, flight.fares, np.nan)
    if old is None:
        is_changed = ~np.isnan(fares).all(axis=1)
    else:
        is_changed = ~np.isclose(fares, old.fare, rtol=0, atol=0, equal_nan=True).all(axis=1)
        is_changed |= (~np.isnan(old.booked) & (old.booked != inventory.booked)).any(axis=1)
        # A sale and a cancellation may leave the seats as they were, but the rule has counted only the sale.
        is_changed |= (inventory.sold_lately() > old.booked_lately).any(axis=1)
        is_changed |= _has_other_legs(inventory, old.legs, fares)
        is_changed |= has_other_orders(connection, inventory)
        is_changed |= _has_other_unplaced(connection, inventory)
        if basis.journeys:
            is_changed |= _has_other_journeys(inventory, basis.journeys, old.legs)
    upcoming = flight.upcoming(inventory.as_of)
    return upcoming[(is_changed & has_departure)[upcoming]]


def left_to_run(inventory: Inventory, forecast: StoredForecast) -> str | None:
    """What is new since the fit, and so has no forecast."""
    flight = inventory.flight
    upcoming, (has_departure, has_odf) = flight.upcoming(inventory.as_of), forecast.covers(flight)
    counts = {
        "new departure": int((~has_departure[upcoming]).sum()),
        "newly priced ODF": int((~np.isnan(flight.fares[upcoming]).all(axis=0) & ~has_odf).sum()),
    }
    new = [count_of(count, name) for name, count in counts.items() if count]
    return (
        f"only a run can forecast its {' and '.join(new)}: type `seatline run --flight {quote(flight.name)}`"
        if new
        else None
    )


def _has_other_legs(inventory: Inventory, solved: pd.DataFrame, fares: np.ndarray) -> np.ndarray:
    """[D] in stops, seats or bookings. A cabin with nothing on sale was not solved."""
    flight, now = inventory.flight, set[tuple[Any, ...]]()
    for pool in flight.pools:
        seats = Seats.of(pool, inventory.booked)
        for row in np.flatnonzero(
            ~np.isnan(fares[pool.cells]).all(axis=1) & np.isin(pool.departures, inventory.published)
        ):
            legs = zip(
                pairwise(pool.stops), seats.capacity[row].tolist(), seats.booked[row].tolist(), strict=True
            )
            now |= {
                (pool.departures[row], pool.cabin, n, *ends, *counts)
                for n, (ends, *counts) in enumerate(legs, 1)
            }
    columns = ["departure", "cabin", "leg", "origin", "destination", "capacity", "seats_booked"]
    then = set(zip(*(solved[name].tolist() for name in columns), strict=True))
    return np.isin(np.arange(len(fares)), [leg[0] for leg in now ^ then])


def _has_other_journeys(inventory: Inventory, journeys: Journeys, solved: pd.DataFrame) -> np.ndarray:
    """[D] A flight that feeds it has filled up, been cancelled, or has seats again."""
    flight, then = inventory.flight, solved.groupby("departure")["open_journeys"].sum()
    more = -np.bincount(then.index, then.to_numpy(float), len(flight.departure_dates))
    for pool in flight.pools:
        seats = Seats.of(pool, inventory.booked).where(np.isin(pool.departures, then.index))
        if len(seats.departures) and (through := journeys.on(flight, seats)):
            more[seats.departures] += through.is_open @ through.products.uses.sum(axis=0)
    return more != 0


def has_other_orders(connection: db.Connection, inventory: Inventory) -> np.ndarray:
    """[D] The overrides in force are not those that the published limits were solved with."""
    flight, day = inventory.flight, inventory.as_of
    departures, odfs = map(np.arange, flight.fares.shape)
    if not inventory.overrides:
        return np.zeros(len(departures), bool)
    now = {
        (at, each.id)
        for each in in_force(inventory.overrides, day)
        for at in np.flatnonzero(cells_in_scope(each, flight, departures, odfs, day).any(axis=1)).tolist()
    }
    heads = publications.in_force(connection, flight.name)
    position = dict(
        zip(heads["id"], flight.departure_dates.searchsorted(as_days(heads["departure_date"])), strict=True)
    )
    effects = readings.read_override_effects(connection, list(position))
    then = set(zip(effects["solution_id"].map(position), effects["override_id"], strict=True))
    return np.isin(departures, [at for at, _ in now ^ then])


def _has_other_unplaced(connection: db.Connection, inventory: Inventory) -> np.ndarray:
    sides = inventory.unplaced, selling.read_unplaced(connection, inventory.flight.name)
    now, then = (set(each[[*unplaced.KEY, "seats"]].itertuples(index=False, name=None)) for each in sides)
    return np.isin(
        inventory.flight.departure_dates, np.array([row[0] for row in now ^ then], "datetime64[D]")
    )


def publish_amendments(
    connection: db.Connection,
    run: Run,
    inventory: Inventory,
    basis: Basis,
    solved: Solutions,
    review: Review,
    depth: int,
    still_binding: Collection[int] = (),
) -> int | None:
    """Returns the sync whose limits are held, if any are. `depth` is the setting rollback_depth.

    While its causes last, the first hold stands, so that a person can approve what they have looked at.
    `still_binding` are the orders that some departure's limits have not been solved with.
    """
    runs.check_running(connection, run.id)
    name = inventory.flight.name
    publications.take_flight(connection, name)
    held, last = publication_log.held_run(connection, name), publication_log.last_verdict(connection, name)
    is_same_hold = held and last and set(last.causes.split(",")) == set(review.holds) and not last.is_outdated
    if not is_same_hold:
        marked = solved.departures.assign(amends_run_id=basis.run_id)
        solutions.store_run(
            connection, run.id, replace(solved, as_of=basis.as_of, departures=marked), with_details=True
        )
        solutions.keep_out_of_history(connection, run.id, name, basis.as_of)
    if review.holds:
        keep_limits(connection, run, inventory)
        if is_same_hold:
            return held
        publication_log.log(
            connection, name, run.id, "held", list(review.holds), review.why_held, rollback_depth=depth
        )
        return run.id
    selling.store_unplaced(connection, name, inventory.unplaced)
    put_amendments_in_force(connection, run.id, inventory.flight, inventory.as_of)
    # Orders that a hold had bound are now solved with, or have ended.
    solved_with = {each.id for each in inventory.overrides} - set(still_binding)
    enforce_bounds(connection, inventory.flight, inventory.as_of, None, solved_with)
    apply_news(connection, last_review_date(connection, name, run.today), run.today, inventory)
    if held:
        publication_log.log(connection, name, run.id, "published", rollback_depth=depth)
    syncs.drop_spent(connection, name, None)
    return None


def put_amendments_in_force(connection: db.Connection, run_id: int, flight: Flight, day: date) -> int:
    """Returns how many. As in a run, a departure that has lost all its fares loses its limits."""
    ids = syncs.solutions_of(connection, flight.name, run_id)["id"].tolist()
    publications.point_at(connection, flight.name, ids)
    is_unpriced = np.isnan(flight.fares).all(axis=1) & (flight.departure_dates >= np.datetime64(day))
    if is_unpriced.any():
        publications.withdraw(connection, flight.name, flight.departure_dates[is_unpriced].tolist())
    return len(ids)


def keep_limits(connection: db.Connection, run: Run, inventory: Inventory) -> None:
    """For a flight that is not solved again: the selling rule holds its limits to today's facts."""
    runs.check_running(connection, run.id)
    name = inventory.flight.name
    publications.take_flight(connection, name)
    selling.store_unplaced(connection, name, inventory.unplaced)
    apply_rule(connection, inventory.flight, last_review_date(connection, name, run.today), run.today)
