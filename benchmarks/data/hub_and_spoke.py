"""Topaloglu's 24 hub-and-spoke problems of 200 periods (Operations Research 57, 2009), and his figures.

The source is the data folder of Steve-Shao/LagrangianRelaxationNRM. The problems are kept unchanged. Each has
the number of periods; legs (from, to, seats); itineraries (from, to, class, fare); and a line for each period
with every itinerary's chance of a request. Airport 0 is the hub.
"""

import gzip
import json
from pathlib import Path

import pandas as pd

from benchmarks.data.folders import DataError

PROBLEMS = [
    f"rm_200_{spokes}_{tightness}_{fare_ratio}"
    for spokes in (4, 5, 6, 8)
    for tightness in (1.0, 1.2, 1.6)
    for fare_ratio in (4.0, 8.0)
]
# In three rows of revenue.json, the figures do not give the row's own gaps in percent. The second figures do,
# and are those that the manual's table is measured against.
SLIPS = {
    ("rm_200_4_1.0_8.0", "LR"): (32226, 32626),
    ("rm_200_6_1.2_4.0", "LR"): (19156, 19133),
    ("rm_200_6_1.2_4.0", "DLP"): (18068, 18063),
    ("rm_200_6_1.6_4.0", "LR"): (16269, 16769),
}


def read_figures(path: Path, names: list[str], figure: str) -> pd.DataFrame:
    """Of the Lagrangian relaxation and of the LP."""
    try:
        rows = pd.DataFrame(json.loads(path.read_bytes())).set_index("Problem").loc[names, ["LR", "DLP"]]
    except (KeyError, ValueError) as error:
        raise DataError(f"{path} does not give LR and DLP for each problem: {error}") from None
    for cell, (slip, mended) in SLIPS.items():
        if figure == "revenue" and cell[0] in names and rows.loc[cell] == slip:
            rows.loc[cell] = mended
    return rows.set_axis([f"lagrangian_{figure}", f"lp_{figure}"], axis=1)


def convert(sources: list[Path], folder: Path) -> None:
    bounds, revenues, *problems = sources
    names = [path.stem for path in problems]
    published = read_figures(bounds, names, "bound").join(read_figures(revenues, names, "revenue"))
    published.to_csv(folder / "published.csv", index_label="instance")
    for path in problems:
        (folder / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
