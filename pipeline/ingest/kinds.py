"""The kinds of input file."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.ingest import columns, loaders
from pipeline.ingest.override_files import load_overrides


@dataclass(frozen=True)
class Kind:
    name: str
    columns: Sequence[columns.Column]
    load: loaders.Loader


# In the order of loading: the later ones are checked against the schedule and the fares.
KINDS = (
    Kind("schedule", columns.SCHEDULE, loaders.load_schedule),
    Kind("fares", columns.FARES, loaders.load_fares),
    Kind("bookings", columns.BOOKINGS, loaders.load_bookings),
    Kind("snapshots", columns.SNAPSHOTS, loaders.load_snapshots),
    Kind("closures", columns.CLOSURES, loaders.load_closures),
    Kind("events", columns.EVENTS, loaders.load_events),
    Kind("overrides", columns.OVERRIDES, load_overrides),
)
