"""What an export reads, and the record of what each folder was last sent."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, TableClause, delete, insert, select

from db.connection.frames import read_frame
from db.tables.results import exported


def read_view(connection: Connection, view: TableClause, flight: str) -> pd.DataFrame:
    return read_frame(connection, select(view).where(view.c.flight == flight))


def read_digests(connection: Connection, folder: str) -> dict[tuple[str, date], str]:
    rows = connection.execute(select(exported).where(exported.c.folder == folder))
    return {(row.flight, row.departure_date): row.digest for row in rows}


def store_digests(connection: Connection, folder: str, digests: dict[tuple[str, date], str]) -> None:
    connection.execute(delete(exported).where(exported.c.folder == folder))
    rows = [
        {"flight": flight, "departure_date": day, "digest": digest}
        for (flight, day), digest in digests.items()
    ]
    if rows:
        connection.execute(insert(exported).values(folder=folder), rows)
