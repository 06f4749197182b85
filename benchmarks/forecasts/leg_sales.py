"""What real flights' legs sold, by rolling origin, beside plain forecasts and seatline's.

Seats are taken never to fill, so that sales are demand. A leg's total is the seats booked on it from the
origin on and not cancelled. Where some days were not on sale, every forecast is for the other days only.
The plain forecasts are the mean sales at each lead time over:

- 4 weeks, 12 weeks: the departures flown in them. "same weekday" takes only that weekday's, over 4 weeks.
- last year: the five weeks around a year before. Until those have flown, the last 4 weeks.
- 4 weeks and last year: both of those together.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from forecasting import History, is_new
from forecasting.scoring import coverage
from forecasting.sell_up.offers import covered
from pipeline.forecast.demand import Forecaster, Theta
from pipeline.forecast.leg_totals import leg_totals
from pipeline.inventory.flight import Flight

PLAIN = ["4 weeks", "same weekday", "12 weeks", "last year", "4 weeks and last year"]
_HORIZON = 331


def plain_windows(days: np.ndarray, origin: int, day: int) -> list[np.ndarray]:
    """As PLAIN lists them."""
    recent, year = (origin - 28 <= days) & (days < origin), (abs(days - day + 364) <= 17) & (days < origin)
    weekday, quarter = recent & ((days - day) % 7 == 0), (origin - 84 <= days) & (days < origin)
    return [recent, weekday, quarter, year if year.any() else recent, recent | year]


class LegSales:
    """One flight with one pool. Arrays are [departure, lead time, leg]."""

    def __init__(self, flight: Flight, history: History, furthest: int = _HORIZON - 1) -> None:
        """The history's closures are the days on which the whole flight was off sale."""
        (self._pool,), self._flight, self._furthest = flight.pools, flight, furthest
        self._days, rows = flight.departure_dates.astype(np.int64), flight.bookings
        self._is_open = ~covered(history, history.closures, 0, _HORIZON + 1)[..., None]

        def by_lead(dates: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
            own, sums = (
                rows.where(is_counted),
                np.zeros((len(self._days), _HORIZON + 1, self._pool.capacity.shape[1])),
            )
            lead = np.clip(self._days[own.departure] - dates[is_counted].astype(np.int64), 0, _HORIZON)
            np.add.at(sums, (own.departure, lead), own.seats[:, None] * self._pool.incidence[own.odf])
            return sums

        is_kept = np.isnat(rows.cancel_date)
        self._kept = by_lead(rows.booking_date, is_kept)
        self._changes = by_lead(rows.booking_date, rows.seats > 0) - by_lead(rows.cancel_date, ~is_kept)

    def rows(self, origin: int, forecaster: Forecaster) -> Iterator[pd.DataFrame]:
        """For each upcoming departure. On a new flight, `seatline` is NaN."""
        days, day = self._days, np.datetime64(origin, "D")
        is_fitted = not is_new(forecaster.history(self._flight, day.astype(date)), day)
        theta = forecaster.fit(day.astype(date)).theta if is_fitted else None
        overall = self._mean(self._kept, days < origin, 0.0)
        usual_changes = self._mean(self._changes, (origin - 84 <= days) & (days < origin), 0.0)
        for row in np.flatnonzero((origin <= days) & (days <= origin + self._furthest) & (days[0] < origin)):
            lead, is_open = days[row] - origin, self._is_open[row]
            to_come = is_open * (np.arange(len(is_open)) <= lead)[:, None]
            if not to_come.any():
                continue
            windows = zip(PLAIN, plain_windows(days, origin, days[row]), strict=True)
            columns = {
                name: (self._mean(self._kept, own, overall) * to_come).sum(axis=0) for name, own in windows
            }
            for name, past in (("pace", slice(lead + 1, None)), ("latest pace", slice(lead + 1, lead + 8))):
                sold, due = (each[past].sum(axis=0) for each in (self._changes[row], usual_changes * is_open))
                columns[name] = (sold + 5) / (due.clip(0) + 5)
            actual = (self._kept[row] * to_come).sum(axis=0)
            if theta:
                mean, variance = self._forecast(theta, row, to_come[:, 0], lead)
                columns |= {"seatline": mean, "held": coverage(mean, variance, actual)}
            labels = {"origin": day, "departure_date": day + lead, "lead": lead, "leg": range(len(actual))}
            yield pd.DataFrame(columns | labels).assign(
                actual=actual, flight=self._flight.name, market=self._pool.stops[0]
            )

    def _mean(self, sales: np.ndarray, is_peer: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
        count = self._is_open[is_peer].sum(axis=0)
        return np.where(count > 0, sales[is_peer].sum(axis=0) / np.maximum(count, 1), otherwise)

    def _forecast(
        self, theta: Theta, row: int, to_come: np.ndarray, lead: int
    ) -> tuple[np.ndarray, np.ndarray]:
        (mean,), (variance,) = leg_totals(theta, self._flight, self._pool, np.array([row]))
        daily = theta.model.daily_means(self._flight.departure_dates[[row]])[0, : lead + 1].sum(axis=1)
        share, chance = daily @ to_come[: len(daily)] / daily.sum(), theta.chance[row] @ self._pool.incidence
        return share * mean, np.maximum(share * chance + share**2 * (variance - chance), share * mean)
