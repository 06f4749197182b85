"""The fit step: what a flight's stored inputs say about its demand, as of a date."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from forecasting import History, forecast_demand
from pipeline.flight import Flight

_DECIMALS = 6


@dataclass(frozen=True)
class Theta:
    """[D, J] over a `Flight`. NaN where there is no forecast."""

    mean: np.ndarray
    variance: np.ndarray
    method: np.ndarray


def fit_theta(flight: Flight, as_of: date) -> Theta | None:
    """None when the flight has no history."""
    priced = np.flatnonzero(~np.isnan(flight.fares).all(axis=0))
    rows = flight.bookings.where(np.isin(flight.bookings.odf, priced))
    is_offered = np.zeros(flight.fares.shape, dtype=bool)
    for pool in flight.pools:
        is_offered[pool.cells] = (pool.capacity == 0) @ pool.incidence.T == 0
    history = History(
        flight.odfs.iloc[priced],
        flight.departure_dates,
        is_offered[:, priced],
        replace(rows, odf=np.searchsorted(priced, rows.odf)),
    )
    forecast = forecast_demand(history, np.datetime64(as_of))
    if forecast is None:
        return None
    mean, variance = np.full((2, *flight.fares.shape), np.nan)
    mean[:, priced] = np.maximum(forecast.mean.round(_DECIMALS), 10.0**-_DECIMALS)
    variance[:, priced] = np.maximum(forecast.variance.round(_DECIMALS), mean[:, priced])
    return Theta(mean, variance, np.full(mean.shape, forecast.method, dtype=object))
