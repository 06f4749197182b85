"""Families scored: each day's sales at the price that was really open, beside a regression on that price.

A stored forecast has only the total still to come, so the flight is fitted again as of past dates.
"""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from forecasting import History, SellUp
from forecasting.evidence import bin_starts, interval_of
from forecasting.sell_up.model import Family
from forecasting.sell_up.offers import NONE, covered, days_observed
from pipeline.forecast.demand import Forecaster
from pipeline.forecast.families import FAMILY_KEY, family_key, price_range, share_interval
from pipeline.inventory.flight import Flight

REFIT_DAYS = 14
_LEAST_DAYS = 56  # of sale: four fits
_SETTLED = timedelta(days=7)  # after a departure date, every leg has flown
_ELASTICITY_LEAD = 14
_LEAST_STEP = 1.25  # a fare step. Over less, an elasticity is a ratio of two roundings
_LEAST_MEAN = 1e-3  # seats a day. A forecast of none would have an infinite deviance
_SCORES = ["mean_forecast", "mean_actual", "deviance", "deviance_regression"]
_CURVE = ["elasticity", "elasticity_low_80", "elasticity_high_80", "lowest_price_seen", "highest_price_seen"]
FAMILY_COLUMNS = ["flight", *FAMILY_KEY, "count", *_SCORES, *_CURVE, "method"]
FAMILY_NOTE = (
    "Families: seats sold per day at the price that was open all day, against a forecast up to two weeks "
    "old. deviance is the mean Poisson deviance, and lower is better. deviance_regression is that of a "
    "regression on log price and lead time. elasticity is the curve's, 14 days out, over the prices seen."
)


def deviance(sold: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """2 (y ln(y / μ) − y + μ)"""
    mean = np.maximum(mean, _LEAST_MEAN)
    return 2 * (sold * np.log(np.maximum(sold, 1) / mean) - sold + mean)


def family_scores(
    forecaster: Forecaster, flight: Flight, first: date, last: date, today: date
) -> list[dict[str, object]]:
    """FAMILY_COLUMNS for the departures from `first` to `last`, on the days of sale in that period.

    With no `first`, or a period under eight weeks, it takes the last eight weeks of sale.
    """
    dates = flight.departure_dates
    flown = dates[(np.datetime64(first) <= dates) & (dates <= np.datetime64(last))].astype(date)
    if not len(flown):
        return []
    known = min(today, flown[-1] + _SETTLED)
    history = forecaster.history(flight, known)
    if (sell_up := forecaster.sell_up(flight, history, known)) is None:
        return []
    span = _LEAST_DAYS if first == date.min else max((flown[-1] - flown[0]).days + 1, _LEAST_DAYS)
    origins = [
        flown[-1] - timedelta(days) for days in range(REFIT_DAYS - 1, span + REFIT_DAYS - 1, REFIT_DAYS)
    ]
    parts = list(scored_days(forecaster, history, sell_up, origins, known))
    if not parts:
        return []
    days = pd.concat(parts).loc[lambda rows: rows["departure_date"].between(*flown[[0, -1]].astype("M8[D]"))]
    days = days.assign(
        mean_forecast=days["seatline"],
        mean_actual=days["sold"],
        deviance=deviance(days["sold"], days["seatline"]),
        deviance_regression=deviance(days["sold"], days["regression"]),
    )
    return [
        {"flight": flight.name, "count": len(own), **own[_SCORES].mean(), "method": str(sell_up.method)}
        | family_key(flight, sell_up.families[n])
        | _curve(sell_up, sell_up.families[n])
        for n, own in days.groupby("family")
    ]


def scored_days(
    forecaster: Forecaster,
    history: History,
    sell_up: SellUp,
    origins: Sequence[date],
    today: date,
    ahead: int = REFIT_DAYS,
) -> Iterator[pd.DataFrame]:
    """For each origin and family, the next days of sale: what `sold`, and what each method had forecast."""
    offered = [_days_on_offer(history, sell_up, family, today) for family in sell_up.families]
    for origin in origins:
        if (theta := forecaster.fit(origin).theta) is None:
            continue
        for n, (family, days) in enumerate(zip(sell_up.families, offered, strict=True)):
            age = (days["departure_date"] - pd.Timestamp(origin)).dt.days - days["lead"]
            is_known = days["departure_date"].isin(theta.model.departure_dates)
            past, own = days[age < 0], days[age.between(0, ahead - 1) & is_known]
            if len(own) and past["sold"].any():
                dates, row = np.unique(own["departure_date"].to_numpy("M8[D]"), return_inverse=True)
                daily = theta.model.daily_means(dates)[..., family.odfs].cumsum(axis=2)
                lead = np.minimum(own["lead"], daily.shape[1] - 1)
                fitted = {"seatline": daily[row, lead, own["rank"]], "regression": _regression(past, own)}
                yield own.assign(family=n, origin=origin, **fitted)


def _days_on_offer(history: History, sell_up: SellUp, family: Family, today: date) -> pd.DataFrame:
    """A row for each departure and day that had one price throughout. Cancelled seats do not count."""
    is_fitted = np.isin(history.departure_dates, sell_up.history.departure_dates)
    history, cheapest = history.on(history.departure_dates[is_fitted]), family.cheapest
    rank_of = np.full(len(history.odfs), NONE)
    rank_of[family.odfs] = np.arange(len(family.odfs))
    rows = history.bookings.where(rank_of[history.bookings.odf] != NONE)
    horizon = cheapest.shape[1]
    cells = rows.departure, np.minimum(history.days_before(rows.departure, rows.booking_date), horizon - 1)
    sold, cheapest_sold = np.zeros(cheapest.shape), np.full(cheapest.shape, NONE)
    np.add.at(sold, cells, rows.seats * np.isnat(rows.cancel_date))
    np.maximum.at(cheapest_sold, cells, rank_of[rows.odf])
    is_seen = days_observed(history, np.datetime64(today))
    is_seen &= ~covered(history, history.unseen, family.odfs[0], horizon)
    departure, lead = np.nonzero(is_seen & (cheapest != NONE) & (cheapest_sold <= cheapest))
    rank = cheapest[departure, lead]
    columns = {"departure_date": history.departure_dates[departure], "lead": lead, "rank": rank}
    return pd.DataFrame(columns).assign(price=family.fares[departure, rank], sold=sold[departure, lead])


def _regression(past: pd.DataFrame, ahead: pd.DataFrame) -> np.ndarray:
    """log E[sold] = a level for each bin of lead time + elasticity × log price, by Poisson regression."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    starts, usual = bin_starts(past["lead"].max() + 1), max(past["price"].median(), 0.01)
    bin_of = interval_of(starts, max(past["lead"].max(), ahead["lead"].max()) + 1)

    def terms(rows: pd.DataFrame) -> np.ndarray:
        price = np.log(rows["price"].clip(lower=0.01) / usual)
        return np.column_stack([np.eye(len(starts))[bin_of[rows["lead"]]], price])

    cells = past.assign(lead=starts[bin_of[past["lead"]]]).groupby(["lead", "price"], as_index=False)["sold"]
    cells, size = cells.agg(["sum", "size"]), len(starts) + 1
    # Half a seat more for each term gives an answer for a bin with no sale, or a price that never moved.
    days = np.append(cells["size"], np.append(np.full(size - 1, 0.5 / past["sold"].mean()), 0.5))
    sold, design = np.append(cells["sum"], np.full(size, 0.5)), np.vstack([terms(cells), np.eye(size)])
    with warnings.catch_warnings(action="ignore"):  # an exact fit is no fault here
        fitted = GLM(sold, design, Poisson(), exposure=days).fit(scale=1.0)
    return np.exp(terms(ahead) @ fitted.params)


def _curve(sell_up: SellUp, family: Family) -> dict[str, float]:
    seen = price_range(sell_up, family)
    start = seen[0] if seen[0] > 0 else family.lowest
    step = np.fmax(seen[1] / start, _LEAST_STEP)
    shares = share_interval(sell_up, family, np.array([step * start]), np.array([_ELASTICITY_LEAD]), start)
    return dict(zip(_CURVE, [*np.log(np.ravel(shares) + 1e-300) / np.log(step), *seen], strict=True))
