"""What no airline would mean.

Each check holds new inputs and limits against those in force, and names a cause.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

import db
from db.inputs import sources
from forecasting.gaps import due_by_booking_date
from pipeline.control.overrides.applying import MANY_DEPARTURES, wide_closures
from pipeline.control.overrides.wording import describe
from pipeline.control.solve import Solved
from pipeline.inventory.earlier_limits import EarlierLimits
from pipeline.inventory.flight import ODF_COLUMNS
from pipeline.inventory.seats import Seats
from pipeline.inventory.stock import Inventory
from pipeline.publishing.carrying import LARGEST_SWAP
from pipeline.text import count_of

_LARGEST_FARE_CHANGE = 5  # a deep sale is 75% off; a misplaced decimal mark is a factor of ten
_FEWEST_SEATS = 40  # a small cabin can grow by any factor, and a few bookings can vanish by chance
_LARGEST_FORECAST_RISE = 4  # over the busiest leg in force, which is in the high season already
_COLLAPSE = 0.2  # of the usual week's sales. The quietest real weeks keep about a third
_USUAL_WEEKS = 13


@dataclass(frozen=True)
class Change:
    connection: db.Connection
    inventory: Inventory
    old: EarlierLimits
    solved: Solved

    @cached_property
    def legs(self) -> pd.DataFrame:
        """The new legs, each with the columns of the one in force as `*_old`."""
        new, dates = self.solved.solutions, self.inventory.flight.departure_dates
        if new.legs.empty:
            return pd.DataFrame()
        position = np.searchsorted(dates, new.departures["departure_date"].to_numpy().astype("datetime64[D]"))
        legs, key = (
            new.legs.assign(departure=position[new.legs["departure"]]),
            ["departure", "cabin", "origin", "destination"],
        )
        return legs.merge(self.old.legs.drop_duplicates(key), how="left", on=key, suffixes=("", "_old"))

    def day(self, departure: int) -> date:
        return self.inventory.flight.departure_dates[departure].astype(date)


def _in(name: str | None) -> str:
    return f" (see {name})" if name else ""


def _is_far(new: np.ndarray, low: np.ndarray, high: np.ndarray, factor: float) -> np.ndarray:
    return ((new >= factor * high) & (new > 0)) | ((factor * new <= low) & (low > 0))


def fares_off(change: Change) -> str | None:
    """A departure that had no limits is held against the range of those that had."""
    flight, old = change.inventory.flight, change.old.fare
    rows = flight.upcoming(change.inventory.as_of)
    low, high = (np.where(np.isnan(old), ends.reduce(old), old)[rows] for ends in (np.fmin, np.fmax))
    cells = np.argwhere(_is_far(flight.fares[rows], low, high, _LARGEST_FARE_CHANGE))
    if not len(cells):
        return None
    row, odf = cells[0]
    fare = float(flight.fares[rows[row], odf])
    file = sources.of_fare(change.connection, flight.name, flight.odfs.loc[odf, ODF_COLUMNS].to_dict(), fare)
    return (
        f"the fare of {flight.describe(odf)} on {change.day(rows[row])} went from {low[row, odf]:,.2f} to "
        f"{fare:,.2f}, and {count_of(len(cells), 'fare')} in all changed that much{_in(file)}"
    )


def capacities_off(change: Change) -> str | None:
    """Any size that the cabin has among the limits in force passes, and so does a cancellation."""
    if (legs := change.legs).empty:
        return None
    sizes = change.old.legs[change.old.legs["capacity"] > 0].groupby("cabin")["capacity"]
    low, high = (legs["cabin"].map(each).to_numpy(float) for each in (sizes.min(), sizes.max()))
    seats = legs["capacity"].to_numpy()
    is_off = (
        _is_far(seats, low, high, LARGEST_SWAP)
        & (seats > 0)
        & (np.maximum(seats, low) >= _FEWEST_SEATS)
        & (high > 0)
    )
    if not is_off.any():
        return None
    leg = legs[is_off].iloc[0]
    file = sources.of_departure(change.connection, change.inventory.flight.name, change.day(leg["departure"]))
    was = leg["capacity_old"] if leg["capacity_old"] > 0 else high[is_off][0]
    return (
        f"the capacity of {leg['origin']}-{leg['destination']} on {change.day(leg['departure'])} went from "
        f"{was:,.0f} to {leg['capacity']:,} seats, and that of {count_of(is_off.sum(), 'leg')} in all "
        f"changed that much{_in(file)}"
    )


def feed_collapsed(change: Change) -> str | None:
    """Any week that ended since the limits in force.

    A feed that stopped for the whole fleet has its own alert.
    """
    inventory, as_of = change.inventory, np.datetime64(change.inventory.as_of)
    flight, feed = inventory.flight.known_at(inventory.as_of), inventory.feed
    flies = np.zeros(len(flight.departure_dates), bool)
    for pool in flight.pools:
        flies[pool.departures] |= pool.capacity.any(axis=1)
    end = feed.stale_since(inventory.as_of) or as_of
    rows = flight.bookings.known(end)
    if not len(rows := rows.where(flies[rows.departure])) or rows.booking_date.min() > end - 28:
        return None
    calendar, dates = np.arange(rows.booking_date.min(), end), flight.departure_dates
    curve = np.bincount(np.maximum((dates[rows.departure] - rows.booking_date).astype(np.int64), 0))
    unseen = [(e.start_date, e.end_date) for e in flight.events if e.ignore_history] + feed.holes(
        inventory.as_of
    )
    on_sale = dates[flies & (np.arange(len(dates)) >= rows.departure.min())]
    daily_due = due_by_booking_date(calendar, on_sale, curve[None], unseen)[0]
    daily = np.bincount((rows.booking_date - calendar[0]).astype(np.int64), minlength=len(calendar))
    ends, sold, due = (
        calendar[6:],
        np.convolve(daily, np.ones(7), "valid"),
        np.convolve(daily_due, np.ones(7), "valid"),
    )
    is_new = ends >= min(np.datetime64(change.old.as_of), end - 1)
    first = int(is_new.argmax()) if is_new.any() else 0
    usual = slice(max(first - 7 * _USUAL_WEEKS, 0), first)
    is_known = due[usual] > 0
    if is_known.sum() < 14:
        return None
    expected = due * np.median(sold[usual][is_known] / due[usual][is_known])
    is_low = is_new & (expected >= _FEWEST_SEATS) & (sold < _COLLAPSE * expected)
    if not is_low.any():
        return None
    week = np.flatnonzero(is_low)[-1]
    return (
        f"the booking feed has collapsed, with {sold[week]:,.0f} bookings in the week to {ends[week]} where "
        "about "
        f"{expected[week]:,.0f} are usual{_in(sources.newest(change.connection, 'bookings', 'snapshots'))}"
    )


def bookings_vanished(change: Change) -> str | None:
    if (legs := change.legs).empty:
        return None
    legs = legs[(legs["capacity"] > 0) & legs["seats_booked_old"].notna()]
    before, now = legs["seats_booked_old"].sum(), legs["seats_booked"].sum()
    if before - now < _FEWEST_SEATS or 2 * now > before:
        return None
    file = sources.newest(change.connection, "bookings", "snapshots")
    return f"the seats booked on its legs fell from {before:,.0f} to {now:,}{_in(file)}"


def forecast_beyond_reach(change: Change) -> str | None:
    if (legs := change.legs).empty:
        return None
    old = change.old.legs
    busiest = (old["seats_booked"] + old["mean"].astype(float)).groupby(old["cabin"]).max()
    total, most = legs["seats_booked"] + legs["mean"], legs["cabin"].map(busiest)
    is_far = (
        (total > _LARGEST_FORECAST_RISE * most)
        & (legs["mean"] > 2 * legs["capacity"])
        & (legs["capacity"] > 0)
    )
    if not is_far.any():
        return None
    at = total[is_far].idxmax()
    effects, overrides = change.solved.solutions.override_effects, change.inventory.overrides
    scaling = [
        each
        for each in overrides
        if each.action == "scale" and len(effects) and each.id in effects["override_id"].values
    ]
    source = (
        describe(scaling[-1])
        if scaling
        else sources.newest(change.connection, "bookings", "snapshots", "closures", "events")
    )
    return (
        f"the forecast for {legs['origin'][at]}-{legs['destination'][at]} on "
        f"{change.day(legs['departure'][at])} is "
        f"{total[at]:,.0f} seats, where none was above {most[at]:,.0f}{_in(source)}"
    )


def going_off_sale(change: Change) -> str | None:
    """Most ODs that were open and have seats lose their limits, or an unconfirmed override closes them."""
    inventory, flight = change.inventory, change.inventory.flight
    wide = wide_closures(inventory.overrides, flight, inventory.as_of)
    could_sell, is_open = np.zeros((2, *flight.fares.shape), bool)
    for pool in flight.pools:
        could_sell[pool.cells] = (Seats.of(pool, inventory.booked).left == 0) @ pool.incidence.T == 0
    could_sell[flight.departure_dates < np.datetime64(inventory.as_of)] = False
    for override, departures in wide.items():
        could_sell[departures] &= not override.is_confirmed
    for own in change.solved.pools:
        is_open[own.seats.cells] = own.limits.on_sale & (own.limits.bounds.cap > 0)
    by_od = np.eye(flight.od.max(initial=0) + 1)[flight.od]
    was_open = (could_sell & (change.old.limit > 0)) @ by_od > 0
    closes = was_open & (is_open @ by_od == 0)
    count = int(closes.any(axis=1).sum())
    if count < MANY_DEPARTURES or 2 * closes.sum() <= was_open.sum():
        return None
    source = sources.newest(change.connection, "fares", "schedule", "overrides")
    source = next((describe(each) for each in reversed(wide) if not each.is_confirmed), source)
    return f"most of the flight would go off sale, on {count_of(count, 'departure')}{_in(source)}"


CHECKS: dict[str, Callable[[Change], str | None]] = {
    "fares": fares_off,
    "capacity": capacities_off,
    "feed": feed_collapsed,
    "bookings": bookings_vanished,
    "forecast": forecast_beyond_reach,
    "off_sale": going_off_sale,
}
