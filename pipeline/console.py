"""Progress and warnings, all on stderr. A terminal gets a bar; a log gets a line now and then."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 5.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the count done so far."""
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
