"""Whether a file's rows make sense, and mean what they seem to. Those that kinds share are offered here."""

from pipeline.ingest.checks.rows import (
    DEPARTURE,
    DEPARTURE_CABIN,
    check_od_on_route,
    check_repeated_keys,
    check_route_known,
    check_scheduled,
)

__all__ = [
    "DEPARTURE",
    "DEPARTURE_CABIN",
    "check_od_on_route",
    "check_repeated_keys",
    "check_route_known",
    "check_scheduled",
]
