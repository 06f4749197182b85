"""Every table. A change here needs a migration; a test fails until the two agree."""

from db.tables import (
    hand_over,
    inputs,
    journeys,
    outcomes,
    overrides,
    reads,
    results,
    revenues,
    selling,
    trials,
    workbench,
)
from db.tables.base import metadata

__all__ = [
    "hand_over",
    "inputs",
    "journeys",
    "metadata",
    "outcomes",
    "overrides",
    "reads",
    "results",
    "revenues",
    "selling",
    "trials",
    "workbench",
]
