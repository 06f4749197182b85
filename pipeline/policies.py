"""Each policy's limits for some departures of a pool. Runs, backfills and backtests all come here."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from optimizer import emsrb_limits, network_limits, solve_departures
from pipeline.demand import Theta
from pipeline.flight import Flight, Pool
from pipeline.history import priced_odfs
from pipeline.settings import Policy


@dataclass(frozen=True)
class PoolLimits:
    """[P, K] over departures and the pool's ODFs; zero where an ODF is not on sale."""

    on_sale: np.ndarray
    booking_limit: np.ndarray
    protection_level: np.ndarray
    od_allocation: np.ndarray
    leg_prices: np.ndarray  # [P, L]
    bid_prices: list[list[np.ndarray]]  # by departure and leg; empty unless the policy has them


def pool_limits(
    policy: Policy,
    flight: Flight,
    pool: Pool,
    departures: np.ndarray,
    left: np.ndarray,
    theta: Theta,
    as_of: date,
) -> PoolLimits:
    """`departures` are positions in the flight, and `left` [P, L] their unsold seats."""
    cells = np.ix_(departures, pool.odfs)
    fares, mean, variance = flight.fares[cells], theta.mean[cells], theta.variance[cells]
    on_sale = ~np.isnan(fares) & ~np.isnan(mean)
    if policy == "partitioned":
        whole = solve_departures(left, pool.first_leg, pool.last_leg, fares, mean, variance, on_sale=on_sale)
        return PoolLimits(
            on_sale, whole.booking_limit, whole.protection_level, whole.od_allocation, whole.leg_prices, []
        )

    limits, leg_prices, bid_prices = np.zeros((3, *fares.shape), np.int64), np.zeros(left.shape), []
    classes = flight.odfs["fare_class"].to_numpy(str)[pool.odfs]
    column_in_model = np.searchsorted(priced_odfs(flight), pool.odfs)
    for row, (day, own) in enumerate(zip(flight.departure_dates[departures], on_sale, strict=True)):
        departure = left[row], pool.first_leg[own], pool.last_leg[own], fares[row, own]
        if policy == "emsrb":
            solved = emsrb_limits(*departure, mean[row, own], variance[row, own], classes[own])
        else:
            days_left = int((day - np.datetime64(as_of)).astype(np.int64))
            curve = theta.model.daily_means(day[None])[0, days_left::-1][:, column_in_model[own]] + 1e-12
            daily = curve * (mean[row, own] / curve.sum(axis=0))
            solved = network_limits(*departure, daily, variance[row, own])
            bid_prices.append(solved.bid_prices or [])
        limits[:, row, own] = solved.booking_limit, solved.protection_level, solved.od_allocation
        leg_prices[row] = solved.leg_prices
    return PoolLimits(on_sale, limits[0], limits[1], limits[2], leg_prices, bid_prices)
