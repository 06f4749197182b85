"""The publish step: store a flight's new limits, and put them in force unless held or history."""

from datetime import date
from typing import Literal

import db
from db.results import publication_log, publications, runs, selling, solutions, syncs
from db.results.overrides import read_overrides
from db.results.solutions import Solutions
from pipeline.control.overrides.enforcing import enforce_bounds, enforce_stops
from pipeline.forecast.journeys import JourneyForecast
from pipeline.inventory.flight import Flight, load_flight
from pipeline.inventory.limit_closures import store_limit_closures
from pipeline.inventory.run_inputs import Inventory
from pipeline.publishing.offers import store_offers
from pipeline.publishing.plan import withdraw_departed
from pipeline.publishing.restating import restate
from pipeline.publishing.review import Review
from pipeline.runs import Run
from pipeline.settings import Settings

Fate = Literal["published", "held", "history"]


def fate_of(run: Run, inventory: Inventory, review: Review, fleet_as_of: date | None) -> Fate:
    """`fleet_as_of` is the date of the fleet's newest limits. It counts for a flight that has none."""
    if not run.may_replace(inventory.in_force.as_of if inventory.in_force else fleet_as_of):
        return "history"
    return "held" if review.holds else "published"


def publish(
    connection: db.Connection,
    settings: Settings,
    run: Run,
    inventory: Inventory,
    solved: Solutions,
    review: Review,
    fleet_as_of: date | None,
    stand_ins: Solutions | None = None,
    forecast: bytes | None = None,
    journeys: JourneyForecast | None = None,
) -> Fate:
    """`stand_ins` are the limits for a held flight's new departures, and the forecasts are kept for syncs."""
    runs.check_running(connection, run.id)
    name, fate, depth = solved.flight, fate_of(run, inventory, review, fleet_as_of), settings.rollback_depth
    solutions.store_run(connection, run.id, solved, with_details=fate != "history")
    if publication_log.actions_on(connection, name, run.id):  # a retried step has met its own first try
        return fate
    if fate != "history":
        selling.store_unplaced(connection, name, inventory.unplaced)
        if forecast:
            syncs.store_forecast(
                connection, name, run.id, forecast, journeys.to_bytes() if journeys else None
            )
        if journeys:
            store_offers(connection, settings, run.id, name, journeys)
    if fate == "published":
        store_limit_closures(connection, inventory.flight, inventory.spent)
        put_in_force(connection, run.id, run.as_of, name)
        withdraw_departed(connection, max(run.as_of, fleet_as_of or run.as_of), run.today, name)
        apply_news(connection, run.as_of, run.today, inventory)
        publication_log.log(connection, name, run.id, "published", rollback_depth=depth)
    elif fate == "held":
        if stand_ins is not None:
            publications.point_at(connection, name, solutions.store_stand_ins(connection, run.id, stand_ins))
        solutions.keep_out_of_history(connection, run.id, name, run.as_of)
        apply_rule(connection, load_flight(connection, name), run.as_of, run.today)
        publication_log.log(
            connection, name, run.id, "held", list(review.holds), review.why_held, rollback_depth=depth
        )
    elif inventory.in_force and inventory.in_force.as_of == run.as_of:  # history shows the limits in force
        solutions.keep_out_of_history(connection, run.id, name, run.as_of)
    else:
        solutions.enter_history(connection, run.id, name, run.as_of)
    return fate


def put_in_force(connection: db.Connection, run_id: int, as_of: date, flight: str) -> None:
    ids = publications.of_run(connection, run_id, as_of, flight)["id"].tolist()
    publications.point_at(connection, flight, ids, withdraw_from=as_of)
    solutions.enter_history(connection, run_id, flight, as_of)


def apply_rule(connection: db.Connection, flight: Flight, as_of: date, today: date) -> None:
    """For solutions that are older than the facts: bind them to the orders in force, and restate them."""
    enforce_stops(connection, flight.name, as_of, today)
    enforce_bounds(connection, flight, as_of, today)
    restate(connection, flight.name, today, as_of, flight)


def apply_news(connection: db.Connection, as_of: date, today: date, inventory: Inventory) -> None:
    """New limits allow for everything but the stops, and what was stored while they were being solved."""
    name = inventory.flight.name
    enforce_stops(connection, name, as_of, today)
    known = {each.id for each in inventory.overrides}
    if any(each.id not in known for each in read_overrides(connection, name)):
        enforce_bounds(connection, inventory.flight, as_of, None, solved_with=known)
    if selling.flights_to_restate(connection, name):
        restate(connection, name, today, as_of)
