"""A query's rows as a frame."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlalchemy import Connection, Date, Select, type_coerce
from sqlalchemy.types import NullType


def read_frame(connection: Connection, query: "Select[*tuple[Any, ...]]") -> pd.DataFrame:
    """A query's rows, with dates as datetime64."""
    columns = query.selected_columns
    # Dates are parsed a column at a time below, which is much faster than SQLAlchemy's value by value.
    dates = [name for name, column in columns.items() if isinstance(column.type, Date)]
    plain = [type_coerce(c, NullType()).label(name) if name in dates else c for name, c in columns.items()]
    rows = connection.execute(query.with_only_columns(*plain, maintain_column_froms=True)).all()
    values = dict(zip(columns.keys(), zip(*rows, strict=True) if rows else [()] * len(plain), strict=True))
    return pd.DataFrame({name: _as_dates(v) if name in dates else pd.Series(v) for name, v in values.items()})


def _as_dates(values: tuple[Any, ...]) -> np.ndarray:
    """From SQLite's texts or PostgreSQL's dates, which NumPy would take one by one."""
    return np.array(pa.array(values).cast(pa.date32()).to_numpy(zero_copy_only=False), "datetime64[s]")
