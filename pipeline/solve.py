"""The optimise step: θ and seats left in, limits out, for many departures of a flight at once."""

from datetime import date

import numpy as np
import pandas as pd

from db.solutions import Solutions
from pipeline.demand import Theta
from pipeline.flight import Flight, Pool
from pipeline.policies import pool_limits
from pipeline.settings import Policy


def solve_flight(
    flight: Flight,
    as_of: date,
    departures: np.ndarray,
    booked: np.ndarray,
    theta: Theta | None,
    policy: Policy,
) -> Solutions:
    """Solve those of `departures` that have something on sale and a forecast for it."""
    no_frame = pd.DataFrame({"departure_date": []})
    if theta is not None:
        on_sale = ~np.isnan(flight.fares) & ~np.isnan(theta.mean)
        departures = departures[on_sale[departures].any(axis=1)]
    if theta is None or not len(departures):
        return Solutions(flight.name, as_of, flight.odfs, no_frame, no_frame, no_frame, no_frame)
    legs, limits, prices = [], [], []
    for pool in flight.pools:
        rows = np.flatnonzero(np.isin(pool.departures, departures) & on_sale[pool.cells].any(axis=1))
        if not len(rows):
            continue
        days = pool.departures[rows]
        cells = np.ix_(days, pool.odfs)
        taken = booked[cells] @ pool.incidence
        left = np.maximum(pool.capacity[rows] - taken, 0)
        solved = pool_limits(policy, flight, pool, days, left, theta, as_of)
        position = np.searchsorted(departures, days)
        seats = {"capacity": pool.capacity[rows], "seats_booked": taken, "seats_left": left}
        legs.append(_leg_rows(pool, position, {**seats, "leg_price": solved.leg_prices.round(4)}))
        values = {
            "fare": flight.fares[cells],
            "mean": theta.mean[cells],
            "variance": theta.variance[cells],
            "method": theta.method[cells],
            "booking_limit": solved.booking_limit,
            "protection_level": solved.protection_level,
            "od_allocation": solved.od_allocation,
        }
        limits.append(_limit_rows(pool, position, solved.on_sale, values))
        for row, tables in enumerate(solved.bid_prices):
            prices += [(position[row], pool.cabin, leg, table) for leg, table in enumerate(tables, start=1)]
    heads = pd.DataFrame({"departure_date": flight.departure_dates[departures], "policy": policy})
    bid_prices = pd.DataFrame(prices, columns=["departure", "cabin", "leg", "prices"])
    return Solutions(flight.name, as_of, flight.odfs, heads, pd.concat(legs), pd.concat(limits), bid_prices)


def _leg_rows(pool: Pool, position: np.ndarray, values: dict[str, np.ndarray]) -> pd.DataFrame:
    row, leg = np.indices(values["capacity"].shape).reshape(2, -1)
    stops = np.array(pool.stops)
    key = {"departure": position[row], "cabin": pool.cabin, "leg": leg + 1}
    ends = {"origin": stops[leg], "destination": stops[leg + 1]}
    return pd.DataFrame(key | ends | {name: value.ravel() for name, value in values.items()})


def _limit_rows(
    pool: Pool, position: np.ndarray, on_sale: np.ndarray, values: dict[str, np.ndarray]
) -> pd.DataFrame:
    row, column = np.nonzero(on_sale)
    key = {"departure": position[row], "odf": pool.odfs[column]}
    return pd.DataFrame(key | {name: value[on_sale] for name, value in values.items()})
