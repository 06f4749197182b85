"""Each real data set's address, licence and checksums.

The checksums are of the converted files that the manual's figures were measured on, and not of the sources.
A conversion that matches them gives the same data. No download has been tried from these addresses, and
`caveat` says how far each converter was checked.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.data import booking_curves, hotel, hub_and_spoke, rail


@dataclass(frozen=True)
class DataSet:
    addresses: Sequence[str]
    licence: str
    convert: Callable[[list[Path], Path], None]  # from the addresses' files, in their order, into a folder
    checksums: Mapping[str, str]  # by the converted files' names
    caveat: str

    @property
    def file_names(self) -> list[str]:
        return [address.rpartition("/")[2] for address in self.addresses]


def _on_github(repository: str, commit: str, *paths: str) -> list[str]:
    return [f"https://raw.githubusercontent.com/{repository}/{commit}/{path}" for path in paths]


_HOTELS = _on_github(
    "rfordatascience/tidytuesday",
    "2c423bacc57e4632ff8550557e0bc823eefa31ab",
    "data/2020/2020-02-11/hotels.csv",
)
_HOTELS_LICENCE = "CC BY 4.0: Antonio, de Almeida and Nunes, Data in Brief 22 (2019)"
_PROBLEMS = partial(_on_github, "Steve-Shao/LagrangianRelaxationNRM")

DATA_SETS = {
    "resort": DataSet(
        _HOTELS,
        _HOTELS_LICENCE,
        partial(hotel.convert, "Resort"),
        {
            "bookings.csv": "e9c08ebd58c37306e9001a64822aed10450abb56f64f83220bd1b891c0c24c35",
            "fares.csv": "4da3dfee23a4bc53409ac92861a3ce1eff2ca145b5a040c32256c8f474126545",
            "schedule.csv": "80d157f58dbf9e147771c833851ee187f9a1b05a79370a3be629137c4f81d37d",
        },
        "The converter was checked on twenty of the source's stays, and has not been run on the whole. "
        "fares.csv is the likeliest to differ, since its medians need every row.",
    ),
    "city": DataSet(
        _HOTELS,
        _HOTELS_LICENCE,
        partial(hotel.convert, "City"),
        {},
        "The converter has not been run on this hotel's real rows. The resort's checksums test its source.",
    ),
    "rail": DataSet(
        _on_github("cuongmvn/WiremindTest", "631d5ad1187f4e82d74dc2e4d6fc5f31d1fd781d", "data/data.parquet"),
        "MIT, for the repository. Wiremind's own terms are not stated",
        rail.convert,
        {"sales.csv.gz": "2d1979c72f77f3302eaba7d0946786151db3700ea12e49f4c8e7567de653955d"},
        "The converter has not been run on the source. Its columns' names come from programs that read it, "
        "and that od_origin_time is in minutes is an assumption.",
    ),
    "booking-curves": DataSet(
        _on_github(
            "mohiteprathamesh1996/forecast-booking-curve",
            "e03c70cf66c5b502e26fd01642315d73bc8eafdf",
            "data/dataset.csv",
        ),
        "MIT, for the repository. The data's origin is not stated",
        booking_curves.convert,
        {"curves.csv": "a9f95eeecc2d7cbac1aae50f1bce144c8105b5363ec384511963c49d1bcd0365"},
        "Only the source's length and its end were compared with the file behind the checksum.",
    ),
    "hub-and-spoke": DataSet(
        _PROBLEMS("3d54d3c95d6a2b1b592ee792a75dc386d6fe60d4", "data/bounds.json", "data/revenue.json")
        + _PROBLEMS(
            "7239eb3bdd4024f4cb9caed7bd67eed62a2f6b5d",
            *(f"data/200_rm_datasets/{name}.txt" for name in hub_and_spoke.PROBLEMS),
        ),
        "MIT, for the repository. The problems are Topaloglu's, Operations Research 57 (2009)",
        hub_and_spoke.convert,
        {
            "*.txt.gz": "cdf19f90ec538b97449744b5866ecbd9985bc5aefdbefdb9765829e79c406c58",
            "published.csv": "ef0a109688d2080d210c2af7d14833180db58aecb2fd3cb6e4ca21e61a8248d8",
        },
        "Only the published figures and the first problem's length were compared with the source.",
    ),
}
