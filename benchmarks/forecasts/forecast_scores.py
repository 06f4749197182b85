"""Scores of forecasts, one row for each method and forecast, and their sums by any column."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from forecasting.scoring import coverage, crps
from pipeline.forecast.demand import Forecaster

LEAST_MEAN = 1e-6  # as in the stored θ


def fitted_theta(forecaster: Forecaster, origin: date, departures: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mean and variance [departure, ODF] of a fit as of the origin."""
    fit = forecaster.fit(origin)
    if fit.theta is None:
        raise RuntimeError(f"no forecast as of {origin}: {'; '.join(fit.warnings)}")
    return fit.theta.mean[departures], fit.theta.variance[departures]


def score(theta: Sequence[np.ndarray], actual: np.ndarray) -> pd.DataFrame:
    """Score a mean and variance as negative binomial, or as Poisson if the variance is no greater."""
    if not np.isfinite(theta).all():
        raise ArithmeticError("a forecast is missing or not finite")
    mean, seats = np.maximum(theta[0].ravel(), LEAST_MEAN), actual.ravel()
    variance = np.maximum(theta[1].ravel(), mean)
    return pd.DataFrame(
        {
            "mean": mean,
            "actual": seats,
            "crps": crps(mean, variance, seats),
            "covered": coverage(mean, variance, seats),
        }
    )


def summary(scores: pd.DataFrame, reference: str) -> pd.DataFrame:
    """By method: summed CRPS over the reference's, forecast over actual seats less 1, and mean coverage."""
    methods = scores.groupby("method", sort=False)
    sums = methods[["mean", "actual", "crps"]].sum()
    return pd.DataFrame(
        {
            "ratio": sums["crps"] / sums["crps"][reference],
            "bias": sums["mean"] / sums["actual"] - 1,
            "coverage": methods["covered"].mean(),
        }
    )


def print_by(scores: pd.DataFrame, reference: str, column: str) -> None:
    print_table(
        f"By {column}: CRPS ratio, bias, coverage",
        [column.capitalize(), *scores["method"].unique()],
        (
            [value, *(", ".join(figures(row)) for row in summary(part, reference).itertuples())]
            for value, part in scores.groupby(column, observed=True)
        ),
    )


def figures(row: pd.Series) -> list[str]:
    return [f"{row.ratio:.3f}", f"{row.bias:+.1%}", f"{row.coverage:.1%}"]
