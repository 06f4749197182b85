"""The review step: what must be said about a flight's new limits before they are published."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from db.solutions import Solutions
from pipeline.control.solve import Solved
from pipeline.forecast.demand import Fit
from pipeline.inventory.checks import flight_warnings, missing_snapshots
from pipeline.inventory.stock import Inventory
from pipeline.text import count_of


@dataclass(frozen=True)
class Review:
    warnings: list[str]


def review(inventory: Inventory, fit: Fit, solved: Solved) -> Review:
    inputs = flight_warnings(inventory.flight, inventory.as_of, inventory.booked)
    inputs += missing_snapshots(inventory.flight, inventory.as_of, is_today=inventory.is_today)
    return Review([*inputs, *fit.warnings, *_unmet_floors(solved.solutions)])


def _unmet_floors(solutions: Solutions) -> Iterator[str]:
    if len(effects := solutions.override_effects):
        for id_, rows in effects.dropna(subset="conflict").sort_values("departure").groupby("override_id"):
            first = np.datetime64(solutions.departures["departure_date"][rows["departure"].iloc[0]], "D")
            yield (
                f"the floor of override {id_} is not met on "
                f"{count_of(rows['departure'].nunique(), 'departure')}"
                f". On {first}, {rows['conflict'].iloc[0]}"
            )
