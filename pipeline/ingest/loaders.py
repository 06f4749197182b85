"""How each kind's parsed rows are checked and handed to the database."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import pandas as pd

from db import Connection, input_files, loading
from db.booking_writer import BookingWriter
from db.loading import CLOSURE_KEY, EVENT_KEY, FARE_KEY, SCHEDULE_KEY, ClosureWriter
from db.snapshots import SnapshotWriter
from pipeline.errors import InputError
from pipeline.ingest import checks, fare_checks
from pipeline.ingest.findings import IS_UNREADABLE, LINE, Finding, Findings
from pipeline.ingest.names import simplified
from pipeline.ingest.timetable import Timetable
from pipeline.inventory.snapshots import is_spike
from pipeline.settings import FileSettings, Settings
from pipeline.size_limits import MAX_ROWS_IN_MEMORY


@dataclass(frozen=True)
class Load:
    """One file on its way in."""

    connection: Connection
    file_id: int
    file_name: str
    findings: Findings
    settings: FileSettings
    general_settings: Settings
    written_as: dict[str, str]  # the header's name for each column

    def sift(self, rows: pd.DataFrame, *row_checks: "Check") -> pd.DataFrame:
        if rows.empty:
            return rows
        return self.findings.sift(rows, chain.from_iterable(check(rows) for check in row_checks))


Check = Callable[[pd.DataFrame], Iterable[Finding]]
Batches = Iterator[pd.DataFrame]
Loader = Callable[[Load, Batches], int]  # returns how many stored rows it replaced

_DEPARTURE = ["flight", "departure_date"]


def whole_file(load: Load, batches: Batches) -> pd.DataFrame:
    """For the small kinds, whose checks see the whole file."""
    frames, count = [], 0
    for rows in batches:
        frames.append(rows)
        if (count := count + len(rows)) > MAX_ROWS_IN_MEMORY:
            raise InputError(
                f"{load.findings.path}: more than the limit of {MAX_ROWS_IN_MEMORY:,} rows: split it"
            )
    load.findings.raise_errors()  # an unreadable row would otherwise show up again as a gap
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _readable(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[~rows[IS_UNREADABLE]] if rows[IS_UNREADABLE].any() else rows
    counts = {"leg", "capacity", "day_offset", "seats", "seats_booked"} & set(rows)
    return rows.astype(
        dict.fromkeys(counts, "int32") | dict.fromkeys({"is_closed", "ignore_history"} & set(rows), bool)
    )


def _one_per_key(load: Load, rows: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """Sorted by the key. A copy counts once; where rows contradict each other, none is believed."""
    rows = rows.assign(first_row=rows.groupby(list(key), sort=False)[LINE].transform("first"))
    sound = load.sift(rows, partial(checks.check_repeated_keys, key=key))
    if load.settings.skip_bad_rows:
        is_contradicted = sound["first_row"].isin(rows["first_row"].drop(sound.index))
        sound = load.findings.sift(
            sound, [Finding(is_contradicted, key[0], "is contradicted by a later row")]
        )
    return sound[sound[LINE] == sound["first_row"]].sort_values(list(key))


def load_schedule(load: Load, batches: Batches) -> int:
    """A departure goes in with all its legs or none: without one, it would pass for a shorter route."""
    if (given := whole_file(load, batches)).empty:
        return 0
    is_spoilt = given.groupby(_DEPARTURE, dropna=False)[IS_UNREADABLE].transform("any")
    if given[_DEPARTURE].isna().any(axis=None) or (given["flight"] == "").any():
        load.findings.refuse("A schedule's row with no readable flight and date cannot be skipped.")
    rows = load.sift(
        _one_per_key(load, _readable(given[~is_spoilt]), SCHEDULE_KEY),
        checks.check_leg_numbers,
        checks.check_legs_join,
        checks.check_day_offsets,
        checks.check_cabins_share_route,
    )
    load.findings.raise_errors()
    is_rejected = given[LINE].isin(load.findings.rejects()[LINE])
    is_spoilt = is_rejected.groupby([given[name] for name in _DEPARTURE]).transform("any")
    cause = "has a bad row, so its whole schedule is left out"
    load.findings.sift(given, [Finding(is_spoilt & ~is_rejected, "departure_date", cause, ("flight",))])
    return loading.replace_schedule(load.connection, load.file_id, rows[~is_spoilt[rows.index]])


def load_fares(load: Load, batches: Batches) -> int:
    if (rows := whole_file(load, batches)).empty:
        return 0
    rows = _readable(rows)
    currency = fare_checks.OneCurrency(load.settings.currency, input_files.fares_currency(load.connection))
    airports, flights = (
        loading.scheduled_airports(load.connection),
        loading.scheduled_flights(load.connection),
    )
    flown = partial(fare_checks.check_flown, airports=airports, flights=flights)
    rows = load.sift(rows, currency, flown, fare_checks.check_period, fare_checks.check_class_count)
    rows = _one_per_key(load, rows.drop(columns=["currency", "fare_sign"]), FARE_KEY)
    rows = load.sift(rows, partial(fare_checks.check_overlaps, stored=loading.fare_periods(load.connection)))
    load.findings.raise_errors()
    input_files.set_currency(load.connection, load.file_id, currency.found)
    return loading.replace_fares(load.connection, load.file_id, rows)


def load_events(load: Load, batches: Batches) -> int:
    if (rows := whole_file(load, batches)).empty:
        return 0
    rows = load.sift(_one_per_key(load, _readable(rows), EVENT_KEY), checks.check_event_period)
    load.findings.raise_errors()
    return loading.replace_events(load.connection, load.file_id, rows)


def _stream(load: Load, batches: Batches, add: Callable[[pd.DataFrame], None], *row_checks: Check) -> None:
    """One batch at a time. After the first error the rest is only checked, so that the counts are whole."""
    timetable = Timetable(load.connection)
    for rows in map(_readable, batches):
        if len(rows):
            rows = rows if "boarding_date" in rows else rows.assign(boarding_date=rows["departure_date"])
            rows = load.sift(timetable.place(rows), *row_checks)
        if len(rows) and not load.findings.is_refused:
            add(rows)
    load.findings.raise_errors()


def load_bookings(load: Load, batches: Batches) -> int:
    writer = BookingWriter(load.connection, load.file_id)
    may_be_totals = "booked" in simplified(load.written_as.get("seats", "")) and not load.settings.kind

    def add(rows: pd.DataFrame) -> None:
        if may_be_totals and "booking_id" not in load.written_as and checks.look_like_totals(rows):
            raise InputError(
                f"{load.findings.path}, column {load.written_as['seats']}: rises from day to day like a "
                "running "
                'total. Set `kind` to "snapshots" if it is one, or to "bookings" if each row is a sale'
            )
        writer.add(rows)

    stored_currency = input_files.fares_currency(load.connection)
    _stream(
        load,
        batches,
        add,
        checks.check_one_departure_fits,
        checks.check_scheduled,
        checks.check_od_on_route,
        checks.check_boarding_date,
        checks.check_booked_before_boarding,
        checks.check_cancelled_after_booking,
        fare_checks.HasFare(loading.fare_periods(load.connection)),
        fare_checks.OneCurrency(load.settings.currency, stored_currency, is_warning=True),
    )
    overlap = writer.finish()
    same_sale = "the same flight, departure_date, ODF and booking_date"
    load.findings.warn(
        f"rows without a booking_id replaced stored rows that had one, with {same_sale} "
        f"({overlap.replaced_despite_id:,} in all)",
        unless=not overlap.replaced_despite_id,
    )
    load.findings.warn(
        f"rows with a booking_id were added beside stored rows without one, with {same_sale} "
        f"({overlap.kept_without_id:,} in all): if they are the same sales, they now count twice",
        unless=not overlap.kept_without_id,
    )
    return overlap.replaced


def load_snapshots(load: Load, batches: Batches) -> int:
    writer = SnapshotWriter(load.connection, load.file_id)
    _stream(
        load,
        batches,
        writer.add,
        partial(checks.check_scheduled, what="snapshot"),
        checks.check_od_on_route,
        checks.check_snapshot_before_boarding,
        fare_checks.HasFare(loading.fare_periods(load.connection)),
    )
    summed, replaced = writer.finish()
    load.findings.warn(
        f"rows with the same departure, ODF and snapshot_date were added up ({summed:,} totals). "
        "If they are copies, those totals are now too high",
        unless=not summed,
    )
    peaks = writer.peaks()
    is_fault = is_spike(*(peaks[name].to_numpy(float) for name in ("before", "seats_booked", "after")))
    cause = "doubles for one snapshot and falls back: an extraction fault, which runs leave out"
    context = (*_DEPARTURE, "snapshot_date", "before", "after")
    load.findings.record(peaks, Finding(is_fault, "seats_booked", cause, context, is_warning=True))
    return replaced


def load_closures(load: Load, batches: Batches) -> int:
    """Only rows that share a key are ever in memory together."""
    writer = ClosureWriter(load.connection, load.file_id)
    scheduled = partial(checks.check_scheduled, what="closure", if_no_cabin="closes nothing")
    _stream(load, batches, writer.add, scheduled, checks.check_od_on_route, checks.check_closure_period)
    if len(sharing := writer.rows_sharing_a_key()):
        kept = _one_per_key(load, sharing, CLOSURE_KEY)
        load.findings.raise_errors()
        writer.drop(sharing[LINE].drop(kept.index))
    return writer.finish()
