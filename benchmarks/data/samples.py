"""Tiny synthetic files in each source's own form, so that a quick run needs no outside data.

Their dates reach past those from which the real data is held out, and give the forecast its eight weeks.
"""

import json
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data.sources import DATA_SETS


def hotels(folder: Path, random: np.random.Generator) -> list[Path]:
    days = pd.date_range("2016-10-31", "2017-04-02").repeat(8)
    count = len(days)
    lead, is_cancelled = random.integers(8, size=count), random.random(count) < 0.15
    nights = random.integers(1, 4, count)
    last_change = np.where(is_cancelled, -(lead // 2), nights)
    rows = {
        "hotel": np.resize(["Resort Hotel", "City Hotel"], count),
        "lead_time": lead,
        "arrival_date_year": days.year,
        "arrival_date_month": days.month_name(),
        "arrival_date_day_of_month": days.day,
        "stays_in_weekend_nights": 0,
        "stays_in_week_nights": nights,
        "market_segment": np.resize(["Direct", "Online TA", "Groups"], count),
        "adr": np.resize([120, 90, 60], count) + random.integers(10, size=count),
        "reservation_status": np.where(is_cancelled, "Canceled", "Check-Out"),
        "reservation_status_date": days + pd.to_timedelta(last_change, "D"),
    }
    pd.DataFrame(rows).to_csv(folder / "hotels.csv", index=False)
    return [folder / "hotels.csv"]


def trains(folder: Path, random: np.random.Generator) -> list[Path]:
    days, lead = (
        pd.MultiIndex.from_product(
            [pd.date_range("2019-06-10", "2019-11-03"), range(1, 11)]
        ).get_level_values(n)
        for n in (0, 1)
    )
    price = random.choice([20.5, 30.5, 40.5], len(days))
    rows = {
        "origin_station_name": "bb",
        "destination_station_name": "rb",
        "od_origin_time": 8 * 60 + 5,
        "departure_date": days.strftime("%Y-%m-%d"),
        "sale_date": (days - pd.to_timedelta(lead, "D")).strftime("%Y-%m-%d"),
        "price": price,
        "demand": random.poisson(90 / price),
        "origin_current_public_holiday": 0,
        "origin_current_school_holiday": (days.month == 8).astype(int),
    }
    pd.DataFrame(rows).to_parquet(folder / "data.parquet")
    return [folder / "data.parquet"]


def curves(folder: Path, random: np.random.Generator) -> list[Path]:
    days = pd.date_range("2022-07-30", "2022-10-20")
    totals = random.poisson(3, (len(days), 10)).cumsum(axis=1)[:, ::-1]
    key = {"departure_Date": days.strftime("%Y-%m-%dT00:00:00.000Z"), "Origin_Destination": "AAA-BBB"}
    rows = (
        pd.DataFrame(key).assign(Target=totals[:, 0]).join(pd.DataFrame(totals).add_suffix("_SeatsSold_sum"))
    )
    rows.to_csv(folder / "dataset.csv", index=False)
    return [folder / "dataset.csv"]


def problems(folder: Path, random: np.random.Generator) -> list[Path]:
    """One spoke in and one out. The published figures are made up."""
    products = [(*od, rank) for od, rank in product([(1, 0), (0, 2), (1, 2)], (0, 1))]
    lines = [
        "# number of time periods",
        "10",
        "",
        "# flights",
        "2",
        "1 0 3",
        "0 2 4",
        "",
        "# itineraries",
        "6",
    ]
    lines += [f"{a} {b} {rank} {20.0 * (a + b) * (1 + 3 * rank)}" for a, b, rank in products]
    for period, chances in enumerate(random.dirichlet(np.ones(len(products)), 10)):
        cells = (f"[ {a} {b} {rank} ]\t{p}" for (a, b, rank), p in zip(products, chances, strict=True))
        lines.append("\t".join([str(period), *cells]))
    figures = json.dumps([{"Problem": "synthetic", "LR": 600, "DLP": 650}])
    texts = {"bounds.json": figures, "revenue.json": figures, "synthetic.txt": "\n".join(lines)}
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in texts]


SAMPLES = {
    "resort": hotels,
    "city": hotels,
    "rail": trains,
    "booking-curves": curves,
    "hub-and-spoke": problems,
}


def convert_samples(data: Path, names: Iterable[str]) -> None:
    for name in names:
        (data / name).mkdir()
        DATA_SETS[name].convert(SAMPLES[name](data, np.random.default_rng(0)), data / name)
