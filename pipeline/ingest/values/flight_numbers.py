"""One spelling for flight numbers that differ only in leading zeros or spaces."""

import re
from collections.abc import Iterable

import pandas as pd

from pipeline.ingest.findings import Findings

# A carrier such as U2 ends in a digit. Only a space or a full four digits tell it from the U of U201.
_PADDING = re.compile(r"^([A-Z][0-9](?= |[0-9]{4}[A-Z]?$)|[0-9][A-Z]|[A-Z]*) *0*(?=[0-9])")


def unpadded(flight: str) -> str:
    return _PADDING.sub(r"\1", flight).replace(" ", "")


class Spellings:
    """The stored schedule's spelling wins. With `learns`, so does the first one of a new flight."""

    def __init__(self, scheduled: Iterable[str], findings: Findings, *, learns: bool = False) -> None:
        self._findings, self._learns = findings, learns
        self._known: dict[str, list[str]] = {}
        for flight in sorted(scheduled):
            self._known.setdefault(unpadded(flight), []).append(flight)
        self._has_warned = False

    def apply(self, rows: pd.DataFrame) -> pd.DataFrame:
        spelt = {flight: self._spelling(flight) for flight in rows["flight"].dropna().unique()}
        changed = [(written, flight) for written, flight in spelt.items() if written != flight]
        if not changed:
            return rows
        self._findings.warn(
            "flight numbers that differ only in zeros or spaces are one flight: {!r} was read as {!r}".format(
                *changed[0]
            ),
            unless=self._has_warned,
        )
        self._has_warned = True
        flights = rows["flight"].astype(object).map(spelt)
        is_category = isinstance(rows["flight"].dtype, pd.CategoricalDtype)
        return rows.assign(flight=flights.astype("category" if is_category else "str"))

    def _spelling(self, flight: str) -> str:
        key = unpadded(flight)
        known = self._known.setdefault(key, [flight]) if self._learns else self._known.get(key, [flight])
        if len(known) == 1:
            return known[0]
        self._findings.warn(
            f"the stored schedule has {' and '.join(map(repr, known))} as separate flights. If they are one "
            "aircraft, its seats are sold twice: give one of them capacity 0, and use the other in every file"
        )
        return flight
