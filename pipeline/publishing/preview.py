"""A dry run: the limits that a run would publish, beside those in force."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

import db
from db import views
from db.results import publications
from db.results.exports import read_view
from db.results.runs import Note
from db.results.solutions import Solutions
from pipeline.console import track
from pipeline.control.overrides.enforcing import (
    enforce_bounds,
    enforce_stops,
    last_review_date,
    stopped_cells,
)
from pipeline.control.solve import solve
from pipeline.errors import RunError
from pipeline.forecast.demand import Fit, forecast
from pipeline.inventory.earlier_limits import as_published, limits_of
from pipeline.inventory.flight import ODF_COLUMNS, as_days, load_flight
from pipeline.inventory.run_inputs import Inventory, read_inventory
from pipeline.publishing.plan import plan_flights
from pipeline.publishing.publish import fate_of
from pipeline.publishing.restating import restate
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
    connection: db.Connection,
    settings: Settings,
    as_of: date,
    flight: str | None,
    publish: bool = False,
    fit_of: Callable[[Inventory], Fit | None] = lambda _: None,
) -> Preview:
    """Sees whatever the connection has stored and not committed. A limit is NaN where there is none.

    `fit_of` gives the forecast of a flight that does not stand alone.
    """
    run = Run.dated(as_of, settings.today(), publish)
    plan, preview, parts = plan_flights(connection, run, flight), Preview(), []
    if plan.why_nothing:
        preview.notes.append(Note("warning", None, f"nothing to do: {plan.why_nothing}"))
    preview.notes += [Note("warning", None, message) for message in plan.warnings]
    for name in track(plan.flights, len(plan.flights), "Flights"):
        try:
            inventory = read_inventory(connection, name, as_of, is_today=as_of == settings.today())
            fit = fit_of(inventory) or forecast(connection, settings, inventory)
            solved = solve(settings, inventory, fit)
        except (RunError, ArithmeticError, ValueError) as error:
            preview.notes.append(Note("error", name, db.describe_fault(error)))
            continue
        verdict = review(connection, inventory, fit, solved)
        if (fate := fate_of(run, inventory, verdict, plan.published_as_of)) != "history":
            held = [f"a run would hold it: {'; '.join(verdict.holds.values())}"] * (fate == "held")
            preview.notes += [Note("warning", name, message) for message in (*verdict.warnings, *held)]
            preview.limit_count += len(solved.solutions.limits)
            parts.append(_changes(connection, inventory, solved.solutions, run.today))
    if parts:
        preview.changes = pd.concat(parts, ignore_index=True)
    return preview


def preview_rule(
    connection: db.Connection, settings: Settings, names: Iterable[str], day: date, *, are_bounds: bool
) -> Preview:
    """What orders that the connection has stored or revoked do to the published limits, with no new solve."""
    preview, parts, today = Preview(), [], max(day, settings.today())
    for name in names:
        before = read_view(connection, views.published_limits, name)
        as_of, flight = last_review_date(connection, name, today), load_flight(connection, name)
        enforce_stops(connection, name, as_of, today)
        if are_bounds:
            enforce_bounds(connection, flight, as_of, today)
        restate(connection, name, settings.today(), flight=flight)
        after = read_view(connection, views.published_limits, name)
        rows = before.merge(after, on=views.KEY.split(), suffixes=("_old", ""))
        parts.append(moved(rows))
        preview.limit_count += len(after)
    if parts:
        preview.changes = pd.concat(parts, ignore_index=True)
    return preview


def _changes(connection: db.Connection, inventory: Inventory, solved: Solutions, today: date) -> pd.DataFrame:
    flight, key = inventory.flight, ["departure_date", "odf"]
    limit = fare = np.full(flight.fares.shape, np.nan)
    if in_force := limits_of(connection, flight, publications.in_force(connection, flight.name)):
        limit, fare = as_published(connection, flight, in_force.limit), in_force.fare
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
        departure = flight.departure_dates.searchsorted(as_days(new["departure_date"]))
        new["booking_limit"] *= ~stopped_cells(inventory.overrides, flight, solved.as_of, today)[
            departure, new["odf"]
        ]
    rows = old.merge(new, how="outer", on=key, suffixes=("_old", ""))
    return moved(rows.join(flight.odfs, on="odf").assign(flight=flight.name))


def moved(rows: pd.DataFrame) -> pd.DataFrame:
    """From rows with a `booking_limit_old` and a `booking_limit`."""
    rows = rows.rename(columns={"booking_limit_old": "published_limit", "booking_limit": "new_limit"})
    rows = rows[rows["published_limit"] != rows["new_limit"]]
    rows = rows.sort_values(["departure_date", *ODF_COLUMNS[:3], "fare"], ascending=[True] * 4 + [False])
    return rows.assign(departure_date=as_days(rows["departure_date"]).astype(date))[COLUMNS]
