"""The days on which seatline's own limits left a class no seat: closures, if the limits were obeyed."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

import db
from db.results import limit_closures, publications
from forecasting import Closures
from forecasting.history import NO_DATE
from pipeline.inventory.earlier_limits import limits_of
from pipeline.inventory.flight import Flight


@dataclass(frozen=True)
class Spent:
    """What the limits published as of `since` closed, up to a later date."""

    since: date
    closures: Closures


def spent_by(connection: db.Connection, flight: Flight, as_of: date) -> Spent | None:
    """A departure that has just left counts too: its last days are those on which most closes."""
    in_force = limits_of(connection, flight, publications.last_published(connection, flight.name))
    if in_force is None or in_force.as_of >= as_of:
        return None
    # A run in the course of a day has taken that day's first sales off its limits already.
    counted = np.maximum(np.nan_to_num(in_force.booked - flight.seats_booked(in_force.as_of)), 0)
    days = np.datetime64(in_force.as_of), np.datetime64(as_of)
    return Spent(in_force.as_of, closed_by_limits(flight, in_force.limit, in_force.fare, *days, counted))


def closed_by_limits(
    flight: Flight,
    limit: np.ndarray,
    fare: np.ndarray,
    since: np.datetime64,
    until: np.datetime64,
    counted: np.ndarray | None = None,
) -> Closures:
    """An ODF is closed from the day its own or a dearer class's limit is used up, until the next limits.

    `limit` and `fare` are [D, J], NaN where nothing was published. `counted` are the seats sold from
    `since` on that the limits allow for already.
    """
    departure, odf = np.nonzero(~np.isnan(limit))
    od = flight.od
    order = np.lexsort((odf, -fare[departure, odf], od[odf], departure))
    departure, odf = departure[order], odf[order]
    nest = departure * len(od) + od[odf]
    first, end = np.searchsorted(nest, nest), np.searchsorted(nest, nest, "right")
    position = np.full(limit.shape, len(nest))
    position[departure, odf] = np.arange(len(nest))

    rows = flight.bookings.where(
        (flight.bookings.booking_date >= since) & (flight.bookings.booking_date < until)
    )
    closed_from = np.where(limit[departure, odf] == 0, since, until)
    for day in np.unique(rows.booking_date):
        held = rows.where((rows.booking_date <= day) & ~(rows.cancel_date <= day))
        sold = np.bincount(position[held.departure, held.odf], held.seats, len(nest) + 1)[:-1]
        before = np.append(0, np.cumsum(sold if counted is None else sold - counted[departure, odf]))
        used_up = np.append(0, np.cumsum(before[end] - before[:-1] >= limit[departure, odf]))
        closed_from = np.where(used_up[1:] > used_up[first], np.minimum(closed_from, day), closed_from)
    closed_to = np.minimum(until - 1, flight.departure_dates[departure])
    return Closures(departure, odf, closed_from, closed_to).where(closed_from <= closed_to)


def applied_closures(connection: db.Connection, flight: Flight, as_of: date) -> Closures:
    """Every closure that published limits made before `as_of`."""
    recorded = flight.closures_from(limit_closures.read_limit_closures(connection, flight.name))
    spent = spent_by(connection, flight, as_of)
    rows = Closures.joined([recorded, spent.closures]) if spent else recorded
    # One that lasted to the eve is still running, whether or not a later run has lengthened it since.
    day = np.datetime64(as_of)
    rows = _unbroken(rows.where(rows.closed_from < day))
    return replace(rows, closed_to=np.where(rows.closed_to < day - 1, rows.closed_to, NO_DATE))


def _unbroken(rows: Closures) -> Closures:
    """With each closure that starts the day after another ends joined to it, as they are when stored."""
    rows = rows.where(np.lexsort((rows.closed_from, rows.odf, rows.departure)))
    goes_on = np.zeros(len(rows), bool)
    goes_on[1:] = (
        (np.diff(rows.departure) == 0)
        & (np.diff(rows.odf) == 0)
        & (rows.closed_from[1:] == rows.closed_to[:-1] + 1)
    )
    return replace(rows.where(~goes_on), closed_to=rows.closed_to[~np.roll(goes_on, -1)])


def store_limit_closures(connection: db.Connection, flight: Flight, spent: Spent | None) -> None:
    if spent is None:
        return
    rows, id_of = spent.closures, pd.Series(flight.odf_ids.index, flight.odf_ids.to_numpy())
    frame = pd.DataFrame(
        {
            "odf_id": id_of[rows.odf].to_numpy(np.int64),
            "departure_date": flight.departure_dates[rows.departure],
            "closed_from": rows.closed_from,
            "closed_to": rows.closed_to,
        }
    )
    limit_closures.add_limit_closures(connection, flight.name, spent.since, frame)
