"""All that a run works out for one flight, before anything is written."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

import db
from db.overrides import read_overrides
from db.solutions import Solutions, run_before
from pipeline.analyst.alerts import Watch, stale_feed
from pipeline.analyst.projections import Projection
from pipeline.control.solve import solve_flight
from pipeline.forecast.demand import Forecaster
from pipeline.inventory.checks import flight_warnings
from pipeline.inventory.earlier_limits import limits_of_run
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.limit_closures import Spent, closed_by_limits_in_force
from pipeline.settings import Settings
from pipeline.text import count_of


@dataclass(frozen=True)
class Draft:
    flight: Flight
    solutions: Solutions
    spent: Spent | None
    warnings: list[str]


def draft_flight(
    connection: db.Connection, settings: Settings, name: str, as_of: date, *, is_today: bool
) -> Draft:
    flight, overrides = load_flight(connection, name), read_overrides(connection, name)
    last_run = run_before(connection, name, as_of)
    before = limits_of_run(connection, flight, last_run) if last_run else None
    spent = closed_by_limits_in_force(connection, flight.known_at(as_of), as_of, before)

    forecaster = Forecaster(connection, settings, flight)
    fit, booked = forecaster.fit(as_of), flight.seats_booked(as_of, is_today=is_today)
    solutions, pools = solve_flight(
        flight, as_of, flight.upcoming(as_of), booked, fit.theta, settings.policy_of(name), overrides
    )
    if pools:
        outlooks = [(solved, Projection(flight, solved, as_of)) for solved in pools]
        watch = Watch(settings, flight, as_of, booked, before, stale_feed(forecaster.feed, as_of, settings))
        paths = pd.concat(projection.rows(settings.reading_dates) for _, projection in outlooks)
        solutions = replace(solutions, outlooks=paths, alerts=watch.rows(outlooks))
    warnings = [*flight_warnings(flight, as_of, booked), *fit.warnings, *_unmet_floors(solutions)]
    return Draft(flight, solutions, spent, warnings)


def _unmet_floors(solutions: Solutions) -> Iterator[str]:
    if len(effects := solutions.override_effects):
        for id_, rows in effects.dropna(subset="conflict").sort_values("departure").groupby("override_id"):
            first = np.datetime64(solutions.departures["departure_date"][rows["departure"].iloc[0]], "D")
            yield (
                f"the floor of override {id_} is not met on "
                f"{count_of(rows['departure'].nunique(), 'departure')}"
                f". On {first}, {rows['conflict'].iloc[0]}"
            )
