"""The record of the days on which published limits closed a class."""

from datetime import date, timedelta

import pandas as pd
from sqlalchemy import Connection, select

from db.connection.bulk import insert_frame
from db.connection.frames import read_frame
from db.inputs.large_tables import read_numbers_and_dates
from db.tables.inputs import odfs
from db.tables.results import limit_closures


def read_limit_closures(connection: Connection, flight: str) -> pd.DataFrame:
    return read_numbers_and_dates(connection, flight, list(limit_closures.c))


def add_limit_closures(connection: Connection, flight: str, since: date, rows: pd.DataFrame) -> None:
    """Record closures from `since` on, in place of any recorded before. One that goes on is lengthened."""
    table = limit_closures
    own = table.c.odf_id.in_(select(odfs.c.id).where(odfs.c.flight == flight)) & (
        table.c.departure_date >= since
    )
    eve = since - timedelta(days=1)
    connection.execute(table.delete().where(own, table.c.closed_from >= since))
    is_running = own & (table.c.closed_to >= eve)
    running = read_frame(
        connection, select(*table.c["odf_id", "departure_date", "closed_from"]).where(is_running)
    )
    running = running.astype({"odf_id": "int64"})
    rows = rows.merge(running, how="left", on=["odf_id", "departure_date"], suffixes=("", "_before"))
    goes_on = (rows["closed_from"] == pd.Timestamp(since)) & rows["closed_from_before"].notna()
    rows.loc[goes_on, "closed_from"] = rows["closed_from_before"]
    ended = running.merge(rows[goes_on], how="left_anti", on=["odf_id", "departure_date", "closed_from"])
    connection.execute(table.delete().where(is_running))
    insert_frame(connection, table, ended.assign(closed_to=pd.Timestamp(eve)))
    insert_frame(connection, table, rows)
