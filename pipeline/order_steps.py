"""Putting an order into one flight's limits at once. It takes no run's lock, so it works during a run.

The flight is read, solved and published in one transaction. A run or a sync that read the flight before that,
and publishes after it, calls `follow_orders`, so that it does not take the order out of the limits again.
"""

from dataclasses import replace
from datetime import date
from importlib.metadata import version

import numpy as np

import db
from db.inputs import input_files
from db.results import publication_log, publications, runs, selling
from db.results.overrides import Override
from db.results.runs import Counts, Note
from pipeline.analyst.rows import rows_to_store
from pipeline.control.overrides.enforcing import last_review_date
from pipeline.inventory.flight import load_flight
from pipeline.publishing.amending import changed_departures, has_other_orders, publish_amendments
from pipeline.publishing.order_basis import Footing, footing_of
from pipeline.publishing.publish import apply_rule
from pipeline.publishing.review import review_sync
from pipeline.runs import Run
from pipeline.settings import Settings


def publish_order(settings: Settings, order: Override, start: date, name: str) -> list[Note]:
    """For an order that is stored or revoked from `start` on."""
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:  # the slowest read, during which others may still write
        stamp, flight = _stamp(connection, name), load_flight(connection, name)
    with db.writing(engine) as connection:
        publications.take_flight(connection, name)
        known = flight if _stamp(connection, name) == stamp else None
        footing = footing_of(connection, settings, name, start, order.scope.departure_to, flight=known)
        if footing.why_waiting or not footing.basis:
            today = settings.today()
            apply_rule(connection, footing.inventory.flight, last_review_date(connection, name, today), today)
            return [Note("warning", name, waiting_note(footing))]
        return _amend(connection, footing, _departures_for(connection, footing, order))


def _stamp(connection: db.Connection, name: str) -> object:
    """A flight's inputs change only with a file, and a run may number new ODFs."""
    return input_files.newest_ids(connection), publication_log.last_entry_id(connection, name)


def _departures_for(connection: db.Connection, footing: Footing, order: Override) -> np.ndarray:
    """A hold from a sync ends only if all that it was about passes the review."""
    if footing.basis and publication_log.held_run(connection, footing.inventory.flight.name):
        return changed_departures(connection, footing.inventory, footing.basis)
    return footing.to_solve(connection, order)


def waiting_note(footing: Footing) -> str:
    return (
        f"its limits are not solved again, since {footing.why_waiting}. New closures, caps and limits on "
        "overbooking bind them at once, and all else waits for a run that publishes"
    )


def follow_orders(connection: db.Connection, settings: Settings, name: str, start: date) -> None:
    footing = footing_of(connection, settings, name, start)
    if not footing.why_waiting and not publication_log.held_run(connection, name):
        own = footing.solvable
        _amend(connection, footing, own[has_other_orders(connection, footing.inventory)[own]])


def _amend(connection: db.Connection, footing: Footing, departures: np.ndarray) -> list[Note]:
    """It is recorded as a sync of these departures."""
    settings, inventory, today = footing.settings, footing.inventory, footing.settings.today()
    name = inventory.flight.name
    if not footing.basis or not (len(departures) or publication_log.held_run(connection, name)):
        return []
    solved = footing.solve(departures)
    verdict = review_sync(connection, inventory, solved, departures)
    rows = rows_to_store(settings, inventory, solved)
    record = {"flight": name, "is_for_order": True}
    run_id = runs.start_run(
        connection, "sync", today, version("seatline"), record, False, today, has_lock=False
    )
    bound = selling.read_orders(connection, name)  # on the departures that are left alone, these still bind
    is_elsewhere = ~bound["departure_date"].isin(inventory.flight.departure_dates[departures])
    held = publish_amendments(
        connection,
        replace(Run.dated(today, today), id=run_id),
        inventory,
        footing.basis,
        rows,
        verdict,
        settings.rollback_depth,
        still_binding=set(bound["override_id"][is_elsewhere]),
    )
    notes = [Note("warning", name, message) for message in verdict.warnings]
    notes += [Note("error", name, verdict.why_held)] * bool(held)
    counts = Counts() if held else Counts(1, len(rows.departures), len(rows.limits))
    runs.finish_run(connection, run_id, "failed" if held else "succeeded", counts, notes)
    return notes
