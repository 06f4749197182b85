"""The order of the steps, written once. Commands and Prefect flows both call these."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import db
from db.results.runs import Counts, Note, Outcome, RunKind
from pipeline import runs, steps
from pipeline.console import say, track, warn
from pipeline.errors import InputError, RunError
from pipeline.evaluation import backfill as backfill_steps
from pipeline.evaluation.backtest import steps as backtest_steps
from pipeline.ingest import FileReport, find_files
from pipeline.ingest.finding_files import is_hidden
from pipeline.ingest.sources.reading import ingest_source
from pipeline.publishing.export import Exported, export_if_behind
from pipeline.publishing.notify import notify, send_unsent
from pipeline.publishing.pruning import Pruned, prune
from pipeline.runs import FlightResult, Run, Runner
from pipeline.runtime.runner import with_retries
from pipeline.settings import Settings
from pipeline.text import first_few


@dataclass
class RunSummary:
    run: Run
    kind: RunKind
    files: list[FileReport] = field(default_factory=list)
    flights: list[FlightResult] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    why_nothing: str | None = None
    done_before: int = 0  # readings that an interrupted backfill had stored
    caught_up: "RunSummary | None" = None
    exported: Exported | None = None
    pruned: Pruned | None = None

    @property
    def counts(self) -> Counts:
        solved = [result for result in self.flights if result.departures]
        flights = {result.flight for result in solved}
        return Counts(len(flights), sum(r.departures for r in solved), sum(r.limits for r in solved))

    @property
    def errors(self) -> list[Note]:
        own = [note for note in self.notes if note.severity == "error"]
        return own + (self.caught_up.errors if self.caught_up else [])

    @property
    def outcome(self) -> Outcome:
        if self.errors:
            return "failed"
        return "succeeded" if self.counts.departure_count or self.done_before else "nothing_to_do"

    def add_file(self, report: FileReport) -> None:
        self.files.append(report)
        self.notes += [Note("warning", None, message) for message in report.warnings]

    def add_flight(self, name: str, result: FlightResult | Exception) -> None:
        if isinstance(result, Exception):
            result = FlightResult(name, notes=(Note("error", name, db.describe_fault(result)),))
        self.flights.append(result)
        self.notes += [note for note in result.notes if note not in self.notes]

    def warn(self, message: str) -> None:
        self.notes.append(Note("warning", None, message))


def ingest(runner: Runner, paths: Sequence[Path]) -> Iterator[FileReport]:
    for path in find_files(paths, runner.settings):
        yield runner.call(steps.load_file, path)


def load(runner: Runner, paths: Sequence[Path]) -> Iterator[FileReport]:
    """Ingest with no run after it. What a schedule or a stop takes off sale is exported at once."""
    kinds = set()
    try:
        for report in ingest(runner, paths):
            kinds.add(report.kind)
            yield report
    finally:  # the files before a bad one are stored
        is_due = runner.settings.export_to and kinds & {"schedule", "overrides"}
        if is_due and (done := runner.call(export_if_behind)):
            say(f"The controls have changed, so they were exported to {done.path}.")


def _ingest_dropped(runner: Runner, summary: RunSummary, folder: Path) -> None:
    """Nobody is there to mend a bad file, so it fails the run's outcome but stops nothing."""

    @contextmanager
    def reported(path: Path) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            summary.notes.append(Note("error", None, f"not ingested: {error}"))
            runner.call(steps.refuse_file, path)

    readable: list[Path] = []
    with reported(folder):
        for path in sorted(folder.iterdir()):
            if path.is_file() and not is_hidden(path) and path.suffix not in (".part", ".tmp"):
                with reported(path):
                    readable += find_files([path], runner.settings)
    for path in find_files(readable, runner.settings):
        with reported(path):
            if runner.call(steps.was_undone, path):
                summary.warn(
                    f"{path} was taken back, so it is left out. Remove it, mend it or ingest it by name"
                )
            else:
                summary.add_file(runner.call(steps.load_file, path))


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
        drop = settings.drop_folder
        named = [path for path in inputs if not drop or path.resolve() != drop.resolve()]
        for report in ingest(runner, named):
            summary.add_file(report)
        if drop and len(named) < len(inputs):
            _ingest_dropped(runner, summary, drop)
        for name in settings.sources if flight is None else ():
            try:
                summary.add_file(runner.call(ingest_source, name))
            except InputError as error:  # as with a dropped file, the run goes on with what is stored
                summary.notes.append(Note("error", None, f"not ingested: {error}"))
        plan = runner.call(steps.plan_run, summary.run, flight)
        summary.why_nothing = plan.why_nothing
        for message in plan.warnings:
            summary.warn(message)
        results = runner.map(steps.run_flight, plan.flights, summary.run, plan.published_as_of)
        for name, result in zip(plan.flights, track(results, len(plan.flights), "Flights"), strict=True):
            summary.add_flight(name, result)
        _keep_old_limits(runner, summary)
        _export(runner, summary)
        if settings.history_days is not None and flight is None:
            summary.pruned = runner.call(prune, settings.history_days)
        tell(summary)
    if catch_up and not summary.run.is_history_only:
        _catch_up(runner, summary)
    return summary


def _keep_old_limits(runner: Runner, summary: RunSummary) -> None:
    for result in summary.flights:
        if not result.is_held and any(note.severity == "error" for note in result.notes):
            try:
                runner.call(steps.keep_old_limits, summary.run, result.flight)
            except (RunError, db.StoreError, db.DatabaseError) as error:
                why = f"new overrides may not bind its old limits: {db.describe_fault(error)}"
                summary.notes.append(Note("warning", result.flight, why))


def _export(runner: Runner, summary: RunSummary) -> None:
    try:
        if runner.settings.export_to:
            summary.exported = runner.call(export_if_behind)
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
    details = {"seed": seed, "capacity": capacity}
    with recorded(runner, "backtest", runner.settings.today(), details) as summary:
        stretches = runner.call(backtest_steps.plan_backtest, summary.run, first, last, flight)
        if not stretches:
            summary.why_nothing = f"no scheduled departure from {first} to {last} has flown"
        results = runner.map(backtest_steps.backtest_stretch, stretches, summary.run, seed, capacity)
        for stretch, result in zip(stretches, track(results, len(stretches), "Replays"), strict=True):
            summary.add_flight(stretch.flight, result)
    return summary


def _fill(runner: Runner, summary: RunSummary, batches: list[backfill_steps.Batch]) -> None:
    results = runner.map(backfill_steps.backfill_batch, batches, summary.run)
    for batch, result in zip(batches, track(results, len(batches), "Batches of dates"), strict=True):
        summary.add_flight(batch.flight, result)


@contextmanager
def recorded(
    runner: Runner, kind: RunKind, as_of: date, details: Mapping[str, object] | None = None
) -> Iterator[RunSummary]:
    """Hold the kind's lock, and keep the run's record however it ends."""
    with with_retries(runs.take_lock, runner.settings, kind):
        summary = RunSummary(runner.call(runs.start_run, kind, as_of, details or {}), kind)
        try:
            yield summary
        except BaseException as error:
            outcome: Outcome = "failed" if isinstance(error, Exception) else "interrupted"
            notes = [*summary.notes, Note("error", None, db.describe_fault(error))]
            with suppress(db.DatabaseError):  # the first error is the one to report
                runs.finish_run(runner.settings, summary.run, outcome, summary.counts, notes)
            raise
        reason = [Note("warning", None, summary.why_nothing)] if summary.why_nothing else []
        runner.call(runs.finish_run, summary.run, summary.outcome, summary.counts, summary.notes + reason)
