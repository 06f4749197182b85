"""The order of the steps, written once. Commands and Prefect flows both call these."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from pathlib import Path

import db
from db.results.runs import Note, Outcome, RunKind
from pipeline import intake, network_steps, result_steps, runs, steps
from pipeline.console import track, warn
from pipeline.errors import InputError, RunError
from pipeline.evaluation import backfill as backfill_steps
from pipeline.evaluation.backtest import steps as backtest_steps
from pipeline.fan_out import Runner, each_of
from pipeline.intake import ingest as ingest
from pipeline.intake import load as load
from pipeline.network.chaining import check_settings
from pipeline.network.rounds import Briefing
from pipeline.publishing.export import export_if_behind
from pipeline.publishing.notify import notify, send_unsent
from pipeline.publishing.plan import Plan
from pipeline.publishing.pruning import prune
from pipeline.run_summary import RunSummary as RunSummary
from pipeline.runs import FlightResult, Run
from pipeline.runtime.runner import with_retries
from pipeline.settings import Settings
from pipeline.text import first_few
from pipeline.trials.steps import enrol_new_departures

# Starting a worker process takes as long as a sync of about so many flights.
_FLIGHTS_FOR_WORKERS = 12


def nightly(
    runner: Runner,
    as_of: date,
    inputs: Sequence[Path] = (),
    *,
    catch_up: bool = False,
    flight: str | None = None,
    publish: bool = False,
) -> RunSummary:
    """Ingest, then fit, optimise, review and publish each flight. One flight's failure stops no other."""
    settings = runner.settings
    details = {name: value for name, value in {"flight": flight, "publish": publish}.items() if value}
    with _telling(settings, as_of) as tell, recorded(runner, "run", as_of, details) as summary:
        check_settings(settings)
        drop = settings.drop_folder
        named = [path for path in inputs if not drop or path.resolve() != drop.resolve()]
        for report in ingest(runner, named):
            summary.add_file(report)
        if drop and len(named) < len(inputs):
            intake.ingest_dropped(runner, summary, drop)
        intake.read_sources(runner, summary, as_of, reconcile=True)
        marks, _ = runner.call(steps.changed_flights)
        with _going_on(summary, "new departures have not joined their trial"):
            runner.call(enrol_new_departures)
        with _going_on(summary, "the journeys that were closed are not on record"):
            network_steps.record_closed_journeys(runner, summary)
        plan = runner.call(steps.plan_run, summary.run, flight)
        summary.why_nothing = plan.why_nothing
        for message in plan.warnings:
            summary.warn(message)
        _run_flights(runner, summary, plan, network_steps.brief_run(runner, summary, plan, flight))
        _keep_old_limits(runner, summary)
        if as_of >= summary.run.today:  # else it has not seen today's news
            unpublished = [result.flight for result in summary.flights if not result.is_published]
            runner.call(
                steps.clear_marks, [id_ for id_, name in marks.items() if flight in (None, name)], unpublished
            )
        _export(runner, summary)
        with _going_on(summary, "the results of overrides and trials are not up to date"):
            _record_results(runner, summary, flight)
        if settings.history_days is not None and flight is None:
            summary.pruned = runner.call(prune, settings.history_days)
        tell(summary)
    if catch_up and not summary.run.is_history_only:
        _catch_up(runner, summary)
    return summary


def _run_flights(runner: Runner, summary: RunSummary, plan: Plan, briefing: Briefing) -> None:
    """The largest go first, so that no core idles through the last. The summary has them by name."""
    names = [name for name in plan.flights if name not in briefing.failures]
    names.sort(key=lambda name: -plan.odf_counts.get(name, 0))
    due = [briefing.briefs.get(name, name) for name in names]
    results, done = runner.map(steps.run_flight, due, summary.run, plan.published_as_of), {}
    try:
        for name, result in zip(names, track(results, len(due), "Flights"), strict=True):
            done[name] = result
    finally:
        for name in sorted(done):
            summary.add_flight(name, done[name])
    for name, error in sorted(briefing.failures.items()):
        summary.add_flight(name, error)


def sync(runner: Runner, drop_folder: Path | None = None) -> RunSummary:
    """Take in what is new, then solve, review and publish the departures that it has changed.

    One that finds no news, and no fault that the one before it did not, leaves no record in the run log.
    """
    settings = runner.settings
    with with_retries(runs.take_lock, settings, "run"):
        today = settings.today()
        summary = RunSummary(Run.dated(today, today), "sync")
        if folder := drop_folder or settings.drop_folder:
            intake.ingest_dropped(runner, summary, folder, only_new=True)
        intake.read_sources(runner, summary, None, reconcile=False)
        marks, flights = runner.call(steps.changed_flights)
        before = runner.call(steps.last_sync_errors)
        with (
            _on_record(runner, summary) if flights or _errors(summary) not in ("", before) else nullcontext()
        ):
            shut = network_steps.chain_news(runner, summary) if flights else set()
            _sync_flights(runner, summary, flights)
            if flights and settings.connections:
                _sync_flights(runner, summary, runner.call(network_steps.flights_fed_otherwise, shut))
            if marks:
                failed = [each.flight for each in summary.flights if not each.is_held and _has_failed(each)]
                runner.call(steps.clear_marks, list(marks), failed)
            _export(runner, summary, flights or None)
            if _errors(summary) not in ("", before):
                for message in notify(
                    settings, f"seatline: a sync on {today} needs a person", _errors(summary)
                ):
                    summary.warn(message)
        runner.call(steps.note_sync, _errors(summary))
    return summary


def _sync_flights(runner: Runner, summary: RunSummary, flights: list[str]) -> None:
    shared = summary.run, runner.settings.share_of_day_left(summary.run.today)
    results = each_of(
        runner, steps.sync_flight, flights, *shared, is_much=len(flights) >= _FLIGHTS_FOR_WORKERS
    )
    for name, result in zip(flights, results, strict=True):
        summary.add_flight(name, result)


def _errors(summary: RunSummary) -> str:
    return "\n".join(map(str, summary.errors))


def _has_failed(result: FlightResult) -> bool:
    return any(note.severity == "error" for note in result.notes)


def read_sources(runner: Runner) -> RunSummary:
    """Reconcile every source in full, and solve nothing."""
    summary = RunSummary(Run.dated(today := runner.settings.today(), today), "sync")
    with with_retries(runs.take_lock, runner.settings, "run"):
        intake.read_sources(runner, summary, None, reconcile=True)
    return summary


def _keep_old_limits(runner: Runner, summary: RunSummary) -> None:
    for result in summary.flights:
        if not result.is_held and _has_failed(result):
            try:
                runner.call(steps.keep_old_limits, summary.run, result.flight)
            except (RunError, db.StoreError, db.DatabaseError) as error:
                why = f"new overrides may not bind its old limits: {db.describe_fault(error)}"
                summary.notes.append(Note("warning", result.flight, why))


@contextmanager
def _going_on(summary: RunSummary, consequence: str) -> Iterator[None]:
    """For a step that the limits do not need: its fault fails the run, and stops nothing."""
    try:
        yield
    except (RunError, ArithmeticError, ValueError) as error:
        summary.notes.append(Note("error", None, f"{consequence}: {db.describe_fault(error)}"))


def _record_results(runner: Runner, summary: RunSummary, only: str | None) -> None:
    """Of the flights that had nothing to solve, and then of the overrides and trials, which span flights."""
    done = [each.flight for each in summary.flights if each.is_held or not _has_failed(each)]
    names = runner.call(result_steps.flights_left, done, only)
    results = runner.map(result_steps.record_flight, names, summary.run) if names else ()
    for name, notes in zip(names, results, strict=True):
        summary.notes += [result_steps.not_recorded(name, notes)] if isinstance(notes, Exception) else notes
    runner.call(result_steps.record_fleet, summary.run)


def _export(runner: Runner, summary: RunSummary, flights: list[str] | None = None) -> None:
    try:
        if runner.settings.export_to:
            summary.exported = runner.call(export_if_behind, False, flights)
    except (InputError, RunError, OSError) as error:
        summary.notes.append(Note("error", None, f"not exported: {error}"))


def _catch_up(runner: Runner, summary: RunSummary) -> None:
    if missed := runner.call(backfill_steps.plan_catch_up, summary.run.as_of):
        if runner.call(runs.is_in_progress, "backfill"):
            summary.warn("a backfill is in progress, so missed reading dates are left to the next run")
        else:
            with recorded(runner, "backfill", summary.run.as_of) as summary.caught_up:
                _fill(runner, summary.caught_up, missed)


@contextmanager
def _telling(settings: Settings, as_of: date) -> Iterator[Callable[[RunSummary], None]]:
    """Sends word of a run that cannot finish. Yields a function that does so for one that needs a person."""

    def tell(summary: RunSummary) -> None:
        warnings, title = send_unsent(settings), f"seatline: run {summary.run.id} as of {as_of}"
        if summary.errors:
            held = [result.flight for result in summary.flights if result.is_held]
            what = f"held {first_few(held)}" if len(held) == len(summary.errors) else "failed"
            lines = [*map(str, summary.errors), *filter(None, [summary.why_nothing])]
            warnings += notify(settings, f"{title} {what}", "\n".join(lines))
        elif summary.outcome == "nothing_to_do":
            why = summary.why_nothing or "\n".join(
                ["no flight has both fares and history", *map(str, summary.notes)]
            )
            warnings += notify(settings, f"{title} had nothing to do", why)
        for message in dict.fromkeys(warnings):
            summary.warn(message)

    try:
        yield tell
    except Exception as error:
        for message in notify(settings, f"seatline: the run as of {as_of} failed", db.describe_fault(error)):
            warn(message)
        raise


def backfill(runner: Runner, first: date, last: date, flight: str | None = None) -> RunSummary:
    """Write history for the departures of a period, at each of their reading dates up to today."""
    runs.check_period(first, last)
    check_settings(runner.settings)
    with recorded(runner, "backfill", runner.settings.today()) as summary:
        plan = runner.call(backfill_steps.plan_backfill, summary.run, first, last, flight)
        summary.done_before = plan.done_before
        if not plan.batches and not plan.done_before:
            summary.why_nothing = f"no departure from {first} to {last} is scheduled and past a reading date"
        _fill(runner, summary, plan.batches)
    return summary


def backtest(
    runner: Runner,
    first: date,
    last: date,
    flight: str | None = None,
    seed: int = 0,
    capacity: float | None = None,
) -> RunSummary:
    """Replay the flown departures of a period under every policy, and store what each earned."""
    if capacity is not None and not 0 < capacity <= 1:
        raise InputError(f"--capacity {capacity:g}: must be a share above 0 and at most 1, such as 0.75")
    runs.check_period(first, last)
    check_settings(runner.settings)
    details = {"seed": seed, "capacity": capacity}
    with recorded(runner, "backtest", runner.settings.today(), details) as summary:
        stretches = runner.call(backtest_steps.plan_backtest, summary.run, first, last, flight)
        if not stretches:
            summary.why_nothing = f"no scheduled departure from {first} to {last} has flown"
        if stretches and runner.settings.connections:
            network_steps.chain_history(runner, summary)
            stretches, periods = runner.call(backtest_steps.plan_network, stretches)
            found = runner.map(backtest_steps.backtest_network, periods, summary.run, seed, capacity)
            for period, own in zip(
                periods, track(found, len(periods), "Replays of the network"), strict=True
            ):
                for n, each in enumerate(period.stretches):
                    summary.add_flight(each.flight, own if isinstance(own, Exception) else own[n])
        results = runner.map(backtest_steps.backtest_stretch, stretches, summary.run, seed, capacity)
        for stretch, result in zip(stretches, track(results, len(stretches), "Replays"), strict=True):
            summary.add_flight(stretch.flight, result)
    return summary


def _fill(runner: Runner, summary: RunSummary, batches: list[backfill_steps.Batch]) -> None:
    batches, days = backfill_steps.by_date(runner.settings, batches)
    results = runner.map(backfill_steps.backfill_batch, batches, summary.run)
    for batch, result in zip(batches, track(results, len(batches), "Batches of dates"), strict=True):
        summary.add_flight(batch.flight, result)
    if days:
        network_steps.chain_history(runner, summary)
        found = runner.map(backfill_steps.backfill_network, days, summary.run)
        for day, own in zip(days, track(found, len(days), "Dates"), strict=True):
            for n, name in enumerate(day.departures):
                summary.add_flight(name, own if isinstance(own, Exception) else own[n])


@contextmanager
def recorded(
    runner: Runner, kind: RunKind, as_of: date, details: Mapping[str, object] | None = None
) -> Iterator[RunSummary]:
    """Hold the kind's lock, and keep the run's record however it ends."""
    summary = RunSummary(Run.dated(as_of, as_of), kind)
    with with_retries(runs.take_lock, runner.settings, kind), _on_record(runner, summary, details):
        yield summary


@contextmanager
def _on_record(
    runner: Runner, summary: RunSummary, details: Mapping[str, object] | None = None
) -> Iterator[None]:
    summary.run = runner.call(runs.start_run, summary.kind, summary.run.as_of, details or {})
    try:
        with runs.logged(summary.run, summary.kind):
            yield
    except BaseException as error:
        outcome: Outcome = "failed" if isinstance(error, Exception) else "interrupted"
        notes = [*summary.notes, Note("error", None, db.describe_fault(error))]
        with suppress(db.DatabaseError):  # the first error is the one to report
            runs.finish_run(runner.settings, summary.run, outcome, summary.counts, notes)
        raise
    reason = [Note("warning", None, summary.why_nothing)] if summary.why_nothing else []
    runner.call(runs.finish_run, summary.run, summary.outcome, summary.counts, summary.notes + reason)
