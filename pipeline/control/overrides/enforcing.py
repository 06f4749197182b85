"""Which orders bind a flight's published departures, whatever their solutions were solved with."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta

import numpy as np

import db
from db.inputs.flights import flights_departing
from db.results import publications, selling
from db.results.overrides import Override, Scope, read_overrides
from db.results.publication_log import holds, last_verdict, logged_flights
from pipeline.control.overrides.applying import AUTHORIZING, CAPPING, STOP_SALE, is_due, wide_closures
from pipeline.inventory.flight import Flight, as_days, load_flight


def last_review_date(connection: db.Connection, name: str, today: date) -> date:
    """The as-of date of the flight's last review. One after tomorrow was a slip."""
    entry = last_verdict(connection, name)
    return entry.as_of_date if entry and entry.as_of_date <= today + timedelta(days=1) else today


def enforce_at_once(
    connection: db.Connection, flight: str | None, today: date, action: str | None = None
) -> None:
    """After orders have changed, on one flight or on all. `action` is theirs, if they share one.

    Stops wait for no run. Nor do other orders while a flight is held, since its next run may be held too.
    """
    held = holds(connection) if action in (None, *CAPPING, *AUTHORIZING) else {}
    for name in (
        [flight]
        if flight
        else sorted({*logged_flights(connection), *flights_departing(connection, date.min)})
    ):
        if action in (None, STOP_SALE):
            publications.take_flight(connection, name)
            enforce_stops(connection, name, last_review_date(connection, name, today), today)
        if name in held:
            enforce_bounds(
                connection, load_flight(connection, name), last_review_date(connection, name, today), today
            )


def enforce_stops(connection: db.Connection, name: str, as_of: date, today: date) -> None:
    """A stop starts and is revoked by the calendar. It expires with the first run after its last day."""
    publications.take_flight(connection, name)
    stops = [
        each
        for each in read_overrides(connection, name)
        if each.action == STOP_SALE and (each.revoked_date or date.max) > today
    ]
    selling.set_orders(connection, name, _bound(connection, name, stops, as_of, today), are_stops=True)


def enforce_bounds(
    connection: db.Connection,
    flight: Flight,
    as_of: date,
    today: date | None,
    solved_with: Collection[int] = (),
) -> None:
    """The closures, caps and limits on overbooking in force as of a date, and with `today` today's too.

    An unconfirmed order that takes many departures off sale may be a slip, so it waits for the review.
    """
    publications.take_flight(connection, flight.name)
    orders = [
        each
        for each in read_overrides(connection, flight.name)
        if each.action in (*CAPPING, *AUTHORIZING) and each.id not in solved_with
    ]
    doubtful = {
        each.id
        for day in {as_of, today or as_of}
        for each in wide_closures(orders, flight, day)
        if not each.is_confirmed
    }
    if doubtful:
        doubtful -= selling.reviewed_overrides(connection, flight.name)
    sound = [each for each in orders if each.id not in doubtful]
    selling.set_orders(
        connection, flight.name, _bound(connection, flight.name, sound, as_of, today), are_stops=False
    )


def _bound(
    connection: db.Connection, name: str, orders: Iterable[Override], as_of: date, today: date | None
) -> Iterator[tuple[int, date]]:
    """Each order's id, with each published departure that it binds."""
    orders = [each for each in orders if each.is_in_force(as_of) or each.is_in_force(today or as_of)]
    if not orders:
        return
    days = as_days(selling.published_departures(connection, Scope(name))["departure_date"])
    for order in orders:
        is_bound = is_due(order.scope, days, as_of) & order.is_in_force(as_of)
        if today is not None and order.is_in_force(today):
            # Where runs are dated by hand, what is published may have left by the calendar.
            has_left = days < np.datetime64(today)
            is_stopped = is_due(order.scope, days, as_of) & (order.action == STOP_SALE)
            is_bound |= np.where(has_left, is_stopped, is_due(order.scope, days, today))
        yield from ((order.id, day) for day in days[is_bound].tolist())
