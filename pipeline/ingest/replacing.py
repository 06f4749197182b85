"""After a file's rows have replaced others: newer data wins, and the seats that went are counted."""

from datetime import date

from db import arrivals, replacements
from db.arrivals import Arrival
from pipeline.ingest.loaders import Load
from pipeline.text import count_of

HOW_TO_INSIST = "If this file is right, ingest it with --force"


def keep_newer_rows(load: Load, arrival: Arrival, newest_date: date | None) -> int:
    """Returns how many stored rows were put back."""
    kind, connection = load.kind, load.connection
    newer = arrivals.newer_files(connection, kind.name, arrival, newest_date)
    count = replacements.restore_newer(
        connection, load.file_id, kind.name, kind.replaces_by, newer, newest_date
    )
    load.findings.warn(
        f"kept {count_of(count, 'stored row')} with newer data than this file's. {HOW_TO_INSIST}",
        unless=not count,
    )
    return count


def count_seats_removed(load: Load, has_ids: bool) -> int:
    removed = replacements.seats_removed(load.connection, load.file_id, load.kind.name, has_ids=has_ids)
    if removed.largest_fall:
        day, before, after = removed.largest_fall
        what, cure = (
            ("a booking", "Send all of a booking's rows together")
            if has_ids
            else (
                "a day's sales",
                "Rows without a booking_id replace that day's sales of their class, so send whole days",
            )
        )
        load.findings.warn(
            f"{count_of(removed.unexplained, 'seat')} lost without a cancellation. On the departure of "
            f"{day}, "
            f"{what} fell from {before} to {after}. {cure}, or take the file back with `seatline ingest "
            "--undo`"
        )
    return removed.seats
