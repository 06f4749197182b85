"""The fleet's controls as one file for a reservation system. docs/hand-over.md gives its columns."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

import db
from db import views
from db.results import exports, publications, readings
from pipeline.errors import InputError
from pipeline.publishing.file_writers import WRITERS, whole_or_not_at_all
from pipeline.settings import Settings

SCHEMA = pa.schema(
    {
        "record": pa.string(),
        "flight": pa.string(),
        "departure_date": pa.date32(),
        **dict.fromkeys(["cabin", "origin", "destination", "fare_class"], pa.string()),
        "fare": pa.float64(),
        **dict.fromkeys(["authorization", "seats_sold", "seats_available"], pa.int64()),
        **dict.fromkeys(["leg", "capacity", "authorized_capacity"], pa.int64()),
        "bid_prices": pa.list_(pa.float64()),
        "run_id": pa.int64(),
        "as_of_date": pa.date32(),
    }
)
# What a reservation system acts on. A sale alone changes none of it.
_CONTROLS = [
    "record",
    "cabin",
    "origin",
    "destination",
    "fare_class",
    "fare",
    "authorization",
    "authorized_capacity",
]


@dataclass(frozen=True)
class Exported:
    path: Path
    departures: int
    withdrawn: int


def check_destination(out: Path) -> None:
    if out.is_dir() or not out.parent.is_dir() or out.suffix.lower() not in WRITERS:
        raise InputError(f"{out}: an export must be a .csv, .json or .parquet file in a folder that exists")


def export(settings: Settings, out: Path, changed_only: bool = False) -> Exported:
    """All the flights as of one moment. "Changed" is since the last export into the same folder."""
    check_destination(out)
    out = out.with_name(out.name.replace("{time}", f"{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}"))
    engine, folder = (
        db.open_database(settings.db_url),
        hashlib.sha256(bytes(out.parent.resolve())).hexdigest(),
    )
    digests: dict[tuple[str, date], str] = {}
    with db.reading(engine) as connection:
        sent, today = exports.read_digests(connection, folder), settings.today()
        spans = views.published_spans(connection)
        if not spans and not sent:
            raise InputError(
                "no limits are published, so there is nothing to export. Check --db, or type `seatline run`"
            )

        def is_due(key: tuple[str, date]) -> bool:
            return not changed_only or digests[key] != sent.get(key)

        def withdrawn() -> list[tuple[str, date]]:
            return sorted(key for key in sent.keys() - digests.keys() if changed_only and key[1] >= today)

        def tables() -> Iterator[pa.Table]:
            for flight in spans:
                rows = _controls(connection, flight)
                digests.update({(flight, day): digest for day, digest in _digests(rows).items()})
                yield _as_table(rows[[is_due((flight, day)) for day in rows["departure_date"]]])
            yield _as_table(
                pd.DataFrame(withdrawn(), columns=["flight", "departure_date"]).assign(record="withdrawn")
            )

        with whole_or_not_at_all(out) as partial:
            WRITERS[out.suffix.lower()](partial, SCHEMA, tables())
    with db.writing(
        engine
    ) as connection:  # only now: a crash before this sends a change twice, and loses none
        exports.store_digests(connection, folder, digests)
    return Exported(out, sum(map(is_due, digests)), len(withdrawn()))


def _controls(connection: db.Connection, flight: str) -> pd.DataFrame:
    """For each departure its legs, then each OD's classes from the dearest down."""
    classes = exports.read_view(connection, views.availability, flight)
    legs, heads = (
        exports.read_view(connection, views.published_legs, flight),
        publications.in_force(connection, flight),
    )
    if len(prices := readings.read_bid_prices(connection, heads["id"].tolist())):
        prices["bid_prices"] = [[cents / 100 for cents in json.loads(text)] for text in prices["cents"]]
        prices["departure_date"] = prices["solution_id"].map(heads.set_index("id")["departure_date"])
        legs = legs.merge(prices, how="left", on=["departure_date", "cabin", "leg"])
    order = ["cabin", "origin", "destination", "fare", "fare_class"]
    classes = classes.sort_values(order, ascending=[True, True, True, False, True]).assign(record="class")
    rows = pd.concat([legs.sort_values(["cabin", "leg"]).assign(record="leg"), classes], ignore_index=True)
    rows = rows.sort_values("departure_date", kind="stable").reindex(columns=SCHEMA.names)
    return rows.assign(departure_date=rows["departure_date"].dt.date, as_of_date=rows["as_of_date"].dt.date)


def _digests(rows: pd.DataFrame) -> pd.Series:
    controls = rows[_CONTROLS].assign(bid_prices=rows["bid_prices"].map(str))
    return pd.util.hash_pandas_object(controls, index=False).groupby(rows["departure_date"]).sum().map(str)


def _as_table(rows: pd.DataFrame) -> pa.Table:
    columns = [
        pa.array(rows[field.name], field.type, from_pandas=True)
        if field.name in rows and rows[field.name].notna().any()
        else pa.nulls(len(rows), field.type)
        for field in SCHEMA
    ]
    return pa.table(columns, SCHEMA)
