"""The kinds of input file, and how a header tells them apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.ingest import columns, loaders
from pipeline.ingest.reading import Header


@dataclass(frozen=True)
class Kind:
    name: str
    columns: Sequence[columns.Column]
    load: loaders.Loader

    def known(self, names: Sequence[str]) -> list[str]:
        return [column.name for column in self.columns if column.name in names]

    def missing(self, names: Sequence[str]) -> list[str]:
        return [
            column.name + (f" (or {column.alternative})" if column.alternative else "")
            for column in self.columns
            if column.is_required and column.name not in names and column.alternative not in names
        ]


# In the order of loading: bookings and closures are checked against the schedule.
KINDS = (
    Kind("schedule", columns.SCHEDULE, loaders.load_schedule),
    Kind("fares", columns.FARES, loaders.load_fares),
    Kind("bookings", columns.BOOKINGS, loaders.load_bookings),
    Kind("closures", columns.CLOSURES, loaders.load_closures),
    Kind("events", columns.EVENTS, loaders.load_events),
)


def tell_kind(path: Path, header: Header) -> Kind:
    """The kind that knows most of the columns.

    Having a kind's required columns is not enough: bookings that lack booking_date would pass for fares.
    """
    names, where = header.names, f"{path}, row {header.last_line}"
    kind = max(KINDS, key=lambda kind: (len(kind.known(names)), -len(kind.missing(names))))
    found = f"The header reads {','.join(names)[:300]!r}"
    if not kind.known(names):
        kinds = ", ".join(kind.name for kind in KINDS)
        raise InputError(f"{where}: not the comma-separated header of any kind of file ({kinds}). {found}")
    if missing := kind.missing(names):
        raise InputError(f"{where}: looks like {kind.name}, but has no column {', '.join(missing)}. {found}")
    if repeated := [name for name in kind.known(names) if names.count(name) > 1]:
        raise InputError(f"{where}, column {repeated[0]}: the header has it more than once")
    return kind
