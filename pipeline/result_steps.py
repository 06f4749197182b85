"""The steps of a run that look back. They follow the limits, and no fault of theirs touches those."""

from collections.abc import Callable
from datetime import date

import db
from db.outcomes import flown
from db.results.runs import Note
from pipeline.analyst.expected_gains import value_orders
from pipeline.control.solve import solve
from pipeline.flown.recording import Recorder, record_verdicts
from pipeline.forecast.demand import Fit
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.run_inputs import Inventory
from pipeline.runs import Run, last_run_date
from pipeline.runtime.runner import with_retries
from pipeline.settings import Settings
from pipeline.trials.obedience import record_obedience
from pipeline.trials.steps import refresh_trials


def look_back(
    engine: db.Engine,
    settings: Settings,
    run: Run,
    inventory: Inventory,
    fit: Fit,
    is_published: bool,
    is_recorded: bool = False,
) -> tuple[Note, ...]:
    """For a flight that the run has just read and fitted. If it `is_recorded`, `record_flown` has run."""
    flight = inventory.flight

    def record() -> None:
        before = _last_run_date(engine, run)
        if not is_recorded:
            _record_flown(engine, settings, run, flight, fit, before)
        record_obedience(engine, flight, before)
        if is_published:
            upcoming = flight.upcoming(inventory.as_of)
            value_orders(
                engine,
                settings,
                inventory,
                inventory.overrides,
                upcoming,
                lambda own, at: solve(settings, own, fit, at),
            )

    return _noting_faults(settings, flight.name, record)


def record_flown(settings: Settings, run: Run, flight: Flight, fit: Fit) -> tuple[Note, ...]:
    """For a flight with connections. Its whole fit is at hand only before the rounds."""
    engine = db.open_database(settings.db_url)
    return _noting_faults(
        settings,
        flight.name,
        lambda: _record_flown(engine, settings, run, flight, fit, _last_run_date(engine, run)),
    )


def _last_run_date(engine: db.Engine, run: Run) -> date:
    with db.reading(engine) as connection:
        return last_run_date(connection, run.today)


def _record_flown(
    engine: db.Engine, settings: Settings, run: Run, flight: Flight, fit: Fit, before: date
) -> None:
    is_current = before <= run.as_of and not run.is_history_only
    Recorder(engine, settings, flight, before, fit if is_current else None).record(run.id)


def flights_left(settings: Settings, done: list[str], only: str | None) -> list[str]:
    """Those that the run has not looked back on: they have no upcoming departure, or they failed."""
    with db.reading(db.open_database(settings.db_url)) as connection:
        return [
            name
            for name in flown.flights_with_a_past(connection)
            if name not in done and only in (None, name)
        ]


def record_flight(settings: Settings, run: Run, name: str) -> tuple[Note, ...]:
    def record() -> None:
        with db.reading(engine := db.open_database(settings.db_url)) as connection:
            flight, before = load_flight(connection, name), last_run_date(connection, run.today)
        Recorder(engine, settings, flight, before).record(run.id)
        record_obedience(engine, flight, before)

    return _noting_faults(settings, name, record)


def record_fleet(settings: Settings, run: Run) -> None:
    record_verdicts(engine := db.open_database(settings.db_url), run.id)
    refresh_trials(engine, settings)


def not_recorded(name: str, error: BaseException) -> Note:
    return Note("warning", name, f"the flown results are not up to date: {db.describe_fault(error)}")


def _noting_faults(settings: Settings, name: str, record: Callable[[], None]) -> tuple[Note, ...]:
    try:
        with_retries(lambda _: record(), settings)
    except Exception as error:  # else the run would report published limits as failed
        return (not_recorded(name, error),)
    return ()
