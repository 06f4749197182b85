"""Net seats booked by days before departure, on two long-haul flights from June to November 2022.

The source is dataset.csv of mohiteprathamesh1996/forecast-booking-curve, which does not state its origin.
It is kept unchanged. `N_SeatsSold_sum` is the total N days out. It has no classes, fares or capacities.
"""

import shutil
from pathlib import Path

from benchmarks.data.columns import dates, read_columns, require


def convert(sources: list[Path], folder: Path) -> None:
    (path,) = sources
    rows = read_columns(path, ["departure_Date", "Origin_Destination", "0_SeatsSold_sum"])
    dates(path, rows["departure_Date"].str[:10])
    route = rows["Origin_Destination"]
    require(path, route, route.str.fullmatch(r"\w+-\w+"), "two airports with a hyphen between them")
    shutil.copyfile(path, folder / "curves.csv")
