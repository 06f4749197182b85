"""What a run should say about a flight's inputs. None of it stops the flight from being solved."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from forecasting import Bookings, Closures
from pipeline.inventory.flight import Flight
from pipeline.text import count_of


def flight_warnings(flight: Flight, as_of: date, booked: np.ndarray) -> list[str]:
    is_upcoming = flight.departure_dates >= np.datetime64(as_of)
    checks = (check_fares, check_unplaced_bookings)
    return [message for check in checks for message in check(flight, is_upcoming, booked)]


def some_departures(flight: Flight, mask: np.ndarray) -> str:
    return f"{count_of(int(mask.sum()), 'upcoming departure')} (first {flight.departure_dates[mask][0]})"


def _odf(flight: Flight, cells: np.ndarray) -> str:
    return flight.describe(np.argwhere(cells)[0, 1])


def check_fares(flight: Flight, is_upcoming: np.ndarray, booked: np.ndarray) -> Iterator[str]:
    has_fare = ~np.isnan(flight.fares)
    unpriced = is_upcoming & flight.is_scheduled & ~has_fare.any(axis=1)
    if unpriced.any():
        yield f"no fare is valid on {some_departures(flight, unpriced)}, so no limits there: ingest fares"
    cells = (is_upcoming & ~unpriced)[:, None] & flight.is_routed & ~has_fare & (booked > 0)
    if cells.any():
        yield (
            f"{count_of(int(booked[cells].sum()), 'seat')} booked in classes with no fare, such as "
            f"{_odf(flight, cells)}, on {some_departures(flight, cells.any(axis=1))}: the seats are taken, "
            "the classes get no limit"
        )


def check_unplaced_bookings(flight: Flight, is_upcoming: np.ndarray, booked: np.ndarray) -> Iterator[str]:
    cells = is_upcoming[:, None] & ~flight.is_routed & (booked > 0)
    if cells.any():
        yield (
            f"{count_of(int(booked[cells].sum()), 'seat')} booked on a date, cabin or OD that is not in the "
            f"schedule, such as {_odf(flight, cells)}, on {some_departures(flight, cells.any(axis=1))}: "
            "they take no seat"
        )


def missing_snapshots(flight: Flight, as_of: date, *, is_today: bool) -> Iterator[str]:
    is_unknown = flight.seats_presumed(as_of, is_today=is_today).sum(axis=1) > 0
    if is_unknown.any():
        yield (
            f"no snapshot yet for {some_departures(flight, is_unknown)}, so their seats booked are unknown. "
            "They are "
            "taken to hold what the last flown departures held as far out: ingest their snapshots"
        )


def sales_inside_closures(flight: Flight, as_of: date) -> Iterator[str]:
    """Bookings dated on a day that the airline's own records call closed."""
    day = np.datetime64(as_of)
    closures = flight.closures.known(day)
    if not len(closures):
        return
    rows = flight.bookings.known(day)

    def point(of: Bookings | Closures, dates: np.ndarray) -> np.ndarray:
        return ((of.departure * len(flight.odfs) + of.odf) << 32) + dates.astype(np.int64)

    starts = np.sort(point(closures, closures.closed_from))
    ends = np.sort(point(closures, np.where(np.isnat(closures.closed_to), day, closures.closed_to)))
    sales = np.sort(point(rows, rows.booking_date))
    inside = sales[np.searchsorted(starts, sales, "right") > np.searchsorted(ends, sales)]
    if len(inside):
        departure, odf = divmod(int(inside[-1] + (1 << 31)) >> 32, len(flight.odfs))
        yield (
            f"{count_of(len(inside), 'booking')} dated inside a closure, such as {flight.describe(odf)} on "
            f"{flight.departure_dates[departure]}: kept, with their seats"
        )


def snapshot_spikes(flight: Flight) -> Iterator[str]:
    if flight.snapshots and flight.snapshots.implied and len(spikes := flight.snapshots.implied.spikes):
        last = spikes.loc[spikes["day"].idxmax()]
        yield (
            f"{count_of(len(spikes), 'snapshot')} doubled and fell back, an extraction fault that is "
            "left out. "
            f"The latest: {last['total']} seats on {np.datetime64(int(last['day']), 'D')} for "
            f"{flight.describe(last['odf'])} on {flight.departure_dates[last['departure']]}"
        )
