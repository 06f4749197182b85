"""`network`: ODs share the seats, and a class sells while its fare covers its legs' bid prices."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from forecasting import DemandModel
from optimizer import (
    SharedLimits,
    network_limits,
)
from pipeline.control.problem import PoolLimits, Problem, solve_each
from pipeline.control.reading import Reading, Reasons
from pipeline.forecast.history import priced_odfs
from pipeline.text import count_of

ODS_OWN_SEATS = False

_DAYS_TO_SELL_AGAIN = 3  # a seat freed later than this before departure is not counted on


def solve(problem: Problem) -> PoolLimits:
    flight, seats = problem.flight, problem.seats
    column_in_model = np.searchsorted(priced_odfs(flight), seats.pool.odfs)

    def solve_row(row: int) -> SharedLimits:
        own, day = problem.on_sale[row], flight.departure_dates[seats.departures[row]]
        mean, variance = problem.open_demand(row)
        daily, freed = _over_time(problem.theta.model, day, problem.as_of, column_in_model[own], mean)
        returning = np.rint((seats.held[row, own] * freed) @ seats.pool.incidence[own])
        return network_limits(*problem.products(row), daily, variance, returning)

    return solve_each(problem, solve_row)


def _over_time(
    model: DemandModel, day: np.datetime64, as_of: date, odfs: np.ndarray, mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """θ's mean spread over the days left, and the share of booked seats that is cancelled in good time."""
    days_left = int((day - np.datetime64(as_of)).astype(np.int64))
    curve = model.daily_means(np.array([day]))[0, days_left::-1][:, odfs] + 1e-12
    now, late = model.surviving(np.array([days_left, min(days_left, _DAYS_TO_SELL_AGAIN)]))[:, odfs]
    return curve * (mean / curve.sum(axis=0)), np.maximum(1 - now / late, 0)


def reasons(reading: Reading) -> Reasons:
    return Reasons(_by_class(reading))


def _by_class(reading: Reading) -> Iterator[tuple[float, str]]:
    """The next seat's value is the sum of its legs' bid prices."""
    price, room = reading.own_legs["leg_price"].sum(), reading.own_legs["seats_left"].min()
    for row in reading.classes.itertuples():
        worth = f"The next seat's bid price is {price:,.2f}"
        if row.booking_limit == 0:
            yield price, f"{worth}, more than the fare of {row.fare:,.2f}."
        else:
            end = f"Prices rise as seats go, and pass the fare after {count_of(row.booking_limit, 'sale')}."
            end = "It may take every seat left." if row.booking_limit == room else end
            yield price, f"{worth}, and the fare of {row.fare:,.2f} covers that. {end}"
