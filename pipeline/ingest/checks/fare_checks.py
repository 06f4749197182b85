"""Checks against the stored fares, for every kind that names a class or an amount."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from db.inputs.loading import distinct_rows
from db.tables.inputs import ANY_FLIGHT
from pipeline.ingest.findings import Finding
from pipeline.ingest.values.numbers import is_same_currency

_CLASS = ["origin", "destination", "cabin", "fare_class", "flight"]


class OneCurrency:
    """Every amount is in the set currency, else in that of the stored fares, else in the commonest."""

    def __init__(self, setting: str | None, stored: str | None, is_warning: bool = False) -> None:
        self._expected, self._is_warning = setting or stored, is_warning
        self._whose = "the `currency` setting" if setting else "the stored fares" if stored else "most rows"
        self.found: str | None = None

    def __call__(self, rows: pd.DataFrame) -> Iterator[Finding]:
        for column in ("currency", "fare_sign"):
            counts = rows[column].value_counts()
            names = [name for name, count in counts.items() if name and count]
            if not names:
                continue
            self.found = self._expected = self._expected or names[0]
            if others := [name for name in names if not is_same_currency(name, self._expected)]:
                cause = f"is not in {self._expected}, the currency of {self._whose}: mixed currencies "
                cause += "are kept as written" if self._is_warning else "cannot be compared, so convert them"
                yield Finding(rows[column].isin(others), "fare", cause, (column,), self._is_warning)


class HasFare:
    """Until some fares are stored, no class is singled out."""

    def __init__(self, stored: pd.DataFrame) -> None:
        self._priced = set(stored[_CLASS].itertuples(index=False, name=None))

    def __call__(self, rows: pd.DataFrame) -> Iterator[Finding]:
        if self._priced:
            keys, positions = distinct_rows(rows[_CLASS])
            lacks = np.array([not {key, (*key[:-1], ANY_FLIGHT)} & self._priced for key in keys])
            cause = "has no fare: its seats are taken, and it gets no limit"
            is_lacking = lacks[positions] & (rows["route"].isna() | rows["scheduled_boarding"].notna())
            yield Finding(is_lacking, "fare_class", cause, ("origin", "destination"), is_warning=True)
