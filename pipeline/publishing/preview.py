"""A dry run: the limits that a run would publish, beside those in force."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

import db
from db import publications, solutions
from db.runs import Note
from db.solutions import Solutions
from pipeline.console import track
from pipeline.control.solve import solve
from pipeline.errors import RunError
from pipeline.forecast.demand import forecast
from pipeline.inventory.flight import ODF_COLUMNS, Flight, as_days
from pipeline.inventory.stock import read_inventory
from pipeline.publishing.plan import plan_flights
from pipeline.publishing.review import review
from pipeline.settings import Settings

COLUMNS = ["flight", "departure_date", *ODF_COLUMNS, "published_limit", "new_limit"]


@dataclass
class Preview:
    changes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    limit_count: int = 0
    notes: list[Note] = field(default_factory=list)


def preview_run(connection: db.Connection, settings: Settings, as_of: date, flight: str | None) -> Preview:
    """Sees whatever the connection has stored and not committed. A limit is NaN where there is none."""
    plan, preview, parts = plan_flights(connection, as_of, flight), Preview(), []
    if plan.why_nothing:
        preview.notes.append(Note("warning", None, f"nothing to do: {plan.why_nothing}"))
    if plan.published_as_of and as_of < plan.published_as_of:
        message = f"limits as of {plan.published_as_of} are in force and would stay: the run writes history"
        preview.notes.append(Note("warning", None, message))
        return preview
    preview.notes += [Note("warning", None, message) for message in plan.warnings]
    for name in track(plan.flights, len(plan.flights), "Flights"):
        try:
            inventory = read_inventory(connection, name, as_of, is_today=as_of == settings.today())
            fit = forecast(connection, settings, inventory)
            solved = solve(settings, inventory, fit)
        except (RunError, ArithmeticError, ValueError) as error:
            preview.notes.append(Note("error", name, db.describe_fault(error)))
            continue
        preview.notes += [
            Note("warning", name, message) for message in review(inventory, fit, solved).warnings
        ]
        preview.limit_count += len(solved.solutions.limits)
        parts.append(_changes(connection, inventory.flight, solved.solutions))
    if parts:
        preview.changes = pd.concat(parts, ignore_index=True)
    return preview


def _changes(connection: db.Connection, flight: Flight, solved: Solutions) -> pd.DataFrame:
    key = ["departure_date", "odf"]
    old = solutions.read_run_limits(
        connection, flight.name, publications.published_as_of(connection, flight.name) or date.min
    )
    old = old.assign(odf=flight.odf_ids[old["odf_id"]].to_numpy())[
        as_days(old["departure_date"]) >= np.datetime64(solved.as_of)
    ]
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
