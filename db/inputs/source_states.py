"""How the last read of each source went, and where the next one starts."""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, select

from db.tables.reads import source_states


@dataclass(frozen=True)
class SourceState:
    """A row of `source_states`."""

    name: str
    bookmark: dict[str, Any] | None = None
    read_at: datetime | None = None
    read_for: date | None = None
    failure: str | None = None


def state_of(connection: Connection, name: str) -> SourceState:
    row = connection.execute(select(source_states).where(source_states.c.name == name)).first()
    return SourceState(**row._asdict()) if row else SourceState(name)


def store_state(connection: Connection, state: SourceState) -> None:
    connection.execute(source_states.delete().where(source_states.c.name == state.name))
    connection.execute(source_states.insert().values(asdict(state)))


def start_afresh(connection: Connection) -> None:
    """The stored bookings are no longer what the reads left, so every source's next read takes all."""
    connection.execute(source_states.update().values(bookmark=None))
