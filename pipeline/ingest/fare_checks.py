"""Whether fares make sense, among themselves and for the seats sold at them."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from db.loading import FARE_KEY, distinct_rows
from db.tables.inputs import ANY_FLIGHT, NO_END
from pipeline.ingest.findings import LINE, Finding
from pipeline.ingest.numbers import is_same_currency
from pipeline.size_limits import MAX_CLASSES

_CLASS = [name for name in FARE_KEY if name != "valid_from"]  # ends with the flight
_ODF = ("origin", "destination", "fare_class")


def check_period(rows: pd.DataFrame) -> Iterator[Finding]:
    yield Finding(rows["valid_to"] < rows["valid_from"], "valid_to", "is before valid_from", ("valid_from",))


def check_flown(rows: pd.DataFrame, airports: Collection[str], flights: Collection[str]) -> Iterator[Finding]:
    """A misspelt code would leave a class off sale in silence. Needs a stored schedule."""
    for column, known in (
        ("origin", airports),
        ("destination", airports),
        ("flight", [*flights, ANY_FLIGHT]),
    ):
        is_unknown = ~rows[column].isin(list(known)) & bool(flights)
        yield Finding(
            is_unknown, column, "is in no stored schedule, so the fare is not used yet", is_warning=True
        )


def check_class_count(rows: pd.DataFrame) -> Iterator[Finding]:
    count = rows.groupby(["origin", "destination", "cabin"])["fare_class"].transform("nunique")
    cause = f"is one of more than the limit of {MAX_CLASSES} classes of this OD and cabin"
    yield Finding(count > MAX_CLASSES, "fare_class", cause, ("origin", "destination"))


def check_overlaps(rows: pd.DataFrame, stored: pd.DataFrame) -> Iterator[Finding]:
    """A later start wins. That is a price change, unless the same file gives the other a later end."""
    both = pd.concat([rows, stored.assign(**{LINE: 0})]) if len(stored) else rows
    both = both.drop_duplicates(list(FARE_KEY)).sort_values(list(FARE_KEY), ignore_index=True)
    is_own = both[LINE] > 0
    is_bounded = is_own & (both["valid_to"] < np.datetime64(NO_END))
    of_class = both.groupby(_CLASS, sort=False).ngroup()

    def overlapping(mask: pd.Series) -> pd.Series:
        """Among the masked rows, those that start inside an earlier one or end inside a later one."""
        ends, starts = both["valid_to"].where(mask), both["valid_from"].where(mask)
        last_end = ends.groupby(of_class).cummax().groupby(of_class).ffill().groupby(of_class).shift()
        next_start = starts.groupby(of_class).bfill().groupby(of_class).shift(-1)
        return (both["valid_from"] <= last_end) | (next_start <= ends)

    next_own = both["valid_from"].where(is_own).groupby(of_class).bfill().groupby(of_class).shift(-1)
    is_clash = is_own & (overlapping(is_bounded) | (is_bounded & (next_own <= both["valid_to"])))
    context = (*_ODF, "valid_to")
    cause = (
        "starts a period that overlaps another of the same class in this file: end one before the next starts"
    )
    yield Finding(rows[LINE].isin(both[LINE][is_clash]), "valid_from", cause, context)
    is_overlap = overlapping(both[LINE] >= 0) & ~is_clash
    cause = "starts a period that overlaps another of the same class: where both hold, the later start wins"
    yield Finding(rows[LINE].isin(both[LINE][is_overlap]), "valid_from", cause, context, is_warning=True)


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
