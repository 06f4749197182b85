"""A synthetic flight's own requests, refused ones too, as the backtest's departures."""

from datetime import date

import numpy as np
import pandas as pd

from benchmarks.size import sized
from pipeline.evaluation.backtest.replay import Cabin
from pipeline.evaluation.backtest.requests import NEVER, Requests
from pipeline.forecast.families import families_of
from pipeline.inventory.flight import ODF_COLUMNS, Flight, as_days
from pipeline.inventory.seats import Seats

FIRST = date(2025, 9, 1)  # the first departure that is measured
DAYS_ON_SALE = sized(330, 10)


def true_cabins(flight: Flight, requests: pd.DataFrame, first: date) -> list[Cabin]:
    """The departures from `first` on of a flight with one pool, with the generator's own requests."""
    (pool,) = flight.pools
    odfs = flight.odfs.iloc[pool.odfs].assign(odf=np.arange(len(pool.odfs)))
    requests = requests[requests["departure_date"] >= pd.Timestamp(first)].merge(
        odfs, how="left", on=ODF_COLUMNS
    )
    families = families_of(flight, sell_up=True)
    cabins, unsold = [], Seats.of(pool, np.zeros(flight.fares.shape, np.int64))
    for day, rows in requests.groupby("departure_date"):
        day = np.datetime64(day, "D")
        lead, cancel_lead = (
            (day - as_days(rows[name])).astype(np.int64) for name in ("booking_date", "cancel_date")
        )
        cancel_lead[rows["cancel_date"].isna()] = NEVER
        asked = Requests(
            rows["odf"].to_numpy(),
            lead,
            rows["seats"].to_numpy(),
            cancel_lead,
            ~rows["is_accepted"].to_numpy(),
            rows.get("no_show", rows["seats"] < 0).to_numpy(),
            np.where(rows.get("buys_down", False), rows["odf"], -1),
        )
        cabins.append(
            Cabin.opened(
                flight, unsold.where(flight.departure_dates[pool.departures] == day), asked, families
            )
        )
    return cabins
