"""`network`: ODs share the seats, and a class sells while its fare covers its legs' bid prices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimizer import SharedLimits
from optimizer.network import Products, Programmes, limits_under
from optimizer.shared_seats import Departure
from pipeline.control.problem import PoolLimits, Problem, solve_each
from pipeline.control.reading import Reading, Reasons
from pipeline.forecast.journeys import STRETCHES
from pipeline.text import count_of

ODS_OWN_SEATS = False
# The variance that ODFs share is doubt about the departure's level, which later runs learn and answer. Priced
# in full, as if it were large parties, it sells scarce seats too cheaply. Left out, it guards plentiful ones.
_SHARED_COUNTS = 0.25


def solve(problem: Problem) -> PoolLimits:
    own = _programmes(problem)
    if problem.theta.is_for_rounds:  # its prices wait for its neighbours'
        return replace(PoolLimits.closed(problem), programmes=own)
    if problem.through and (journeys := problem.theta.journeys):
        tables = own.with_more(problem.through.at_midday).tables(
            journeys.start(problem.flight, problem.seats)
        )
    else:
        tables = own.tables()

    def solve_row(row: int) -> SharedLimits:
        departure = Departure.checked(*problem.products(row), *problem.open_demand(row))
        return limits_under(departure, tables[row])

    return replace(solve_each(problem, solve_row), programmes=own)


def _programmes(problem: Problem) -> Programmes:
    """θ's mean is spread over the days left along the forecast booking curve."""
    seats, model, uses = problem.seats, problem.theta.model, problem.seats.pool.incidence
    surviving = model.surviving(np.arange(-1, len(model.rate)))[:, problem.in_model[1]]
    count, width = problem.fares.shape
    demand, (variance, freed) = np.zeros((count, len(STRETCHES), width)), np.zeros((2, count, width))
    for row, own in enumerate(problem.on_sale):
        mean, variance[row, own] = problem.capped_demand(row)
        curve = problem.curve(row)[:, own]
        daily = curve * (mean / curve.sum(axis=0))
        if problem.theta.journeys or problem.theta.is_for_rounds:  # as the journeys' demand is
            daily[0] /= 2 - problem.is_at_midday[own]
            variance[row, own] *= daily.sum(axis=0) / np.maximum(mean, 1e-300)
        by_lead = np.add.reduceat(daily[::-1], STRETCHES[len(daily) > STRETCHES])
        demand[row, -len(by_lead) :][:, own] = by_lead[::-1]
        freed[row, own] = _freed_in_time(surviving[: len(daily) + 1, own][::-1], daily.sum(axis=1))
    fares = np.where(problem.on_sale, problem.fares, 0)[:, None]
    return Programmes(
        seats.left,
        np.rint((seats.held * freed) @ uses).astype(np.int64),
        _SHARED_COUNTS * problem.shared,
        Products(uses.T > 0, fares, demand, variance, np.zeros(variance.shape)),
    )


def _freed_in_time(surviving: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """[J] The share of today's bookings that will be cancelled, each weighted by the demand still to come.

    A seat that comes back can be sold only to those who ask later. Takes the share that will fly of the seats
    held at the start of each day and after departure [N + 1, J], and each day's demand [N].
    """
    cancelled = -np.diff(surviving[0] / surviving, axis=0)
    later = 1 - np.cumsum(demand) / (demand.sum() + 1e-12)
    return np.maximum(later @ cancelled, 0)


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
