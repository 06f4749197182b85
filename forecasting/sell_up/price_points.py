"""Noticing classes that are only price points, from the sales alone."""

import numpy as np

from forecasting.evidence import LONGEST_LEAD, bin_starts, interval_of
from forecasting.history import History

_DAYS = 182  # of flown departures: enough sales to judge, and mostly one set of classes
_FEWEST_PAIRS = 50  # expected. With so many, chance alone never halves the number
_MOST_SHARED = 0.5  # price points still share the days on which the price changes


def look_like_price_points(history: History, as_of: np.datetime64) -> bool:
    """Whether two classes of an OD sell on the same day far more rarely than independent demand would."""
    dates, rows = history.departure_dates, history.bookings
    is_recent = (dates < as_of) & (dates >= as_of - _DAYS)
    rows = rows.where(is_recent[rows.departure])
    od = history.odfs.groupby(["cabin", "origin", "destination"]).ngroup().to_numpy()
    horizon, width = LONGEST_LEAD + 1, len(od)
    lead = np.minimum(history.days_before(rows.departure, rows.booking_date), LONGEST_LEAD)
    sales = np.sort((rows.departure * horizon + lead) * width + rows.odf)
    day, odf = np.divmod(sales[np.diff(sales, prepend=-1) > 0], width)  # np.unique hashes, which is slower
    classes = np.unique(day * width + od[odf], return_counts=True)[1]
    starts = bin_starts(horizon)
    cell = interval_of(starts, horizon)[day % horizon] * width + odf
    sold = np.bincount(cell, minlength=len(starts) * width)
    sold, members = sold.reshape(-1, width), od[:, None] == np.unique(od)
    days = np.diff(starts, append=horizon) * max(len(np.unique(rows.departure)), 1)
    expected = (((sold @ members) ** 2 - sold**2 @ members).sum(axis=1) / days).sum() / 2
    return bool(expected >= _FEWEST_PAIRS and classes @ (classes - 1) / 2 < _MOST_SHARED * expected)
