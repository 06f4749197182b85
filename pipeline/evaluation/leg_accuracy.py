"""Leg totals scored beside two plain forecasts. A leg's total is over those of its ODFs that stayed open."""

import numpy as np
import pandas as pd

from forecasting.history import YEAR_DAYS
from forecasting.scoring import coverage
from pipeline.evaluation.actuals import Actuals, Case
from pipeline.inventory.flight import Flight, as_days

_AVERAGES = ["mean_forecast", "mean_actual", "error", "error_pickup", "error_last_year", "coverage_80"]
LEG_COLUMNS = ["reading_date", "count", *_AVERAGES]
LEG_NOTE = (
    "Leg totals: error is the mean absolute error in seats, over each leg's classes that stayed open. "
    "error_pickup is that of the last four flown weeks' mean, and error_last_year that of the five weeks "
    "around a year before, or of pickup until those have flown."
)
_RECENT_DAYS, _SEASON_DAYS = 28, 17  # the windows that LEG_NOTE names


def leg_summands(flight: Flight, actuals: Actuals, rows: pd.DataFrame) -> pd.DataFrame:
    """What each leg adds to the sums behind LEG_COLUMNS, from ODFs' forecasts with `actual` and `case`."""
    rows = rows[rows["case"] == Case.OPEN]
    rows = rows.assign(square=rows["mean"] ** 2, **_plain(flight, actuals, rows))
    summed, parts = ["mean", "square", "variance", "actual", "pickup", "last_year"], []
    for pool in flight.pools:
        own = rows[rows["departure"].isin(pool.departures)]
        for uses in pool.incidence.T:
            on_leg = own[own["odf"].isin(pool.odfs[uses > 0])].groupby(["solution_id", "reading_date"])
            parts.append(on_leg[summed].sum(skipna=False).assign(shared=on_leg["shared_variance"].first()))
    legs = pd.concat(parts).astype(float).dropna(subset="pickup").reset_index()
    variance = legs["variance"] + legs["shared"].fillna(0) * (legs["mean"] ** 2 - legs["square"]).clip(
        lower=0
    )
    return legs[["reading_date"]].assign(
        count=1,
        mean_forecast=legs["mean"],
        mean_actual=legs["actual"],
        error=abs(legs["mean"] - legs["actual"]),
        error_pickup=abs(legs["pickup"] - legs["actual"]),
        error_last_year=abs(legs["last_year"] - legs["actual"]),
        coverage_80=coverage(legs["mean"], variance, legs["actual"]),
    )


def leg_averages(summands: list[pd.DataFrame]) -> pd.DataFrame:
    if not summands:
        return pd.DataFrame(columns=LEG_COLUMNS)
    sums = pd.concat(summands).groupby("reading_date", as_index=False).sum()
    sums[_AVERAGES] = sums[_AVERAGES].div(sums["count"], axis=0)
    return sums[LEG_COLUMNS][::-1].reset_index(drop=True)


def _plain(flight: Flight, actuals: Actuals, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each row's mean sales from the same lead time on earlier departures. NaN where none had flown."""
    dates, as_of, odf = flight.departure_dates, as_days(rows["as_of_date"]), rows["odf"].to_numpy()
    day, means = dates[rows["departure"].to_numpy()], np.full((2, len(rows)), np.nan)
    is_peer = (
        actuals.is_offered
        & (np.cumsum(np.bincount(flight.bookings.departure, minlength=len(dates))) > 0)[:, None]
    )
    peers = np.pad(is_peer.cumsum(axis=0), ((1, 0), (0, 0)))
    windows = (
        (as_of - _RECENT_DAYS, as_of),
        (day - YEAR_DAYS - _SEASON_DAYS, np.minimum(day - YEAR_DAYS + _SEASON_DAYS + 1, as_of)),
    )
    departure, column = np.indices(is_peer.shape)
    for lead in np.unique(day - as_of):
        sold = actuals.actual(departure, column, dates[departure] - lead) * is_peer
        sold, own = np.pad(sold.cumsum(axis=0), ((1, 0), (0, 0))), day - as_of == lead
        for mean, window in zip(means, windows, strict=True):
            first, end = (np.searchsorted(dates, each[own]) for each in window)
            total, count = (each[end, odf[own]] - each[first, odf[own]] for each in (sold, peers))
            mean[own] = np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0)
    return {"pickup": means[0], "last_year": np.where(np.isnan(means[1]), means[0], means[1])}
