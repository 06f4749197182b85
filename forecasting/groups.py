"""The sets of ODFs that lend each other strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Grouping:
    of: np.ndarray  # [J] each ODF's group: 0, 1, ..., none left out

    @cached_property
    def count(self) -> int:
        return int(self.of.max()) + 1

    @cached_property
    def _members(self) -> np.ndarray:
        return np.eye(self.count)[self.of]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum the last axis, from ODFs to groups."""
        return (values.reshape(-1, len(self.of)) @ self._members).reshape(*values.shape[:-1], self.count)


@dataclass(frozen=True)
class Groups:
    flight: Grouping
    od: Grouping
    fare_class: Grouping  # by cabin, then from the dearest down
    odf: Grouping


def group_odfs(odfs: pd.DataFrame) -> Groups:
    def numbered(*columns: str) -> np.ndarray:
        return np.unique(odfs[list(columns)].to_numpy(str), axis=0, return_inverse=True)[1].ravel()

    od, by_name = Grouping(numbered("origin", "destination")), numbered("cabin", "fare_class")
    log_fare = np.log1p(odfs["fare"].to_numpy(float))
    above_od = log_fare - (od.total(log_fare) / np.bincount(od.of))[od.of]
    cabin_of_class = np.zeros(by_name.max() + 1, np.int64)
    cabin_of_class[by_name] = numbered("cabin")
    order = np.lexsort((-np.bincount(by_name, above_od) / np.bincount(by_name), cabin_of_class))
    return Groups(
        flight=Grouping(np.zeros(len(odfs), np.int64)),
        od=od,
        fare_class=Grouping(np.argsort(order)[by_name]),
        odf=Grouping(np.arange(len(odfs))),
    )
