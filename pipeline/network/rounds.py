"""The rounds across flights. Each flight is priced at its neighbours' prices of the round before.

The last round is the flight's own solve, so what comes out here is a brief for each flight. A flight that is
held, has failed or is not in the run stands at the prices that it has in force, since those are what it will
sell by.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import db
from db.results.runs import Note
from optimizer.prorating.proration import ROUNDS
from pipeline.console import track
from pipeline.errors import RunError
from pipeline.fan_out import MANY_FLIGHTS, InlineRunner, Runner, each_of
from pipeline.forecast.demand import Fit
from pipeline.forecast.journey_closures import FlightClosures
from pipeline.forecast.journeys import JourneyForecast, Journeys
from pipeline.forecast.markets import Markets
from pipeline.forecast.stored import StoredForecast
from pipeline.inventory.flight import Flight
from pipeline.inventory.leg_prices import LegPrices, PoolPrices
from pipeline.journeys.timetable import Origin
from pipeline.network.store import Store
from pipeline.network.survey import Legs, LocalFit, Survey, Terms, survey_flight
from pipeline.network.timetable import read_timetable
from pipeline.settings import Settings

Forecast = tuple[JourneyForecast, list[str]]  # with its warnings


@dataclass(frozen=True)
class Brief:
    """All that a flight's solve takes from the network."""

    flight: str
    local: LocalFit
    journeys: Journeys | None

    def __str__(self) -> str:
        return self.flight

    def fit(self, settings: Settings, flight: Flight, as_of: date) -> Fit:
        if not (known := self.local.forecast and StoredForecast.from_bytes(self.local.forecast)):
            return Fit(None, self.local.warnings)
        upcoming = flight.upcoming(as_of)  # a schedule may have come meanwhile
        theta = known.theta(
            flight, as_of, upcoming[known.covers(flight)[0][upcoming]], 1.0, settings.price_trials
        )
        return Fit(replace(theta, journeys=self.journeys and replace(self.journeys)), self.local.warnings)


@dataclass
class Briefing:
    briefs: dict[str, Brief] = field(default_factory=dict)  # a flight with none, and no failure, stands alone
    failures: dict[str, Exception] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class OriginTask:
    origin: Origin
    closures: dict[str, FlightClosures]

    def __str__(self) -> str:
        return self.origin.airport


@dataclass(frozen=True)
class RoundTask:
    legs: Legs
    journeys: Journeys

    def __str__(self) -> str:
        return self.legs.flight.name


def brief_flights(runner: Runner, terms: Terms) -> Briefing:
    """For those of the run's flights that journeys use. The bookings must have been chained."""
    store, as_of = terms.store, terms.run.as_of
    timetable = runner.call(read_timetable, store, as_of)
    origins = [each for each in timetable.origins if each.flights & set(terms.solved)]
    names = sorted({name for each in origins for name in each.flights})
    is_much = len(names) >= MANY_FLIGHTS or bool(runner.settings.dask_scheduler)
    result = Briefing(notes=timetable.notes)
    surveys = _surveyed(runner, terms, names, result) if names else {}

    tasks = [
        OriginTask(each, {n: surveys[n].closures for n in each.flights if n in surveys}) for each in origins
    ]
    fitted = each_of(runner, forecast_origin, tasks, store, as_of, timetable.first_day, is_much=is_much)
    forecasts = _by_flight(
        result, terms.solved, zip(origins, _shown(runner, fitted, len(tasks), "Markets"), strict=True)
    )

    legs = {name: each.legs for name, each in surveys.items() if each.legs and name not in result.failures}
    prices = runner.call(prices_in_force, store, [name for name in names if name not in legs])
    prices = LegPrices(prices.by_flight | {name: each.first_prices() for name, each in legs.items()})

    def journeys_of(name: str) -> Journeys:
        return Journeys(forecasts[name], prices.only(forecasts[name].flights), as_of, is_round=name in legs)

    for _ in range(ROUNDS - 1):
        going = [name for name in legs if name in forecasts and name not in result.failures]
        due = [RoundTask(legs[name], journeys_of(name)) for name in going]
        new = dict(zip(going, each_of(runner, price_flight, due, is_much=is_much), strict=True))
        failed = {name: each for name, each in new.items() if isinstance(each, Exception)}
        result.failures |= failed
        standing = runner.call(prices_in_force, store, failed).by_flight if failed else {}
        prices = LegPrices(
            prices.by_flight | {name: each for name, each in new.items() if isinstance(each, list)} | standing
        )

    for name, survey in surveys.items():
        if survey.fit and name not in result.failures:
            result.briefs[name] = Brief(name, survey.fit, journeys_of(name) if name in forecasts else None)
    return result


def _shown(runner: Runner, results: Iterable[Any], total: int, title: str) -> Iterable[Any]:
    return results if isinstance(runner, InlineRunner) else track(results, total, title)


def _surveyed(runner: Runner, terms: Terms, names: list[str], result: Briefing) -> dict[str, Survey]:
    surveys = {}
    found = _shown(runner, runner.map(survey_flight, names, terms), len(names), "Local forecasts")
    for name, survey in zip(names, found, strict=True):
        if isinstance(survey, Survey):
            surveys[name] = survey
            result.notes += survey.notes
        elif name in terms.solved:
            result.failures[name] = survey
        else:
            text = f"the days on which it was full are not known to the forecast: {db.describe_fault(survey)}"
            result.notes.append(Note("warning", name, text))
    return surveys


def _by_flight(
    result: Briefing, solved: Collection[str], fitted: Iterable[tuple[Origin, Forecast | Exception]]
) -> dict[str, JourneyForecast]:
    """Without the forecast of a market that feeds it, a flight would sell too cheaply, so it fails."""
    parts: dict[str, list[JourneyForecast]] = {}
    for origin, outcome in fitted:
        if isinstance(outcome, Exception):
            why = RunError(f"the journeys from {origin} could not be forecast: {db.describe_fault(outcome)}")
            result.failures |= {name: why for name in origin.flights if name in solved}
            continue
        forecast, warnings = outcome
        result.notes += [Note("warning", None, f"journeys from {origin}: {text}") for text in warnings]
        for name in sorted(forecast.flights & set(solved)):
            parts.setdefault(name, []).append(forecast.on_flight(name))
    return {name: JourneyForecast.joined(parts.pop(name)) for name in list(parts)}


def forecast_origin(
    settings: Settings, store: Store, as_of: date, first_day: date, task: OriginTask
) -> Forecast:
    with store.reading(settings) as connection:
        markets = Markets(connection, settings, task.origin, task.closures)
    fit = markets.fit(as_of)
    unknown = "none has flown yet, so they are on sale at their legs' prices, and no seat is kept for them"
    return markets.forecast(fit, as_of, first_day), list(fit.model.warnings) if fit.model else [unknown]


def prices_in_force(settings: Settings, store: Store, flights: Collection[str]) -> LegPrices:
    with store.reading(settings) as connection:
        return LegPrices.in_force(connection, flights)


def price_flight(_: Settings, task: RoundTask) -> list[PoolPrices]:
    return task.legs.next_prices(task.journeys)
