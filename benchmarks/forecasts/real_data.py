"""The public data sets, as seatline's input files, and their leg totals by rolling origin."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.airlines.stored_flight import BlindForecaster, stored_files
from benchmarks.data.folders import folder_of
from benchmarks.forecasts.leg_sales import LegSales
from benchmarks.size import sized
from forecasting import Event
from pipeline.forecast.demand import Forecaster

# Days between origins. None is a whole number of weeks, so that every weekday meets every lead time.
DATA_SETS = {"rail": sized(5, 30), "resort": sized(9, 44), "booking-curves": sized(3, 30)}
TITLES = {"rail": "Trains", "resort": "Hotel", "booking-curves": "Booking curves"}
# Departures from these dates on are held out. The manual says how far that holds for each.
HELD_OUT = {"rail": "2019-09-01", "resort": "2017-03-01", "booking-curves": "2022-10-15"}
_RAIL_DAYS = 90  # sales open 89 days out, and the data has none on the day of departure
_RAIL_KEY = ["flight", "departure_date", "origin", "destination"]
_REGULAR = 90  # departures. The other trains ran for a few weeks at most


def write_booking_curves(path: Path, folder: Path, capacity: int = 5_000) -> list[str]:
    """One class, and seats that never fill.

    Returns the flights' names.
    """
    wide = pd.read_csv(path / "curves.csv").copy()  # in one block, or adding a column warns
    wide["departure_date"] = pd.to_datetime(wide["departure_Date"].str[:10])
    wide[["origin", "destination"]] = wide["Origin_Destination"].str.split("-", expand=True)
    wide["flight"] = wide["origin"] + wide["destination"]
    key = ["flight", "departure_date", "origin", "destination"]
    wide[key].assign(leg=1, capacity=capacity).to_csv(folder / "schedule.csv", index=False)
    fares = wide[key[2:]].drop_duplicates().assign(fare_class="Y", fare=1)
    fares.to_csv(folder / "fares.csv", index=False)
    days = [name for name in wide if name.endswith("_SeatsSold_sum")]
    rows = wide.melt(key, days, "lead", "seats_booked").dropna().astype({"seats_booked": int})
    lead = pd.to_timedelta(rows.pop("lead").str.partition("_")[0].astype(int), "D")
    rows.assign(fare_class="Y", snapshot_date=rows["departure_date"] - lead).to_csv(
        folder / "snapshots.csv", index=False
    )
    return sorted(wide["flight"].unique())


def read_rail(data: Path) -> pd.DataFrame:
    """A row for each departure and day on which it was on sale."""
    rows = pd.read_csv(folder_of(data, "rail") / "sales.csv.gz", parse_dates=["departure_date", "sale_date"])
    return rows.assign(
        flight=rows["origin"] + rows["departure_time"].str.replace(":", ""),
        lead=(rows["departure_date"] - rows["sale_date"]).dt.days,
    )


def write_rail(
    rows: pd.DataFrame,
    folder: Path,
    by_price: bool = False,
    by_seat: bool = False,
    events: Sequence[Event] = (),
) -> list[str]:
    """A direction and a time are a flight, whose seats never fill. Returns the regular flights' names.

    Args:
        by_price: A price is a class, closed while a dearer one is on offer. Else there is one class.
        by_seat: A booking is one seat, and not a day's total.
    """
    rows = rows if by_price else rows.assign(price=1.0)
    prices = np.unique(rows["price"])
    classes = np.array([f"P{n:02}" for n in range(len(prices))])
    departures = rows[_RAIL_KEY].drop_duplicates(ignore_index=True)
    departures.assign(leg=1, capacity=5_000).to_csv(folder / "schedule.csv", index=False)
    ladder = pd.DataFrame({"fare_class": classes, "fare": prices, "family": "SEAT" if by_price else ""})
    rows[_RAIL_KEY[2:]].drop_duplicates().merge(ladder, "cross").to_csv(folder / "fares.csv", index=False)

    write_events(events, folder)

    rank = np.searchsorted(prices, rows["price"])
    sold = rows[_RAIL_KEY].assign(
        fare_class=classes[rank], booking_date=rows["sale_date"], seats=rows["seats"]
    )
    sold = sold.loc[sold.index.repeat(sold["seats"])].assign(seats=1) if by_seat else sold[sold["seats"] > 0]
    sold.to_csv(folder / "bookings.csv", index=False)

    cheapest = np.full((len(departures), _RAIL_DAYS), len(prices))
    cheapest[rows.groupby(_RAIL_KEY, sort=False).ngroup(), rows["lead"]] = rank
    is_closed = np.arange(len(prices))[:, None] < cheapest[:, None]
    edges = np.diff(is_closed.astype(int), prepend=0, append=0)
    (departure, fare_class, nearest), furthest = np.nonzero(edges > 0), np.nonzero(edges < 0)[2] - 1
    closed = departures.iloc[departure].assign(fare_class=classes[fare_class])
    for name, lead in (("closed_from", furthest), ("closed_to", nearest)):
        closed[name] = closed["departure_date"] - pd.to_timedelta(lead, "D").to_numpy()
    closed.to_csv(folder / "closures.csv", index=False)
    return sorted(departures["flight"].value_counts().loc[lambda count: count >= _REGULAR].index)


def write_events(events: Sequence[Event], folder: Path) -> None:
    if events:
        rows = pd.DataFrame(map(asdict, events)).drop_duplicates(["name", "start_date"])
        rows.to_csv(folder / "events.csv", index=False)


def rolling_origins(data: Path, name: str, events: Sequence[Event] = (), every: int = 0) -> pd.DataFrame:
    """The rows of `LegSales` for a data set. Origins in its first eight weeks only serve to train a rival."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, kind, furthest = Path(scratch), BlindForecaster, 330
        if name == "rail":
            names, kind, furthest = write_rail(read_rail(data), folder), Forecaster, _RAIL_DAYS - 1
        elif name == "resort":
            names = ["RESORT"]
            for file in folder_of(data, name).glob("*.csv"):
                shutil.copyfile(file, folder / file.name)
        else:
            names = write_booking_curves(folder_of(data, name), folder)
        write_events(events, folder)
        with stored_files(folder, names[0]) as stored:
            flights, parts = [stored.other(each) for each in names], []
            days = np.concatenate([each.flight.departure_dates for each in flights]).astype(np.int64)
            for each in flights:
                forecaster = each.forecaster(kind)
                sales = LegSales(each.flight, forecaster.history(each.flight, date(2100, 1, 1)), furthest)
                for origin in range(days.min() + 14, days.max() + 1, every or DATA_SETS[name]):
                    parts += sales.rows(origin, forecaster)
    return pd.concat(parts, ignore_index=True)
