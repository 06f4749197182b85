"""The money that a flight's bookings have paid."""

from datetime import date

import numpy as np
import pandas as pd

import db
from db.results.revenues import read_paid
from pipeline.inventory.flight import Flight, as_days, seats_held

YEAR_DAYS = 364  # 52 weeks, so that the weekday is the same


def class_fares(flight: Flight) -> np.ndarray:
    """[D, J] Airlines often give only today's fares with years of bookings, so the nearest fills a gap."""
    return np.asarray(pd.DataFrame(flight.fares).bfill().ffill().fillna(0))


def revenue_of(
    connection: db.Connection,
    flight: Flight,
    seats: np.ndarray,
    period: tuple[date, date] = (date.min, date.max),
    freed_before: date = date.max,
    sold_before: date = date.max,
) -> np.ndarray:
    """[D, J] for the seats held on a period's departures.

    One with no fare paid counts at its class's, or at its share of a journey's fare.
    """
    paid = read_paid(connection, flight.name, *period, freed_before, sold_before)
    paid = paid[
        paid["odf_id"].isin(flight.odf_ids.index)
        & np.isin(as_days(paid["departure_date"]), flight.departure_dates)
    ]
    cells = (
        np.searchsorted(flight.departure_dates, as_days(paid["departure_date"])),
        flight.odf_ids[paid["odf_id"]].to_numpy(),
    )
    known, amount = np.zeros((2, *seats.shape))
    known[cells], amount[cells] = paid["seats"], paid["revenue"]
    if flight.connecting is not None:
        rows, shares = flight.connecting_bookings, flight.connecting.rows["share"].to_numpy()
        held = seats_held(rows, sold_before, False, freed_before) * ~np.isnan(shares)
        known += flight.total(rows, held)
        np.add.at(amount, (rows.departure, rows.odf), held * np.nan_to_num(shares))
    share = np.minimum(seats / np.maximum(known, 1), 1)  # snapshots may hold fewer seats than the bookings
    return np.asarray(amount * share + np.maximum(seats - known, 0) * class_fares(flight))


def year_before(flight: Flight, has_sold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[D] The position of each departure's twin of last year, and whether it has one.

    A twin that has sold nothing may lie outside the export, and does not count.
    """
    dates = flight.departure_dates
    earlier = np.searchsorted(dates, dates - YEAR_DAYS)
    return earlier, (dates[earlier] == dates - YEAR_DAYS) & has_sold[earlier]
