"""Tables, views and every query: the only package that knows SQL or a dialect.

This module stays free of pandas and Alembic, so that a look-up starts quickly.
"""

from sqlalchemy import Connection, Engine

from db.engine import display_url, reading, writing
from db.faults import DatabaseError, StoreError, UrlError, describe_fault, is_passing_fault
from db.schema import open_database, upgrade_database

__all__ = [
    "Connection",
    "DatabaseError",
    "Engine",
    "StoreError",
    "UrlError",
    "describe_fault",
    "display_url",
    "is_passing_fault",
    "open_database",
    "reading",
    "upgrade_database",
    "writing",
]
