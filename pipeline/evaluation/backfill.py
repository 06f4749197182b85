"""The steps of a backfill. Each as-of date is fitted afresh, exactly as a live run on that day would."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

import db
from db.results import backfills, runs, solutions
from db.results.overrides import read_overrides
from db.results.runs import Note
from pipeline.control.solve import solve_as_of
from pipeline.fan_out import InlineRunner, outcomes
from pipeline.forecast.short_reads import ShortReadForecaster
from pipeline.inventory.flight import load_flight
from pipeline.network.rounds import Brief, brief_flights
from pipeline.network.store import Store
from pipeline.network.survey import Terms
from pipeline.runs import FlightResult, Run, scheduled_flights
from pipeline.settings import Settings
from pipeline.text import count_of

_DATES_PER_BATCH = 12  # a flight is read once for each batch
_CATCH_UP_DAYS = 90


@dataclass(frozen=True)
class Batch:
    flight: str
    departures: dict[date, list[date]]  # by as-of date

    def __str__(self) -> str:
        return f"{self.flight} as of {min(self.departures)} to {max(self.departures)}"


@dataclass(frozen=True)
class NetworkDay:
    as_of: date
    departures: dict[str, list[date]]  # by flight

    def __str__(self) -> str:
        return f"the network as of {self.as_of}"


@dataclass(frozen=True)
class BackfillPlan:
    batches: list[Batch]
    done_before: int = 0


def _batches(flight: str, pairs: Iterable[tuple[date, date]]) -> Iterator[Batch]:
    by_day: dict[date, list[date]] = {}
    for as_of, departure in sorted(pairs):
        by_day.setdefault(as_of, []).append(departure)
    days = list(by_day.items())
    for start in range(0, len(days), _DATES_PER_BATCH):
        yield Batch(flight, dict(days[start : start + _DATES_PER_BATCH]))


def _readings(settings: Settings, departures: list[date]) -> set[tuple[date, date]]:
    return {(day - timedelta(days=before), day) for day in departures for before in settings.reading_dates}


def plan_backfill(settings: Settings, run: Run, first: date, last: date, flight: str | None) -> BackfillPlan:
    """Every reading date so far of the departures in a period, less what an interrupted backfill stored."""
    batches, done_before = list[Batch](), 0
    with db.reading(db.open_database(settings.db_url)) as connection:
        unfinished = backfills.unfinished_backfills(connection, *runs.basis_of(connection, run.id))
        for name in scheduled_flights(connection, first, last, flight):
            readings = _readings(settings, backfills.departure_dates(connection, name, first, last))
            due = {pair for pair in readings if pair[0] <= run.as_of}
            done = due & backfills.solved_by(connection, unfinished, name)
            batches += _batches(name, due - done)
            done_before += len(done)
    return BackfillPlan(batches, done_before)


def plan_catch_up(settings: Settings, as_of: date) -> list[Batch]:
    """The reading dates that fell on days without a run, since each flight's first run."""
    since, batches = as_of - timedelta(days=_CATCH_UP_DAYS), list[Batch]()
    with db.reading(db.open_database(settings.db_url)) as connection:
        for name, covered in sorted(backfills.covered_days(connection, since).items()):
            days = (since + timedelta(days=n) for n in range(_CATCH_UP_DAYS))
            if missed := {day for day in days if day > min(covered) and day not in covered}:
                readings = _readings(settings, backfills.departure_dates(connection, name, since, date.max))
                due = {pair for pair in readings if pair[0] in missed}
                batches += _batches(name, due - backfills.backfilled(connection, name, sorted(missed)))
    return batches


def by_date(settings: Settings, batches: list[Batch]) -> tuple[list[Batch], list[NetworkDay]]:
    """The flights that stand alone, and the others' dates. Those need the whole network as of each."""
    days: dict[date, dict[str, list[date]]] = {}
    for batch in (each for each in batches if settings.connects(each.flight)):
        for as_of, departures in batch.departures.items():
            days.setdefault(as_of, {})[batch.flight] = departures
    alone = [each for each in batches if not settings.connects(each.flight)]
    return alone, [NetworkDay(*each) for each in sorted(days.items())]


def backfill_network(settings: Settings, run: Run, day: NetworkDay) -> list[FlightResult | Exception]:
    """In the order of its flights."""
    with db.reading(db.open_database(settings.db_url)) as connection:
        names = scheduled_flights(connection, day.as_of, date.max, None)
    terms = Terms(Store(), Run.dated(day.as_of, run.today), names, is_reviewed=False)
    briefing = brief_flights(InlineRunner(settings), terms)

    def fill(name: str) -> FlightResult:
        if name in briefing.failures:
            raise briefing.failures[name]
        return backfill_batch(
            settings, run, Batch(name, {day.as_of: day.departures[name]}), briefing.briefs.get(name)
        )

    return list(outcomes([partial(fill, name) for name in day.departures]))


def backfill_batch(settings: Settings, run: Run, batch: Batch, brief: Brief | None = None) -> FlightResult:
    """Fit and optimise a flight as of each date of a batch. Each date is stored in its own transaction."""
    engine = db.open_database(settings.db_url)
    departure_count, limit_count, empty_days = 0, 0, []
    with db.reading(engine) as reader:
        flight = load_flight(reader, batch.flight)
        forecaster = ShortReadForecaster(reader, settings, flight)
        overrides = read_overrides(reader, flight.name)
    for as_of, days in batch.departures.items():
        departures = np.searchsorted(flight.departure_dates, np.array(days, "datetime64[D]"))
        theta = (brief.fit(settings, flight, as_of) if brief else forecaster.fit(as_of)).theta
        booked = flight.seats_booked(as_of)
        solved = solve_as_of(flight, as_of, departures, booked, theta, settings, overrides).solutions
        with db.writing(engine) as connection:
            runs.check_running(connection, run.id)
            solutions.store_backfill(connection, run.id, solved, days)
        departure_count += len(solved.departures)
        limit_count += len(solved.limits)
        if len(solved.departures) < len(days):
            empty_days.append(as_of)
    notes = []
    if empty_days:
        dates = f"{count_of(len(empty_days), 'date')} from {empty_days[0]} to {empty_days[-1]}"
        notes.append(Note("warning", batch.flight, f"no history or no fares as of {dates}, so no limits"))
    return FlightResult(batch.flight, departure_count, limit_count, notes=tuple(notes))
