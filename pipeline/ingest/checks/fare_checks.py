"""Checks against the stored fares, for every kind that names a class."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from db.inputs.loading import distinct_rows
from db.tables.inputs import ANY_FLIGHT
from pipeline.ingest.findings import Finding

_CLASS = ["origin", "destination", "cabin", "fare_class", "flight"]


class HasFare:
    """Until some fares are stored, no class is singled out."""

    def __init__(self, stored: pd.DataFrame) -> None:
        self._priced = set(stored[_CLASS].itertuples(index=False, name=None))

    def __call__(self, rows: pd.DataFrame) -> Iterator[Finding]:
        if self._priced:
            keys, positions = distinct_rows(rows[_CLASS])
            lacks = np.array([not {key, (*key[:-1], ANY_FLIGHT)} & self._priced for key in keys])
            cause = "has no fare: its seats are taken, and it gets no limit"
            is_placed = rows["scheduled_boarding"].notna() & rows["has_cabin"]
            is_lacking = lacks[positions] & (rows["route"].isna() | is_placed)
            yield Finding(is_lacking, "fare_class", cause, ("origin", "destination"), is_warning=True)
