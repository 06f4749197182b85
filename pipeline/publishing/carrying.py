"""Stored limits carried forward to now: less the seats sold since, and within the seats that are left."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

import db
from db.results import publications, readings, solutions
from optimizer import od_span
from pipeline.control.policies import policy_named
from pipeline.inventory.flight import Flight, Pool, as_days
from pipeline.inventory.seats import Seats

# From a 50-seat turboprop to a 189-seat jet is less. The `availability` view draws the same line.
LARGEST_SWAP = 4


def close_what_is_gone(connection: db.Connection, flight: Flight, booked: np.ndarray) -> None:
    """Leave the limits in force alone, except on departures with a leg now cancelled, sold out or smaller."""
    ids = [
        solutions.store_carried(connection, id_, legs, limits)
        for id_, legs, limits, has_shrunk in _carried(
            connection, flight, booked, publications.in_force(connection, flight.name)
        )
        if has_shrunk
    ]
    publications.point_at(connection, flight.name, ids)


def carry_forward(connection: db.Connection, flight: Flight, booked: np.ndarray, heads: pd.DataFrame) -> None:
    """Put solutions in force as they stand now. `heads` are as `publications.in_force` gives them."""
    ids = [
        solutions.store_carried(connection, *each[:3]) for each in _carried(connection, flight, booked, heads)
    ]
    publications.point_at(connection, flight.name, ids)


def _carried(
    connection: db.Connection, flight: Flight, booked: np.ndarray, heads: pd.DataFrame
) -> Iterator[tuple[int, pd.DataFrame, pd.DataFrame, bool]]:
    """Each solution's id, its legs and limits as of now, and whether a leg has closed or lost seats."""
    heads = heads[np.isin(as_days(heads["departure_date"]), flight.departure_dates)]
    if heads.empty:
        return
    ids = heads["id"].tolist()
    all_legs = readings.read_legs(connection, ids).groupby("solution_id")
    all_limits = readings.read_limits(connection, ids)
    all_limits = all_limits.assign(odf=flight.odf_ids[all_limits["odf_id"]].to_numpy()).join(
        flight.odfs, on="odf"
    )
    all_limits = all_limits.sort_values(["fare", "fare_class"], ascending=[False, True]).groupby(
        "solution_id"
    )
    for head in heads.itertuples():
        departure = int(np.searchsorted(flight.departure_dates, np.datetime64(head.departure_date, "D")))
        old_legs, limits = all_legs.get_group(head.id), all_limits.get_group(head.id).copy()
        if limits["seats_booked"].isna().any():
            limits["seats_booked"] = flight.seats_booked(head.as_of_date.date())[departure, limits["odf"]]
        owns_seats, legs, parts = policy_named(head.policy).ODS_OWN_SEATS, [], []
        for cabin, rows in old_legs.groupby("cabin"):
            seats = _seats_now(flight, departure, rows, booked)
            allowed = rows["authorized_capacity"].fillna(rows["capacity"]).to_numpy(np.int64)
            allowed = np.where(
                seats.capacity[0] < rows["capacity"], np.minimum(allowed, seats.capacity[0]), allowed
            )
            rows = rows.assign(authorized_capacity=allowed)
            legs.append(
                rows.assign(
                    capacity=seats.capacity[0], seats_booked=seats.booked[0], seats_left=seats.left[0]
                )
            )
            parts.append(
                _limits_now(
                    limits[limits["cabin"] == cabin], replace(seats, capacity=allowed[None]), owns_seats
                )
            )
        new = pd.concat(legs).loc[old_legs.index]
        was_open = old_legs["seats_booked"] < old_legs["authorized_capacity"].fillna(old_legs["capacity"])
        is_full = new["seats_booked"] >= new["authorized_capacity"]
        has_shrunk = (new["capacity"] < old_legs["capacity"]) | (was_open & is_full)
        yield head.id, new, pd.concat(parts), bool(has_shrunk.any())


def _seats_now(flight: Flight, departure: int, legs: pd.DataFrame, booked: np.ndarray) -> Seats:
    """One cabin as it was solved, with today's bookings.

    A cancellation or a plausible smaller aircraft counts.
    """
    cabin, stops = legs["cabin"].iloc[0], (legs["origin"].iloc[0], *legs["destination"])
    spans = [
        (j, *span)
        for j, odf in enumerate(flight.odfs.itertuples())
        if odf.cabin == cabin and (span := od_span(stops, odf.origin, odf.destination))
    ]
    capacity = legs["capacity"].to_numpy(np.int64)
    for pool in flight.pools:
        if pool.cabin == cabin and departure in pool.departures:
            scheduled = dict(
                zip(pairwise(pool.stops), pool.capacity[pool.departures == departure][0], strict=True)
            )
            now = np.array(
                [scheduled.get(ends, seats) for ends, seats in zip(pairwise(stops), capacity, strict=True)]
            )
            capacity = np.where(
                (now == 0) | (LARGEST_SWAP * now > capacity), np.minimum(now, capacity), capacity
            )
    odfs, first_leg, last_leg = np.array(spans, np.int64).reshape(-1, 3).T
    return Seats.of(
        Pool(cabin, stops, np.array([departure]), capacity[None], odfs, first_leg, last_leg), booked
    )


def _limits_now(limits: pd.DataFrame, seats: Seats, ods_own_seats: bool) -> pd.DataFrame:
    """`limits` come dearest first.

    An OD that must give up seats takes them from its cheapest classes first.
    """
    column = np.searchsorted(seats.pool.odfs, limits["odf"])
    held, uses, left = seats.held[0, column], seats.pool.incidence[column], seats.left[0]
    sold, caps = held - limits["seats_booked"].to_numpy(np.int64), limits["cap"].to_numpy(float)
    limit = limits["booking_limit"].to_numpy(np.int64, copy=True)
    ods = [np.flatnonzero(seats.pool.span[column] == span) for span in np.unique(seats.pool.span[column])]
    for od in ods:
        allowed = np.fmin(limit[od] - np.cumsum(sold[od][::-1])[::-1], caps[od])
        limit[od] = np.maximum(np.minimum.accumulate(allowed), 0)
    tops = [od[0] for od in ods]
    wanted = limit[tops] @ uses[tops]
    protection, allocation = np.zeros((2, len(limit)), np.int64)
    for od in ods:
        shares = left * limit[od[0]] // np.maximum(wanted, 1) if ods_own_seats else left
        limit[od] = np.maximum(limit[od] - max(limit[od[0]] - shares[uses[od[0]] > 0].min(), 0), 0)
        protection[od], allocation[od] = -np.diff(limit[od], append=0), limit[od[0]]
    return limits.assign(
        booking_limit=limit, protection_level=protection, od_allocation=allocation, seats_booked=held
    )
