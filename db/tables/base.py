"""What all tables share."""

from typing import Any

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, MetaData
from sqlalchemy.types import TypeEngine

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

# SQLite numbers rows itself only in a column declared INTEGER, which is 64 bits there.
BigId = BigInteger().with_variant(Integer, "sqlite")


def required(name: str, kind: type[TypeEngine[Any]] | TypeEngine[Any] | ForeignKey) -> Column[Any]:
    return Column(name, kind, nullable=False)


def key(name: str, kind: type[TypeEngine[Any]] | TypeEngine[Any] | ForeignKey) -> Column[Any]:
    """One column of a natural primary key."""
    return Column(name, kind, primary_key=True, autoincrement=False)
