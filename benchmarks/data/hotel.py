"""A hotel as a flight: each week is a departure of seven legs, MON to END, and a room is a seat.

The source is hotels.csv, TidyTuesday's copy of Antonio, de Almeida and Nunes, "Hotel booking demand datasets"
(Data in Brief 22, 2019). It holds a resort and a city hotel in Portugal.

- A stay is split at the week's edge. A booking or cancellation after that week's Monday is moved back to it.
- A guest who did not come keeps the room, since the booking was never cancelled.
- A class is a market segment. Stays that are complimentary, of no segment or of no night are left out.
- A fare is the nights times the class's median rate, over all stays that began in that month of any year.
- The capacity is the most rooms that were ever occupied.
"""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data.columns import counts, dates, numbers, read_columns, require
from benchmarks.data.folders import DataError

STOPS = np.array(["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN", "END"])
# The source has arrivals from 1 July 2015 to 31 August 2017, so the weeks at both ends lack guests.
FIRST_WEEK, LAST_WEEK = pd.Timestamp("2015-07-20"), pd.Timestamp("2017-08-21")
CLASSES = {
    "Direct": "D",
    "Online TA": "O",
    "Offline TA/TO": "T",
    "Groups": "G",
    "Corporate": "C",
    "Aviation": "C",  # airlines' crews, which are too few for a class of their own
}
_LEFT_OUT = ["Complementary", "Undefined"]
_ARRIVAL = ["arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"]
_NIGHTS = ["stays_in_weekend_nights", "stays_in_week_nights"]
_OTHERS = ["hotel", "lead_time", "market_segment", "adr", "reservation_status", "reservation_status_date"]


def read_stays(path: Path, hotel: str) -> pd.DataFrame:
    """Indexed by the source's row."""
    rows = read_columns(path, _OTHERS + _ARRIVAL + _NIGHTS).query("hotel == @hotel")
    segment, (year, *rest) = rows["market_segment"], (rows[name] for name in _ARRIVAL)
    require(path, segment, segment.isin([*CLASSES, *_LEFT_OUT]), "a known segment")
    arrival = dates(path, year.str.cat(rest, sep=" ").rename("the arrival"), "%Y %B %d")
    status = rows["reservation_status"]
    require(path, status, status.isin(["Check-Out", "No-Show", "Canceled"]), "a known status")
    stays = pd.DataFrame(
        {
            "arrival": arrival,
            "nights": sum(counts(path, rows[name]) for name in _NIGHTS),
            "fare_class": segment.map(CLASSES),
            "rate": numbers(path, rows["adr"]),
            "booked": arrival - pd.to_timedelta(counts(path, rows["lead_time"]), "D"),
            "cancelled": dates(path, rows["reservation_status_date"]).where(status == "Canceled"),
        }
    )
    return stays[(stays["nights"] > 0) & stays["fare_class"].notna()]


def by_week(stays: pd.DataFrame) -> pd.DataFrame:
    """A row for each stay and week, with the stops where it boards and leaves."""
    stays = stays.assign(start=stays["arrival"].dt.day_of_week)
    parts = stays.loc[stays.index.repeat((stays["start"] + stays["nights"] + 6) // 7)]
    start = parts["start"] - 7 * parts.groupby(level=0).cumcount()
    parts = parts.assign(
        week=parts["arrival"] - pd.to_timedelta(start, "D"),
        boards=start.clip(lower=0),
        leaves=(start + parts["nights"]).clip(upper=7),
    )
    return parts[parts["week"].between(FIRST_WEEK, LAST_WEEK)].rename_axis("row").reset_index()


def bookings(parts: pd.DataFrame, flight: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "booking_id": flight[0] + parts["row"].astype(str),
            "flight": flight,
            "departure_date": parts["week"],
            "origin": STOPS[parts["boards"]],
            "destination": STOPS[parts["leaves"]],
            "fare_class": parts["fare_class"],
            "booking_date": np.minimum(parts["booked"], parts["week"]),
            "seats": 1,
            "cancel_date": parts["cancelled"].mask(parts["cancelled"] > parts["week"], parts["week"]),
        }
    )


def schedule(parts: pd.DataFrame, weeks: pd.DatetimeIndex, flight: str) -> pd.DataFrame:
    kept, nights = parts[parts["cancelled"].isna()], np.arange(7)
    is_in = (kept[["boards"]].to_numpy() <= nights) & (nights < kept[["leaves"]].to_numpy())
    rooms = pd.DataFrame(is_in).groupby(kept["week"].to_numpy()).sum().max(axis=None)
    legs = pd.DataFrame(
        {"leg": nights + 1, "origin": STOPS[:-1], "destination": STOPS[1:], "capacity": rooms}
    )
    return pd.DataFrame({"flight": flight, "departure_date": weeks}).merge(legs, how="cross")


def fares(stays: pd.DataFrame, weeks: pd.DatetimeIndex) -> pd.DataFrame:
    rates = stays.groupby([stays["arrival"].dt.month, "fare_class"])["rate"].median()
    rows = [
        (STOPS[a], STOPS[b], name, round(rates[month.month, name] * (b - a), 2), *_ends(month))
        for month in weeks.to_period("M").unique()
        for a, b in combinations(range(len(STOPS)), 2)
        for name in dict.fromkeys(CLASSES.values())
        if (month.month, name) in rates
    ]
    return pd.DataFrame(
        rows, columns=["origin", "destination", "fare_class", "fare", "valid_from", "valid_to"]
    )


def _ends(month: pd.Period) -> tuple[pd.Timestamp, pd.Timestamp]:
    return month.start_time, month.end_time.normalize()


def convert(hotel: str, sources: list[Path], folder: Path) -> None:
    """`hotel` is Resort or City. In capitals it is the flight's name."""
    (path,), flight = sources, hotel.upper()
    parts = by_week(stays := read_stays(path, f"{hotel} Hotel"))
    if parts.empty:
        raise DataError(f"{path} has no stay at the {hotel} Hotel from {FIRST_WEEK:%F} to {LAST_WEEK:%F}.")
    weeks = pd.date_range(parts["week"].min(), parts["week"].max(), freq="7D")
    bookings(parts, flight).to_csv(folder / "bookings.csv", index=False)
    schedule(parts, weeks, flight).to_csv(folder / "schedule.csv", index=False)
    fares(stays, weeks).to_csv(folder / "fares.csv", index=False)
