"""How each kind's parsed rows are checked and handed to the database."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import pandas as pd

from db import Connection
from db.loading import (
    CLOSURE_KEY,
    EVENT_KEY,
    FARE_KEY,
    SCHEDULE_KEY,
    BookingWriter,
    ClosureWriter,
    replace_events,
    replace_fares,
    replace_schedule,
)
from pipeline.ingest import checks
from pipeline.ingest.findings import LINE, Finding, Findings
from pipeline.ingest.timetable import Timetable

Check = Callable[[pd.DataFrame], Iterable[Finding]]
# Takes the file's id and its batches, and returns how many stored rows it replaced.
Loader = Callable[[Connection, int, Iterator[pd.DataFrame], Findings], int]


@dataclass(frozen=True)
class KeyedLoader:
    """For a kind with one row per key. Its checks see the whole file, sorted by that key."""

    key: Sequence[str]
    row_checks: Sequence[Check]
    store: Callable[[Connection, int, pd.DataFrame], int]

    def __call__(
        self, connection: Connection, file_id: int, batches: Iterator[pd.DataFrame], findings: Findings
    ) -> int:
        frames = list(batches)
        findings.raise_errors()  # an unreadable row would otherwise show up again as a gap
        if not frames:
            return 0
        rows = pd.concat(frames, ignore_index=True)
        rows = rows[~_find_repeats(rows, self.key, findings)].sort_values(list(self.key))
        _sift(rows, self.row_checks, findings)
        findings.raise_errors()
        return self.store(connection, file_id, rows)


load_schedule = KeyedLoader(
    SCHEDULE_KEY,
    (
        checks.check_leg_numbers,
        checks.check_legs_join,
        checks.check_day_offsets,
        checks.check_cabins_share_route,
    ),
    replace_schedule,
)

load_fares = KeyedLoader(FARE_KEY, (checks.check_fare_period,), replace_fares)

load_events = KeyedLoader(EVENT_KEY, (checks.check_event_period,), replace_events)

_BOOKING_CHECKS = (
    checks.check_one_departure_fits,
    checks.check_scheduled,
    checks.check_od_on_route,
    checks.check_boarding_date,
    checks.check_booked_before_boarding,
    checks.check_cancelled_after_booking,
)


def load_bookings(
    connection: Connection, file_id: int, batches: Iterator[pd.DataFrame], findings: Findings
) -> int:
    """One batch at a time. After the first error the rest is only checked, so that the counts are whole."""
    timetable, writer = Timetable(connection), BookingWriter(connection, file_id)
    for rows in batches:
        rows = _sift(timetable.place(rows), _BOOKING_CHECKS, findings)
        if not findings.has_errors:
            writer.add(rows)
    findings.raise_errors()
    overlap = writer.finish()
    same_sale = "the same flight, departure_date, ODF and booking_date"
    if overlap.replaced_despite_id:
        findings.warn(
            f"rows without a booking_id replaced stored rows that had one, with {same_sale} "
            f"({overlap.replaced_despite_id:,} in all)"
        )
    if overlap.kept_without_id:
        findings.warn(
            f"rows with a booking_id were added beside stored rows without one, with {same_sale} "
            f"({overlap.kept_without_id:,} in all): if they are the same sales, they now count twice"
        )
    return overlap.replaced


_CLOSURE_CHECKS = (
    partial(checks.check_scheduled, what="closure", if_no_cabin="closes nothing"),
    checks.check_od_on_route,
    checks.check_closure_period,
)


def load_closures(
    connection: Connection, file_id: int, batches: Iterator[pd.DataFrame], findings: Findings
) -> int:
    """One batch at a time. Only rows that share a key are ever in memory together."""
    timetable, writer = Timetable(connection), ClosureWriter(connection, file_id)
    for rows in batches:
        placed = timetable.place(rows.assign(boarding_date=rows["departure_date"]))
        rows = _sift(placed, _CLOSURE_CHECKS, findings)
        if not findings.has_errors:
            writer.add(rows)
    findings.raise_errors()
    if len(sharing := writer.rows_sharing_a_key()):
        _find_repeats(sharing, CLOSURE_KEY, findings)
        findings.raise_errors()
    return writer.finish()


def _find_repeats(rows: pd.DataFrame, key: Sequence[str], findings: Findings) -> pd.Series:
    """Which rows have the key of an earlier one. Each is recorded, as a copy or as a contradiction."""
    rows = rows.assign(first_row=rows.groupby(list(key), sort=False)[LINE].transform("first"))
    findings.sift(rows, checks.check_repeated_keys(rows, key))
    return rows[LINE] != rows["first_row"]


def _sift(rows: pd.DataFrame, row_checks: Sequence[Check], findings: Findings) -> pd.DataFrame:
    return findings.sift(rows, chain.from_iterable(check(rows) for check in row_checks))
