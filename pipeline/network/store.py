"""Where the network's steps find the database, and how they are run inside another step or a dry run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import db
from pipeline.runs import outcomes
from pipeline.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Store:
    rehearsal: db.Connection | None = None  # a dry run's one transaction. Else each step opens its own

    def reading(self, settings: Settings) -> AbstractContextManager[db.Connection]:
        return (
            nullcontext(self.rehearsal) if self.rehearsal else db.reading(db.open_database(settings.db_url))
        )

    def writing(self, settings: Settings) -> AbstractContextManager[db.Connection]:
        return (
            nullcontext(self.rehearsal) if self.rehearsal else db.writing(db.open_database(settings.db_url))
        )


@dataclass
class InlineRunner:
    """One step after another, in this process."""

    settings: Settings

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        return step(self.settings, *arguments)

    def map(self, step: Callable[..., T], items: Sequence[Any], *shared: Any) -> Iterator[T | Exception]:
        return outcomes([partial(self.call, step, *shared, item) for item in items])
