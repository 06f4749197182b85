"""Mean = ODF level × weekday factor × the share of the class's booking curve still to come."""

from dataclasses import dataclass

import numpy as np

from forecasting.history import History

_HALF_LIFE_DAYS = 90
_PRIOR_SEATS = 20.0  # weight of the flight's curve in a class's, and of 1 in a weekday factor


@dataclass(frozen=True)
class Forecast:
    """θ for [D, J]: seats still to be asked for, less those that will be cancelled again."""

    mean: np.ndarray
    variance: np.ndarray
    method: str


def forecast_demand(history: History, as_of: np.datetime64) -> Forecast | None:
    """θ from the departures flown before `as_of`, or None when they sold nothing."""
    dates, (count, width) = history.departure_dates, history.is_offered.shape
    flown = history.is_offered & (dates < as_of)[:, None]
    known = history.bookings.known(as_of)
    kept = known.where(np.isnat(known.cancel_date) & flown[known.departure, known.odf])
    if not len(kept.seats):
        return None
    sold = np.bincount(kept.departure * width + kept.odf, kept.seats, count * width).reshape(count, width)
    age = np.maximum((as_of - dates).astype(int), 0)
    weight = flown * 0.5 ** (age / _HALF_LIFE_DAYS)[:, None]
    level = ((weight * sold).sum(0) + 0.1) / (weight.sum(0) + 0.1)

    weekday = dates.astype(int) % 7
    by_weekday = [np.bincount(weekday, (weight * x).sum(1), 7) + _PRIOR_SEATS for x in (sold, level)]
    total = level * (by_weekday[0] / by_weekday[1])[weekday, None]

    lead = np.maximum((dates[kept.departure] - kept.booking_date).astype(int), 0)
    group = history.odfs.groupby(["cabin", "fare_class"]).ngroup().to_numpy()
    curves = np.zeros((group.max() + 1, lead.max() + 1))
    np.add.at(curves, (group[kept.odf], lead), kept.seats)
    curves += _PRIOR_SEATS * curves.sum(0) / curves.sum()
    to_come = curves.cumsum(1) / curves.sum(1, keepdims=True)
    mean = total * to_come[group, np.clip((dates - as_of).astype(int), 0, lead.max())[:, None]]

    # Variance = party × mean + spread × mean², by moments: parties arrive together, and some days are busy.
    party = (kept.seats**2).sum() / kept.seats.sum()
    spread = max((weight * ((sold - total) ** 2 - party * total)).sum() / (weight * total**2).sum(), 0.0)
    return Forecast(mean, party * mean + spread * mean**2, "booking_curve")
