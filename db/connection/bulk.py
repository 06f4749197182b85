"""Many rows at once: COPY on PostgreSQL, multi-row inserts on SQLite."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from sqlalchemy import Connection, Integer, Table
from sqlalchemy.exc import DBAPIError

from db.connection.engine import is_postgres

_ROWS_PER_SLICE = 100_000
_ROWS_PER_STATEMENT = 50
# SQLite stores NaN as NULL, and sqlite3 binds a float at once but looks for an adapter for every None.
_NULL = float("nan")


def bulk_insert(connection: Connection, table: Table, rows: pa.Table) -> None:
    """Insert rows, named as the table's columns, in the caller's transaction. Dates are date32."""
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(map(quote, rows.column_names))})"
    insert = _copy if is_postgres(connection) else _insert_values
    driver_error = connection.dialect.loaded_dbapi.Error
    cursor = connection.connection.cursor()
    try:
        for start in range(0, rows.num_rows, _ROWS_PER_SLICE):
            insert(cursor, target, rows.slice(start, _ROWS_PER_SLICE))
    except driver_error as error:
        raise DBAPIError.instance(f"bulk insert into {target}", None, error, driver_error) from error
    finally:
        cursor.close()


def _copy(cursor: Any, target: str, rows: pa.Table) -> None:
    text = io.BytesIO()
    # Arrow quotes every string and leaves nulls bare, which is how COPY tells '' from NULL.
    pyarrow.csv.write_csv(rows, text, pyarrow.csv.WriteOptions(include_header=False))
    with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        copy.write(text.getbuffer())


def _insert_values(cursor: Any, target: str, rows: pa.Table) -> None:
    cells = np.empty((rows.num_rows, rows.num_columns), dtype=object)
    for position, column in enumerate(rows.columns):
        cells[:, position] = _python_values(column.combine_chunks())
    marks = f"({', '.join('?' * rows.num_columns)})"
    in_full_statements = rows.num_rows - rows.num_rows % _ROWS_PER_STATEMENT
    # OR FAIL leaves undoing to the caller's transaction, which spares each statement a journal.
    cursor.executemany(
        f"INSERT OR FAIL INTO {target} VALUES {', '.join([marks] * _ROWS_PER_STATEMENT)}",
        cells[:in_full_statements].reshape(-1, _ROWS_PER_STATEMENT * rows.num_columns).tolist(),
    )
    cursor.executemany(f"INSERT OR FAIL INTO {target} VALUES {marks}", cells[in_full_statements:].tolist())


def _python_values(column: pa.Array) -> np.ndarray:
    """A column as the objects that sqlite3 binds. Repeated dates and codes are converted once."""
    if pa.types.is_timestamp(column.type):  # in UTC, and as SQLAlchemy writes it
        column = column.cast(pa.timestamp("us")).cast(pa.string())
    if pa.types.is_date(column.type):
        column = column.dictionary_encode()
    if pa.types.is_dictionary(column.type):
        distinct = np.array([*column.dictionary.cast(pa.string()).to_pylist(), _NULL], dtype=object)
        return distinct[column.indices.cast(pa.int64()).fill_null(len(distinct) - 1).to_numpy()]
    if column.null_count == len(column):
        return np.full(len(column), _NULL, dtype=object)
    if column.null_count and (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        values = column.fill_null(0).to_numpy().astype(object)
        values[pc.is_null(column).to_numpy(zero_copy_only=False)] = _NULL
        return values
    return column.to_numpy(zero_copy_only=False).astype(object, copy=False)


def insert_frame(connection: Connection, table: Table, rows: pd.DataFrame) -> None:
    """`bulk_insert` from a frame with dates as midnights. Its other columns are left out."""
    columns = {c.name: pa.array(rows[c.name], from_pandas=True) for c in table.c}
    for c in table.c:
        if columns[c.name].null_count == len(rows) and len(columns) > 1:  # binding nothing takes time too
            del columns[c.name]
        elif isinstance(c.type, Integer) and pa.types.is_floating(columns[c.name].type):  # it has gaps
            columns[c.name] = columns[c.name].cast(pa.int64())
    dates = {name: c.cast(pa.date32()) for name, c in columns.items() if pa.types.is_timestamp(c.type)}
    bulk_insert(connection, table, pa.table(columns | dates))
