"""The publish step: store a flight's new limits, and put them in force unless held or history."""

from datetime import date
from typing import Literal

import db
from db.results import publications, runs, solutions
from db.results.solutions import Solutions
from pipeline.inventory.limit_closures import store_limit_closures
from pipeline.inventory.stock import Inventory
from pipeline.publishing.carrying import close_what_is_gone
from pipeline.publishing.plan import withdraw_departed
from pipeline.publishing.review import Review
from pipeline.runs import Run

Fate = Literal["published", "held", "history"]


def fate_of(run: Run, inventory: Inventory, review: Review, fleet_as_of: date | None) -> Fate:
    """`fleet_as_of` is the date of the fleet's newest limits. It counts for a flight that has none."""
    if not run.may_replace(inventory.in_force.as_of if inventory.in_force else fleet_as_of):
        return "history"
    return "held" if review.holds else "published"


def publish(
    connection: db.Connection,
    run: Run,
    inventory: Inventory,
    solved: Solutions,
    review: Review,
    fleet_as_of: date | None,
) -> Fate:
    runs.check_running(connection, run.id)
    name, fate = solved.flight, fate_of(run, inventory, review, fleet_as_of)
    solutions.store_run(connection, run.id, solved, with_details=fate != "history")
    if publications.has_entry(connection, name, run.id):  # a retried step has met its own first try
        return fate
    if fate == "published":
        store_limit_closures(connection, inventory.flight, inventory.spent)
        put_in_force(connection, run.id, run.as_of, name)
        withdraw_departed(connection, max(run.as_of, fleet_as_of or run.as_of), run.today, name)
        publications.log(connection, name, run.id, "published")
    elif fate == "held":
        solutions.keep_out_of_history(connection, run.id, name, run.as_of)
        close_what_is_gone(connection, inventory.flight, inventory.booked)
        publications.log(connection, name, run.id, "held", list(review.holds), review.why_held)
    elif inventory.in_force and inventory.in_force.as_of == run.as_of:  # history shows the limits in force
        solutions.keep_out_of_history(connection, run.id, name, run.as_of)
    else:
        solutions.enter_history(connection, run.id, name, run.as_of)
    return fate


def put_in_force(connection: db.Connection, run_id: int, as_of: date, flight: str) -> None:
    ids = publications.of_run(connection, run_id, as_of, flight)["id"].tolist()
    publications.point_at(connection, flight, ids, withdraw_from=as_of)
    solutions.enter_history(connection, run_id, flight, as_of)
