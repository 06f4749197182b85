"""A change of reservation system, which stamps every live booking with the day on which it was moved.

Those bookings take their seats, but their dates say nothing of when people book. A fare sale brings as many
on one day, but then the same departures have earlier bookings too.
"""

import numpy as np

from forecasting import Bookings

_FEWEST_BOOKINGS = 20
_TIMES_USUAL = 4  # live bookings are the sales of a mean lead time, which is seldom under a week
_AROUND = np.timedelta64(28, "D")  # to each side that tell what is usual
_FEWEST_SELLING_DAYS = 7  # among them
_LEAST_SHARE = 0.8  # some bookings, such as the cancelled ones, may have kept their dates


def peak_days(days: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of distinct booking dates, with the bookings on each, those far above the days around them."""
    order = np.argsort(days)
    ordered, up_to = days[order], np.append(0, np.cumsum(counts[order]))
    first, end = ordered.searchsorted(days - _AROUND), ordered.searchsorted(days + _AROUND, "right")
    selling_days, around = end - first - 1, up_to[end] - up_to[first] - counts
    is_high = (counts >= _FEWEST_BOOKINGS) & (counts * selling_days >= _TIMES_USUAL * around)
    return days[is_high & (selling_days >= _FEWEST_SELLING_DAYS)]


def is_stamped(on: np.ndarray | int, before: np.ndarray | int) -> np.ndarray:
    """From the bookings for departures from a peak day on: those dated on that day, and those before it."""
    return np.logical_and(on >= _FEWEST_BOOKINGS, on >= _LEAST_SHARE * (on + before))


def stamped_days(rows: Bookings, departure_dates: np.ndarray) -> list[np.datetime64]:
    """One flight's."""
    if not len(rows):
        return []
    first = rows.booking_date.min()
    counts = np.bincount((rows.booking_date - first).astype(np.int64))
    found = []
    for day in peak_days(first + np.flatnonzero(counts), counts[counts > 0]):
        sold = rows.booking_date[departure_dates[rows.departure] >= day]
        if is_stamped(int((sold == day).sum()), int((sold < day).sum())):
            found.append(day)
    return found


def describe_stamp(day: np.datetime64, count: int) -> str:
    return (
        f"{count:,} bookings are dated {day}, and their departures have next to no earlier ones, as when a "
        "change of system stamps old bookings with one date. They take their seats, but the booking curves "
        "learn nothing from them. If you have their true dates, ingest those"
    )
