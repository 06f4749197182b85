"""Each policy's limits for some departures of a pool. Runs, backfills and backtests all come here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from db.overrides import Override
from forecasting import DemandModel
from optimizer import SharedLimits, bounded_limits, emsrb_limits, network_limits, solve_departures
from optimizer.shared_seats import Departure
from pipeline.control.overrides.applying import bounds_of
from pipeline.forecast.demand import Theta
from pipeline.forecast.history import priced_odfs
from pipeline.inventory.flight import Flight, Pool
from pipeline.settings import Policy

_DAYS_TO_SELL_AGAIN = 3  # a seat freed later than this before departure is not counted on


@dataclass(frozen=True)
class PoolLimits:
    """[P, K] over departures and the pool's ODFs; zero where an ODF is not on sale."""

    on_sale: np.ndarray
    booking_limit: np.ndarray
    protection_level: np.ndarray
    od_allocation: np.ndarray
    leg_prices: np.ndarray  # [P, L]
    bid_prices: dict[int, list[np.ndarray]] = field(default_factory=dict)  # by row, then leg
    conflicts: dict[tuple[int, int, int], str] = field(default_factory=dict)  # as in `Bounds`

    def set_row(self, row: int, solved: SharedLimits) -> None:
        for name in ("booking_limit", "protection_level", "od_allocation"):
            getattr(self, name)[row, self.on_sale[row]] = getattr(solved, name)
        self.leg_prices[row] = solved.leg_prices
        if solved.bid_prices:
            self.bid_prices[row] = solved.bid_prices


def pool_limits(
    policy: Policy,
    flight: Flight,
    pool: Pool,
    departures: np.ndarray,
    left: np.ndarray,
    held: np.ndarray,
    theta: Theta,
    as_of: date,
    overrides: Sequence[Override] = (),
) -> PoolLimits:
    """`departures` are positions in the flight, with `left` [P, L] seats unsold and `held` [P, K] booked.

    The overrides' floors and caps are applied here. Their factors must be in `theta` already.
    """
    cells = np.ix_(departures, pool.odfs)
    fares, mean, variance = flight.fares[cells], theta.mean[cells], theta.variance[cells]
    on_sale = ~np.isnan(fares) & ~np.isnan(mean)
    bounds = bounds_of(overrides, flight, pool, departures, left, is_partitioned=policy == "partitioned")
    if policy == "partitioned":
        whole = solve_departures(left, pool.first_leg, pool.last_leg, fares, mean, variance, on_sale=on_sale)
        result = PoolLimits(
            on_sale, whole.booking_limit, whole.protection_level, whole.od_allocation, whole.leg_prices
        )
        is_outside = (whole.booking_limit < bounds.floor) | (whole.booking_limit > bounds.cap)
        for row in np.flatnonzero((is_outside & on_sale).any(axis=1)).tolist():
            values = (each[row] for each in (fares, mean, variance, bounds.floor, bounds.cap))
            per_odf = pool.first_leg, pool.last_leg, *values
            result.set_row(row, bounded_limits(left[row], *(each[on_sale[row]] for each in per_odf)))
        return replace(result, conflicts=bounds.conflicts)

    limits = np.zeros((3, *fares.shape), np.int64)
    result = PoolLimits(on_sale, limits[0], limits[1], limits[2], np.zeros(left.shape), {}, bounds.conflicts)
    mean, variance = mean * (bounds.cap > 0), variance * (bounds.cap > 0)  # a closed class takes no seat
    classes = flight.odfs["fare_class"].to_numpy(str)[pool.odfs]
    column_in_model = np.searchsorted(priced_odfs(flight), pool.odfs)
    for row, (day, own) in enumerate(zip(flight.departure_dates[departures], on_sale, strict=True)):
        departure = left[row], pool.first_leg[own], pool.last_leg[own], fares[row, own]
        if policy == "emsrb":
            solved = emsrb_limits(*departure, mean[row, own], variance[row, own], classes[own])
        else:
            daily, freed = _over_time(theta.model, day, as_of, column_in_model[own], mean[row, own])
            returning = np.rint((held[row, own] * freed) @ pool.incidence[own])
            solved = network_limits(*departure, daily, variance[row, own], returning)
        bounded = np.clip(solved.booking_limit, bounds.floor[row, own], bounds.cap[row, own])
        if (bounded != solved.booking_limit).any():
            checked = Departure.checked(*departure, mean[row, own], variance[row, own])
            solved = checked.nested(bounded, solved.leg_prices, solved.bid_prices)
        result.set_row(row, solved)
    return result


def _over_time(
    model: DemandModel, day: np.datetime64, as_of: date, odfs: np.ndarray, mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """θ's mean spread over the days left, and the share of booked seats that is cancelled in good time."""
    days_left = int((day - np.datetime64(as_of)).astype(np.int64))
    curve = model.daily_means(np.array([day]))[0, days_left::-1][:, odfs] + 1e-12
    now, late = model.surviving(np.array([days_left, min(days_left, _DAYS_TO_SELL_AGAIN)]))[:, odfs]
    return curve * (mean / curve.sum(axis=0)), np.maximum(1 - now / late, 0)
