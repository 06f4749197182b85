"""One rail route's daily sales in 2019, in both directions, with the one price that was on offer each day.

The source is data.parquet of cuongmvn/WiremindTest: a data set that Wiremind gave for a test, with disguised
stations. Its other routes and 2020 are left out. A row is one departure on one day of sale, and a day with no
row was not on sale. The holidays are those at the origin.
"""

from pathlib import Path

import pandas as pd

from benchmarks.data.columns import counts, dates, numbers, read_columns, require
from benchmarks.data.folders import DataError

STATIONS, YEAR = ["bb", "rb"], 2019
_ENDS = ["origin_station_name", "destination_station_name"]
_HOLIDAYS = {f"is_{kind}_holiday": f"origin_current_{kind}_holiday" for kind in ("public", "school")}
_OTHERS = ["od_origin_time", "departure_date", "sale_date", "price", "demand"]


def convert(sources: list[Path], folder: Path) -> None:
    (path,) = sources
    rows = read_columns(path, [*_ENDS, *_OTHERS, *_HOLIDAYS.values()], is_parquet=True)
    rows = rows[rows[_ENDS].isin(STATIONS).all(axis=1)]
    rows = rows[dates(path, rows["departure_date"]).dt.year == YEAR]
    if rows.empty:
        raise DataError(f"{path} has no train between {' and '.join(STATIONS)} in {YEAR}.")
    minutes = counts(path, rows["od_origin_time"])
    require(path, minutes, minutes < 24 * 60, "a time in minutes after midnight")
    key = {
        "origin": rows[_ENDS[0]].str.upper(),
        "destination": rows[_ENDS[1]].str.upper(),
        "departure_time": pd.to_datetime(minutes, unit="m").dt.strftime("%H:%M"),
        **{name: dates(path, rows[name]) for name in ("departure_date", "sale_date")},
    }
    sales = pd.DataFrame(key).assign(
        price=numbers(path, rows["price"]).astype(float).round(2),
        seats=counts(path, rows["demand"]),
        **{name: counts(path, rows[column]) for name, column in _HOLIDAYS.items()},
    )
    sales.sort_values(list(key)).to_csv(folder / "sales.csv.gz", index=False)
