"""The jobs as Prefect flows, with a task for each step.

Prefect stores flow parameters in clear, so the settings, which hold the database URL, are never one.
A flow reads them as a command does, unless its caller has set them with `using`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from prefect import Task, flow
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote

import db
from pipeline import jobs
from pipeline.errors import RunError
from pipeline.ingest import FileReport
from pipeline.settings import Settings, load_settings

T = TypeVar("T")

_settings: ContextVar[Settings | None] = ContextVar("settings", default=None)


class RunFailed(RunError):
    """Fails the flow run when a flight failed, and carries what the others did."""

    def __init__(self, summary: jobs.RunSummary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return "; ".join(map(str, self.summary.errors))


@contextmanager
def using(settings: Settings) -> Iterator[None]:
    token = _settings.set(settings)
    try:
        yield
    finally:
        _settings.reset(token)


def _is_worth_retrying(_task: Any, _task_run: Any, state: Any) -> bool:
    return isinstance(state.data, Exception) and db.is_passing_fault(state.data)


class PrefectRunner:
    def __init__(self) -> None:
        self.settings = _settings.get() or load_settings()

    def _task(self, step: Callable[..., T], label: str = "") -> Task[..., T]:
        return Task(
            step,
            task_run_name=f"{step.__name__} {label}".strip().replace("{", "{{").replace("}", "}}"),
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self.settings.retries,
            retry_delay_seconds=self.settings.retry_delays or None,
            retry_condition_fn=_is_worth_retrying,
        )

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        label = " ".join(argument.name for argument in arguments if isinstance(argument, Path))
        return self._task(step, label)(*map(quote, (self.settings, *arguments)))

    def map(self, step: Callable[..., T], items: Sequence[Any], *shared: Any) -> Iterator[T | Exception]:
        for item in items:
            try:
                yield self._task(step, str(item))(*map(quote, (self.settings, *shared, item)))
            except Exception as error:
                yield error


@flow(name="seatline-ingest", persist_result=False)
def ingest(paths: list[Path]) -> list[FileReport]:
    """Load files, or folders of them."""
    return list(jobs.ingest(PrefectRunner(), paths))


@flow(name="seatline-nightly", persist_result=False)
def nightly(as_of: date | None = None, inputs: list[Path] | None = None) -> jobs.RunSummary:
    """Ingest, fit, optimise and publish. The as-of date defaults to the day the run was scheduled for."""
    runner = PrefectRunner()
    summary = jobs.nightly(
        runner, as_of or runner.settings.date_at(flow_run.scheduled_start_time), inputs or []
    )
    if summary.errors:
        raise RunFailed(summary)
    return summary
