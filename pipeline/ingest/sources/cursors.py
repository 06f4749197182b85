"""A source's cursor: a column that rises whenever a row changes. It may be a moment, a date or a counter."""

import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

_FROM_TEXT: dict[str, Any] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "int": int,
    "float": float,
    "Decimal": Decimal,
    "bytes": bytes.fromhex,
    "str": str,
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DIGITS = re.compile(r"20\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?")
_DIGITS_FORM = "%Y%m%d%H%M%S"
_UNIX_SECONDS = (10**9, 10**10)  # from 2001 on. A counter that is taken for one only makes a read longer


def as_stored(stamp: Any) -> list[str]:
    kind = type(stamp).__name__
    return [kind if kind in _FROM_TEXT else "str", stamp.hex() if kind == "bytes" else str(stamp)]


def from_stored(stored: list[str]) -> Any:
    return _FROM_TEXT[stored[0]](stored[1])


def _per_second(stamp: Any) -> int | None:
    """For a number that looks like Unix time, in seconds, milliseconds, microseconds or nanoseconds."""
    is_number = isinstance(stamp, int | float | Decimal) and not _DIGITS.fullmatch(str(stamp))
    scales = (1, 10**3, 10**6, 10**9) if is_number else ()
    return next((n for n in scales if _UNIX_SECONDS[0] * n <= stamp < _UNIX_SECONDS[1] * n), None)


def _moment(stamp: Any) -> datetime | None:
    if isinstance(stamp, date):
        return stamp if isinstance(stamp, datetime) else datetime(stamp.year, stamp.month, stamp.day)
    if scale := _per_second(stamp):
        return datetime.fromtimestamp(float(stamp) / scale, UTC)
    try:
        if _DIGITS.fullmatch(text := str(stamp)):
            return datetime.strptime(text, _DIGITS_FORM[: len(text) - 2])
        return datetime.fromisoformat(text) if _ISO.match(text) else None
    except ValueError:
        return None


def is_future(stamp: Any, now: datetime) -> bool:
    """`now` is in the airline's zone.

    A stamp with no zone may be in that, in UTC or in this machine's, so it is held against the earliest.
    """
    if (moment := _moment(stamp)) is None:
        return False
    if moment.tzinfo:
        return moment > now
    return moment > min(each.replace(tzinfo=None) for each in (now, now.astimezone(UTC), now.astimezone()))


def earlier(stamp: Any, by: timedelta) -> Any:
    """In the stamp's own form. A counter goes back by one for each second, and other text not at all."""
    moment, scale = _moment(stamp), _per_second(stamp)
    if scale or (moment is None and isinstance(stamp, int | float | Decimal)):
        return stamp - int(by.total_seconds() * (scale or 1))
    if moment is None or moment.year == 1:
        return stamp
    moment -= by
    if isinstance(stamp, date):
        return moment if isinstance(stamp, datetime) else moment.date()
    if _DIGITS.fullmatch(str(stamp)):
        return type(stamp)(moment.strftime(_DIGITS_FORM)[: len(str(stamp))])
    # A space sorts before a T, so this comes before the same moment in either spelling.
    return f"{moment:%Y-%m-%d %H:%M:%S}"[: len(stamp)]
