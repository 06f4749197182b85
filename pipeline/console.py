"""Progress and warnings, all on stderr. A terminal gets a bar; a log gets a line now and then."""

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


def say(message: str) -> None:
    if own := listener.get():
        own.say(message)
    else:
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the count done so far."""
    if own := listener.get():
        own.count(label, 0, total)
        yield lambda done: own.count(label, done, total)
        return
    if sys.stderr.isatty():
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
