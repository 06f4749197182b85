"""Who of those booked, and of those still to book, will fly: the show model applied to some departures."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting import ShowModel
from forecasting.calendar_effects import weekday_of
from pipeline.forecast.demand import Theta
from pipeline.forecast.history import model_columns, priced_odfs
from pipeline.inventory.flight import Flight
from pipeline.inventory.seats import Seats


@dataclass(frozen=True)
class Turnout:
    """P departures of a pool, with K ODFs and L legs."""

    model: ShowModel
    days_left: np.ndarray  # [P]
    staying_new: np.ndarray  # [P, K] the chance that a seat booked today is never cancelled
    staying: np.ndarray  # [P, L] the same for a seat that the leg holds now
    staying_last: np.ndarray  # [P, L] and for one that it will hold on the morning of departure
    showing: np.ndarray  # [P, L] the chance that a seat not cancelled is used
    demand: np.ndarray  # [P, K] θ's mean, or 0 where nothing is on sale, with the journeys' of each class


def turnout_of(flight: Flight, seats: Seats, by_age: np.ndarray, theta: Theta, as_of: date) -> Turnout:
    """`by_age` [P, K, ages] says how long the seats have been held. A class with no fare is taken to fly."""
    model, uses, priced = theta.shows, seats.pool.incidence, priced_odfs(flight)
    column = model_columns(flight, seats.pool)
    is_known, days_left = priced[column] == seats.pool.odfs, flight.days_left(seats.departures, as_of)
    lead = np.minimum(days_left, len(model.staying_new) - 1)
    weekday = weekday_of(flight.departure_dates[seats.departures])
    new, by_band, last, showing = (
        np.where(is_known, each[..., column], 1)
        for each in (
            model.staying_new[lead],
            model.staying[:, lead],
            model.staying[1:, 0].mean(axis=0),
            model.showing[weekday],
        )
    )
    stays = (np.einsum("pka,apk->pk", by_age, by_band) + 1e-6 * new) / (by_age.sum(axis=2) + 1e-6)
    demand = np.nan_to_num(theta.mean[seats.cells] + 0 * flight.fares[seats.cells])
    if through := theta.through(flight, seats):
        demand += through.by_odf(through.mean, demand.shape[1])
    held, mix = seats.held + 1e-6 * (demand + 1e-6), seats.held * stays + demand + 1e-9

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.minimum(((weights * values) @ uses + 1e-15) / (weights @ uses + 1e-15), 1)

    staying = mean(stays, held)
    staying_last = np.where(days_left[:, None] > 0, np.maximum(mean(last, mix), staying), staying)
    return Turnout(model, days_left, new, staying, staying_last, mean(showing, mix), demand)
