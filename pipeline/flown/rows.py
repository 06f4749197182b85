"""Flown departures as the rows of `departure_results` and `market_results`."""

import numpy as np
import pandas as pd

from db.outcomes.flown import LOSSES
from pipeline.flown.takings import Takings

_CABIN = ["departure", "cabin"]


def result_rows(
    takings: Takings, departures: np.ndarray, losses: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By cabin, and by cabin and OD. `departure` is a position in the flight."""
    flight = takings.flight
    values = {
        "revenue": takings.revenue,
        "revenue_last_year": takings.last_year(takings.revenue),
        "passengers": takings.seats,
        "passengers_last_year": takings.last_year(takings.seats),
        "no_shows": takings.no_shows,
    } | dict(zip(LOSSES, losses, strict=True))
    row, odf = np.indices((len(departures), len(flight.odfs))).reshape(2, -1)
    cells = pd.DataFrame({name: each[departures[row], odf] for name, each in values.items()})
    cells["is_routed"] = flight.is_routed[departures[row], odf]
    ends = flight.odfs.groupby(flight.od)[["cabin", "origin", "destination"]].first()
    ods = cells.groupby([departures[row], flight.od[odf]]).sum(min_count=1)
    ods = ods.rename_axis(["departure", "od"]).reset_index().join(ends, on="od")
    cabins = ods.groupby(_CABIN)[list(values)].sum(min_count=1).reset_index()
    cabins = cabins.merge(_seats_flown(takings, departures), how="outer", on=_CABIN)
    cabins = cabins.fillna({"revenue": 0.0, "passengers": 0, "no_shows": 0})
    cabins = cabins[cabins["capacity"].notna() | (cabins["passengers"] > 0)]
    ods = ods[(ods["is_routed"] > 0) | (ods["passengers"] > 0)].merge(cabins[_CABIN])
    cents = dict.fromkeys(("revenue", "revenue_last_year", *LOSSES), 2)
    dated = [each.assign(departure_date=flight.departure_dates[each["departure"]]) for each in (cabins, ods)]
    return dated[0].round(cents | {"load": 4}), dated[1].round(cents)


def _seats_flown(takings: Takings, departures: np.ndarray) -> pd.DataFrame:
    rows = []
    for pool in takings.flight.pools:
        for row in np.flatnonzero(np.isin(pool.departures, departures) & pool.capacity.any(axis=1)).tolist():
            cells, on_board = (pool.departures[row], pool.odfs), takings.on_board(pool, row)
            seats, came = pool.capacity[row].sum(), takings.seats[cells] - takings.no_shows[cells]
            load = (on_board @ pool.incidence).sum() / seats
            rows.append((cells[0], pool.cabin, seats, load, (came - on_board).sum()))
    kinds = {"departure": int, "cabin": str, "capacity": float, "load": float, "denied": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
