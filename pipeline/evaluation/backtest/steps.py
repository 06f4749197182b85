"""The steps of a backtest."""

from dataclasses import dataclass
from datetime import date, timedelta

import db
from db.results import backfills, backtests, runs
from db.results.overrides import read_overrides
from db.results.runs import Note
from pipeline.evaluation.backtest.replay import real_cabins, replay
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.inventory.flight import load_flight
from pipeline.runs import FlightResult, Run, scheduled_flights
from pipeline.settings import Settings
from pipeline.text import count_of

_DEPARTURES_PER_STRETCH = 92


@dataclass(frozen=True)
class Stretch:
    flight: str
    first: date
    last: date

    def __str__(self) -> str:
        return f"{self.flight} {self.first} to {self.last}"


def plan_backtest(settings: Settings, run: Run, first: date, last: date, flight: str | None) -> list[Stretch]:
    """The period's flown departures, in stretches of at most a year and 92 departures."""
    last, stretches = min(last, run.as_of - timedelta(days=1)), []
    with db.reading(db.open_database(settings.db_url)) as connection:
        for name in scheduled_flights(connection, first, last, flight):
            days = backfills.departure_dates(connection, name, first, last)
            while days:
                own = [day for day in days[:_DEPARTURES_PER_STRETCH] if (day - days[0]).days <= 365]
                stretches.append(Stretch(name, own[0], own[-1]))
                days = days[len(own) :]
    return stretches


def backtest_stretch(
    settings: Settings, run: Run, seed: int, capacity: float | None, stretch: Stretch
) -> FlightResult:
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        flight = load_flight(connection, stretch.flight)
        forecaster = ShortReadForecaster(connection, settings, flight)
        overrides = read_overrides(connection, flight.name)
        scheduled = len(backfills.departure_dates(connection, flight.name, stretch.first, stretch.last))
    cabins = real_cabins(forecaster, flight, stretch.first, stretch.last, seed, capacity)
    rows = replay(settings, forecaster, flight, cabins, overrides)
    replayed = rows["departure_date"].nunique() if len(rows) else 0
    if replayed:
        with db.writing(engine) as connection:
            runs.check_running(connection, run.id)
            backtests.store_outcomes(connection, run.id, flight.name, rows)
    left_out = (
        f"{count_of(scheduled - replayed, 'departure')} from {stretch.first} to {stretch.last} left out"
    )
    why = "cancelled, or with no fares, requests or earlier history"
    notes = [Note("warning", flight.name, f"{left_out}: {why}")] * (replayed < scheduled)
    return FlightResult(flight.name, replayed, notes=tuple(notes))
