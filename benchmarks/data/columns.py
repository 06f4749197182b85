"""Reading a source's columns, with errors that name the file, the row and the cause."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks.data.folders import DataError


def read_columns(path: Path, columns: Sequence[str], is_parquet: bool = False) -> pd.DataFrame:
    try:
        rows = pd.read_parquet(path) if is_parquet else pd.read_csv(path, dtype=str)
    except (OSError, ValueError) as error:
        raise DataError(f"{path} cannot be read as {'Parquet' if is_parquet else 'CSV'}: {error}") from None
    if missing := [name for name in columns if name not in rows]:
        raise DataError(f"{path} has no column {', '.join(missing)}. Is it the right source?")
    return rows[list(columns)].reset_index(drop=True)


def require(path: Path, cells: pd.Series, is_good: pd.Series, expected: str) -> None:
    """Rows count from 1, without the header."""
    if not is_good.all():
        row = is_good.idxmin()
        raise DataError(f"{path}, row {row + 1}: {cells.name} is '{cells[row]}', which is not {expected}.")


def numbers(path: Path, cells: pd.Series) -> pd.Series:
    values = pd.to_numeric(cells, errors="coerce")
    require(path, cells, values.notna(), "a number")
    return values


def counts(path: Path, cells: pd.Series) -> pd.Series:
    values = numbers(path, cells)
    require(path, cells, (values >= 0) & (values % 1 == 0), "a whole number of 0 or more")
    return values.astype(int)


def dates(path: Path, cells: pd.Series, form: str = "%Y-%m-%d") -> pd.Series:
    values = pd.to_datetime(cells, format=form, errors="coerce")
    require(path, cells, values.notna(), "a date")
    return values
