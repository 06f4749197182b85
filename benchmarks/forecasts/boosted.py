"""A rival: LightGBM corrects the plain forecasts by the calendar, and by a departure's and its market's pace.

It needs the `bench` extra. At each origin it learns from earlier origins' rows whose departures have flown.
"""

import lightgbm
import numpy as np
import pandas as pd

from benchmarks.forecasts.leg_sales import PLAIN

_ROUNDS = 150
_PARAMETERS = {
    "objective": "l1",  # the error that is scored
    "learning_rate": 0.04,
    "num_leaves": 15,
    "min_data_in_leaf": 40,
    "num_threads": 1,
    "verbose": -1,
}
_FEWEST_ROWS = 80  # two leaves. With fewer, it gives its starting point


def boosted(rows: pd.DataFrame) -> pd.Series:
    """From the rows of `LegSales` for all the flights of a data set."""
    start = rows[PLAIN].mean(axis=1) + 1
    market = rows.groupby(["market", "origin", "departure_date", "leg"])[["pace", "latest pace"]]
    others = (market.transform("sum") - rows[["pace", "latest pace"]]) / (market.transform("count") - 1)
    features = np.column_stack(
        [
            rows[PLAIN].div(start, axis=0),
            rows[["lead", "leg", "pace", "latest pace"]],
            rows["departure_date"].dt.day_of_week,
            rows["flight"].factorize()[0],
            others,
        ]
    )
    ratio = np.ones(len(rows))
    for origin in rows["origin"].unique():
        is_past, is_own = rows["departure_date"] < origin, rows["origin"] == origin
        if is_past.sum() >= _FEWEST_ROWS:
            past = lightgbm.Dataset(
                features[is_past], ((rows["actual"] + 1) / start)[is_past], weight=start[is_past]
            )
            ratio[is_own] = lightgbm.train(_PARAMETERS, past, _ROUNDS).predict(
                features[is_own], num_threads=1
            )
    return (ratio * start - 1).clip(lower=0)
