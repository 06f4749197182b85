"""Where the network's steps find the database."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import db
from pipeline.settings import Settings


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
