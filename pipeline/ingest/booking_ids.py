"""A whole fleet's booking ids, to be asked about flight by flight."""

import numpy as np
import pandas as pd


class BookingIds:
    """`Series.isin` would go through all of them again for each flight."""

    def __init__(self, ids: pd.Series) -> None:
        self._index = pd.Index(ids.dropna().astype(object).unique(), object)

    def has(self, ids: pd.Series) -> np.ndarray:
        return np.asarray(self._index.get_indexer(pd.Index(ids.astype(object), object)) >= 0)
