"""How steps are carried out without a Prefect server. `pipeline.flows` has the other way."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

import db
from pipeline.console import warn
from pipeline.settings import Settings

T = TypeVar("T")


class Runner(Protocol):
    """Calls steps with the settings as first argument, again after a passing database fault."""

    settings: Settings

    def call(self, step: Callable[..., T], *arguments: Any) -> T: ...

    def map(self, step: Callable[..., T], items: Sequence[Any], *shared: Any) -> Iterator[T | Exception]:
        """`step(settings, *shared, item)` for each item, in order. A failure is yielded, not raised."""


def with_retries(step: Callable[..., T], settings: Settings, *arguments: Any) -> T:
    for delay in settings.retry_delays:
        try:
            return step(settings, *arguments)
        except db.DatabaseError as error:
            if not db.is_passing_fault(error):
                raise
            warn(f"{db.describe_fault(error)}; trying again in {delay:g} s")
            time.sleep(delay)
    return step(settings, *arguments)


class LocalRunner:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        return with_retries(step, self.settings, *arguments)

    def map(self, step: Callable[..., T], items: Sequence[Any], *shared: Any) -> Iterator[T | Exception]:
        for item in items:
            try:
                yield self.call(step, *shared, item)
            except Exception as error:
                yield error
