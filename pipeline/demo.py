"""The demo's airline: its input files, and an empty database to run it in."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import SecretStr

import db
from db.flights import last_departure_date
from pipeline.errors import InputError
from pipeline.settings import Settings
from pipeline.simulation import demo_airline, write_files


@dataclass(frozen=True)
class Sample:
    settings: Settings
    today: date
    files: list[Path]
    flight: str


def prepare_demo(folder: Path, db_url: str | None) -> Sample:
    """Replace the last demo's files and database. The user's own settings play no part."""
    folder.mkdir(parents=True, exist_ok=True)
    if db_url is None:
        for name in ("demo.db", "demo.db-wal", "demo.db-shm"):
            (folder / name).unlink(missing_ok=True)
        db_url = f"sqlite:///{folder / 'demo.db'}"
    with db.reading(db.open_database(db_url)) as connection:
        if last_departure_date(connection) is not None:
            raise InputError(
                f"{db.display_url(db_url)} holds a schedule already: the demo needs an empty database"
            )
    settings = Settings.model_construct(db=SecretStr(db_url))
    today = settings.today()
    frames = demo_airline(today)
    return Sample(settings, today, write_files(frames, folder / "input"), min(frames.schedule["flight"]))
