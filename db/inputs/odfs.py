"""The numbers by which the large tables refer to a flight's ODFs."""

from collections.abc import Iterable

from sqlalchemy import Connection, select
from sqlalchemy.dialects import postgresql, sqlite

from db.connection.engine import is_postgres
from db.tables.inputs import odfs

ODF_KEY = ("flight", "cabin", "origin", "destination", "fare_class")


def odf_ids(connection: Connection, keys: Iterable[tuple[str, ...]]) -> list[int]:
    """The id of each key (in ODF_KEY's order), storing those not seen before."""
    keys = list(keys)
    query = select(odfs.c.id, *odfs.c[ODF_KEY]).where(odfs.c.flight.in_({key[0] for key in keys}))
    known = {tuple(row[1:]): row[0] for row in connection.execute(query)}
    if new := sorted(set(keys) - known.keys()):
        insert = postgresql.insert(odfs) if is_postgres(connection) else sqlite.insert(odfs)
        rows = [dict(zip(ODF_KEY, key, strict=True)) for key in new]
        connection.execute(insert.on_conflict_do_nothing(), rows)
        known = {tuple(row[1:]): row[0] for row in connection.execute(query)}
    return [known[key] for key in keys]
