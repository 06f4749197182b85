"""The demo's airline: its input files, and an empty database to run it in."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd
from pydantic import SecretStr

import db
from db.inputs.flights import last_departure_date
from pipeline.errors import InputError
from pipeline.settings import Settings, load_settings
from pipeline.simulation import Frames, demo_airline, write_files

_KINDS = ("schedule", "fares", "bookings", "closures")


@dataclass(frozen=True)
class Sample:
    settings: Settings
    today: date
    files: list[Path]
    flight: str
    od: tuple[str, str]


def prepare_demo(folder: Path, db_url: str | None) -> Sample:
    """Replace the last demo's files and database. The user's own settings play no part."""
    folder.mkdir(parents=True, exist_ok=True)
    if db_url is None:
        for name in ("demo.db", "demo.db-wal", "demo.db-shm"):
            (folder / name).unlink(missing_ok=True)
        db_url = f"sqlite:///{folder / 'demo.db'}"
    elif "://" not in db_url:
        db_url = load_settings(db=db_url).db.get_secret_value()
    with db.reading(db.open_database(db_url)) as connection:
        if last_departure_date(connection) is not None:
            raise InputError(
                f"{db.display_url(db_url)} holds a schedule already: the demo needs an empty database"
            )
    settings = Settings.model_construct(db=SecretStr(db_url))
    today = settings.today()
    frames = demo_airline(today)
    frames = replace(frames, closures=_whole_days_only(frames))
    leg = frames.schedule.sort_values(["flight", "leg"]).iloc[0]
    files = write_files(frames, folder / "input", _KINDS)
    return Sample(settings, today, files, leg.flight, (leg.origin, leg.destination))


def _whole_days_only(frames: Frames) -> pd.DataFrame:
    """The closures as a nightly extract lists them: without the days on which the class still sold."""
    key = [name for name in frames.closures if not name.startswith("closed_")]
    sales = frames.bookings[[*key, "booking_date"]].drop_duplicates()
    inside = frames.closures.reset_index().merge(sales, on=key)
    inside = inside[
        (inside["booking_date"] >= inside["closed_from"]) & ~(inside["booking_date"] > inside["closed_to"])
    ]
    last_sale = inside.groupby("index")["booking_date"].max()
    closures = frames.closures.copy()
    closures.loc[last_sale.index, "closed_from"] = last_sale + pd.Timedelta(days=1)
    return closures[~(closures["closed_from"] > closures["closed_to"])]
