"""SL10, SL010 and SL 10 in a schedule are one flight, or its aircraft would be sold twice."""

import re

import pandas as pd

from db.loading import scheduled_flights
from pipeline.ingest.findings import Finding
from pipeline.ingest.loaders import Load

# After a designator that ends in a digit only a full-length number is padded: U20123 is, T101 is not.
_PADDED = re.compile(r"([A-Z][1-9](?= |\d{4})|\d[A-Z]|\D*) *0*(\d+[A-Z]?)")


def _plain(flight: str) -> str:
    match = _PADDED.fullmatch(flight) or _PADDED.fullmatch(flight.replace(" ", ""))
    return ("".join(match.groups()) if match else flight).replace(" ", "")


def with_one_spelling(load: Load, rows: pd.DataFrame) -> pd.DataFrame:
    """The stored spelling wins, and else the file's first. Flights already stored apart stay apart."""
    stored, given = sorted(scheduled_flights(load.connection)), list(rows["flight"].dropna().unique())
    spellings: dict[str, str] = {}
    for flight in (*stored, *given):
        spellings.setdefault(_plain(flight), flight)
    renamed = {}
    for flight in given:
        if (known := spellings[_plain(flight)]) == flight:
            continue
        if flight in stored:
            cause = f"is stored beside {known}. If they are one aircraft, give one of them capacity 0"
        else:
            cause, renamed[flight] = (
                f"is taken as {known}, from which it differs only in zeros or spaces",
                known,
            )
        load.findings.record(rows, Finding(rows["flight"] == flight, "flight", cause, is_warning=True))
    if not renamed:
        return rows
    return rows.assign(flight=rows["flight"].astype("str").replace(renamed).astype("category"))
