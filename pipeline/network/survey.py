"""A flight on its own: its local forecast, and its legs in the small form that the rounds work on."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from db.results.runs import Note
from optimizer.network import Programmes, next_seat_prices
from pipeline.control.overrides.applying import in_force, journey_factors
from pipeline.control.solve import Solved, solve
from pipeline.forecast.demand import Fit, Forecaster
from pipeline.forecast.journey_closures import FlightClosures
from pipeline.forecast.journeys import Journeys
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.forecast.stored import StoredForecast
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.leg_prices import PoolPrices
from pipeline.inventory.limit_closures import obeyed_closures
from pipeline.inventory.run_inputs import read_inventory
from pipeline.inventory.seats import Seats
from pipeline.network.store import Store
from pipeline.publishing.publish import fate_of
from pipeline.publishing.review import review
from pipeline.runs import Run
from pipeline.settings import Settings


@dataclass(frozen=True)
class PoolLegs:
    seats: Seats
    cap: np.ndarray  # [P, K] by the orders
    programmes: Programmes


@dataclass(frozen=True)
class Legs:
    """What a round needs of a flight."""

    flight: Flight  # with no bookings
    factor: np.ndarray | None  # on its journeys' demand, by the orders
    pools: list[PoolLegs]

    @classmethod
    def of(cls, flight: Flight, factor: np.ndarray | None, solved: Solved) -> "Legs":
        bare = Flight(
            flight.name,
            flight.departure_dates,
            flight.odfs,
            [],
            flight.fares,
            flight.bookings.where(np.zeros(0, int)),
            flight.odf_ids,
        )
        pools = [
            PoolLegs(own.seats, own.limits.bounds.cap, own.limits.programmes)
            for own in solved.pools
            if own.limits.programmes
        ]
        return cls(bare, factor, pools)

    def first_prices(self) -> list[PoolPrices]:
        return [self._as_prices(own, own.programmes.first_prices()) for own in self.pools]

    def next_prices(self, journeys: Journeys) -> list[PoolPrices]:
        """One round."""
        journeys, found = replace(journeys, factor=self.factor), []
        for own in self.pools:
            through = journeys.on(self.flight, own.seats)
            programmes = (
                own.programmes.with_more(through.within(own.cap).at_midday) if through else own.programmes
            )
            tables = programmes.tables(journeys.start(self.flight, own.seats), is_last=False)
            found.append(self._as_prices(own, np.array([next_seat_prices(each) for each in tables])))
        return found

    def _as_prices(self, own: PoolLegs, prices: np.ndarray) -> PoolPrices:
        pool, dates = own.seats.pool, self.flight.departure_dates[own.seats.departures]
        is_closed = (own.cap == 0) & ~np.isnan(self.flight.fares[own.seats.cells])
        closed = {
            tuple(self.flight.odfs.iloc[pool.odfs[k]])[1:]: dates[is_closed[:, k]]
            for k in np.flatnonzero(is_closed.any(axis=0))
        }
        return PoolPrices(
            pool.cabin, pool.stops, dates, np.where(own.programmes.seats > 0, prices, np.inf), closed
        )


@dataclass(frozen=True)
class LocalFit:
    forecast: bytes | None  # a `StoredForecast`
    curves: pd.DataFrame
    warnings: list[str]


@dataclass(frozen=True)
class Survey:
    closures: FlightClosures
    fit: LocalFit | None = None  # None for a flight that is not solved in this run
    legs: Legs | None = None  # None too if its prices in force will stay, as when it is held
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Terms:
    """What all of a run's surveys share."""

    store: Store
    run: Run
    solved: Collection[str]
    fleet_as_of: date | None = None
    is_reviewed: bool = True
    on_fit: Callable[[Settings, Run, Flight, Fit], tuple[Note, ...]] | None = (
        None  # for what needs the whole fit
    )


def survey_flight(settings: Settings, terms: Terms, name: str) -> Survey:
    run, kind = terms.run, Forecaster if terms.store.rehearsal else ShortReadForecaster
    with terms.store.reading(settings) as connection:
        loaded = load_flight(connection, name)
        flight = loaded.known_at(run.as_of)
        closures = FlightClosures.of(
            flight, run.as_of, obeyed_closures(connection, settings, flight, run.as_of)
        )
        if name not in terms.solved:
            return Survey(closures)
        inventory = read_inventory(
            connection, name, run.as_of, is_today=run.is_today, flight=loaded, with_earlier=False
        )
        forecaster = kind(connection, settings, loaded, inventory.feed, is_local=True)
    fit = forecaster.fit(run.as_of)
    solved = solve(
        settings, inventory, replace(fit, theta=fit.theta and replace(fit.theta, is_for_rounds=True))
    )
    is_held = False
    if terms.is_reviewed:
        with terms.store.reading(settings) as connection:
            is_held = (
                fate_of(run, inventory, review(connection, inventory, fit, solved), terms.fleet_as_of)
                == "held"
            )
    forecast = StoredForecast.of(flight, fit.theta, run.as_of, "network").to_bytes() if fit.theta else None
    factor = journey_factors(flight, in_force(inventory.overrides, run.as_of), run.as_of)
    warnings = fit.warnings + [
        "its snapshots do not say who connects, so local demand may still count those passengers"
    ] * bool(flight.snapshots)
    return Survey(
        closures,
        LocalFit(forecast, solved.solutions.curves, warnings),
        None if is_held and inventory.in_force else Legs.of(flight, factor, solved),
        terms.on_fit(settings, run, inventory.flight, fit) if terms.on_fit else (),
    )
