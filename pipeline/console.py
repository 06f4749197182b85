"""Progress and warnings, all on stderr. A terminal gets a bar; a log gets a line now and then."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 5.0


class Listener(Protocol):
    """Takes the place of stderr for a piece of work that somebody is watching elsewhere."""

    def say(self, message: str) -> None: ...

    def count(self, label: str, done: int, total: int | None) -> None: ...


listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
# Set while `serve` or `app` runs, by `runtime.logs`. It then takes the place of stderr.
log: logging.Logger | None = None
current_run: ContextVar[int | None] = ContextVar("current_run", default=None)


def say(message: str) -> None:
    tell("info", message)


def warn(message: str) -> None:
    tell("warning", message)


def tell(severity: str, message: str) -> None:
    """`severity` is info, warning or error."""
    log_only(severity, message)
    line = message if severity == "info" else f"{severity}: {message}"
    if own := listener.get():
        own.say(line)
    elif not log:
        print(line, file=sys.stderr, flush=True)


def log_only(severity: str, message: str) -> None:
    """For what a command shows in another way, or not at all."""
    if log:
        log.log(logging.getLevelNamesMapping()[severity.upper()], "%s", message)


@contextmanager
def in_run(run_id: int) -> Iterator[None]:
    """What is logged meanwhile carries the run's id."""
    token = current_run.set(run_id)
    try:
        yield
    finally:
        current_run.reset(token)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the count done so far."""
    if own := listener.get():
        own.count(label, 0, total)
        yield lambda done: own.count(label, done, total)
        return
    if sys.stderr.isatty() and not log:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
        with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    last_line = time.monotonic()

    def report(done: int) -> None:
        nonlocal last_line
        if done == total or time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            say(f"{label}: {done:,}" + (f" of {total:,}" if total else ""))
            last_line = time.monotonic()

    yield report


def track(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    with progress(label, total) as report:
        for done, item in enumerate(items, start=1):
            report(done)
            yield item


def track_several(items: Sequence[T], label: str) -> Iterable[T]:
    """One alone is over before a bar could tell anything."""
    return track(items, len(items), label) if len(items) > 1 else items
