"""A dry run: the limits that a run would publish, beside those in force."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

import db
from db.results.runs import Note
from db.results.solutions import Solutions
from pipeline.console import track
from pipeline.control.solve import solve
from pipeline.errors import RunError
from pipeline.forecast.demand import forecast
from pipeline.inventory.flight import ODF_COLUMNS, as_days
from pipeline.inventory.stock import Inventory, read_inventory
from pipeline.publishing.plan import plan_flights
from pipeline.publishing.publish import fate_of
from pipeline.publishing.review import review
from pipeline.runs import Run
from pipeline.settings import Settings

COLUMNS = ["flight", "departure_date", *ODF_COLUMNS, "published_limit", "new_limit"]


@dataclass
class Preview:
    changes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    limit_count: int = 0
    notes: list[Note] = field(default_factory=list)


def preview_run(
    connection: db.Connection, settings: Settings, as_of: date, flight: str | None, publish: bool = False
) -> Preview:
    """Sees whatever the connection has stored and not committed. A limit is NaN where there is none."""
    run = Run.dated(as_of, settings.today(), publish)
    plan, preview, parts = plan_flights(connection, run, flight), Preview(), []
    if plan.why_nothing:
        preview.notes.append(Note("warning", None, f"nothing to do: {plan.why_nothing}"))
    preview.notes += [Note("warning", None, message) for message in plan.warnings]
    for name in track(plan.flights, len(plan.flights), "Flights"):
        try:
            inventory = read_inventory(connection, name, as_of, is_today=as_of == settings.today())
            fit = forecast(connection, settings, inventory)
            solved = solve(settings, inventory, fit)
        except (RunError, ArithmeticError, ValueError) as error:
            preview.notes.append(Note("error", name, db.describe_fault(error)))
            continue
        verdict = review(connection, inventory, fit, solved)
        if (fate := fate_of(run, inventory, verdict, plan.published_as_of)) != "history":
            held = [f"a run would hold it: {'; '.join(verdict.holds.values())}"] * (fate == "held")
            preview.notes += [Note("warning", name, message) for message in (*verdict.warnings, *held)]
            preview.limit_count += len(solved.solutions.limits)
            parts.append(_changes(inventory, solved.solutions))
    if parts:
        preview.changes = pd.concat(parts, ignore_index=True)
    return preview


def _changes(inventory: Inventory, solved: Solutions) -> pd.DataFrame:
    flight, key = inventory.flight, ["departure_date", "odf"]
    nothing = np.full(flight.fares.shape, np.nan)
    limit, fare = (
        (inventory.in_force.limit, inventory.in_force.fare) if inventory.in_force else (nothing, nothing)
    )
    cells = np.nonzero(~np.isnan(limit) & (flight.last_boarding >= np.datetime64(solved.as_of))[:, None])
    old = pd.DataFrame(
        {
            "departure_date": flight.departure_dates[cells[0]],
            "odf": cells[1],
            "fare": fare[cells],
            "booking_limit": limit[cells],
        }
    )
    new = old[:0]
    if len(solved.limits):
        new = solved.limits.join(solved.departures["departure_date"], on="departure")
    rows = old.merge(new, how="outer", on=key, suffixes=("_old", ""))
    rows = rows.rename(columns={"booking_limit_old": "published_limit", "booking_limit": "new_limit"})
    rows = rows[rows["published_limit"] != rows["new_limit"]].join(flight.odfs, on="odf")
    rows = rows.sort_values(["departure_date", *ODF_COLUMNS[:3], "fare"], ascending=[True] * 4 + [False])
    return rows.assign(flight=flight.name, departure_date=as_days(rows["departure_date"]).astype(date))[
        COLUMNS
    ]
