"""One date from its text, in the ways that systems write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: number for number, name in enumerate(_MONTHS.split(), 1) for n in (3, 9)} | {
    "sept": 9
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_TIME = re.compile(
    r"(?:t|,? +|:|_)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_MARK = r"[-/., ]*"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<y>\d{4})([-/.]) ?(?P<m>\d\d?)\2 ?(?P<d>\d\d?)\.?",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:t?(?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d)?|\.0)?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?{_MARK}(?P<m>[a-z]+){_MARK}(?P<y>\d{{4}}|\d\d)",
        rf"(?P<m>[a-z]+){_MARK}(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{{4}}|\d\d)",
        rf"(?P<y>\d{{4}}){_MARK}(?P<m>[a-z]+){_MARK}(?P<d>\d\d?)",
    )
]
_IN_ANY_ORDER = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?", re.ASCII)
_SERIAL = re.compile(r"(\d{5}|2958465)(?:[.,]\d+(?:e0)?)?", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_SERIAL = 36526  # 1 January 2000. A lower number may be a year and a day, as in 26061
_LONGEST_SPAN_YEARS = 10
_NO_DATE = re.compile(r"0[-0/.: ]*|9{4}[-9/.]*|99[-/.]99[-/.]9+|00xxx00|1900-01-00|never|-?infinity")
_ENDS_OF_TIME = (date(2038, 1, 19), date(2079, 6, 6), date(2262, 4, 11))  # Unix, SQL Server and pandas
_TURN_OF_YEAR = ((12, 30), (12, 31), (1, 1))  # a placeholder's day. Another day may be a typing error
_YEARS_IN_USE = range(1971, 2049)  # 1970 starts Unix time, and 2049 ends many systems' two-digit years


def _real_date(year: str, month: str, day: str) -> date | None:
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month, 0)
    try:
        return date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        return None


@dataclass(frozen=True)
class Time:
    since_midnight: timedelta
    ahead_of_utc: timedelta | None  # None if no zone is given

    @property
    def is_in_utc(self) -> bool:
        return self.ahead_of_utc == timedelta(0)


def _split(text: str) -> tuple[str, Time | None]:
    """The date's part, and the time of day."""
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if not (time := _TIME.search(text)):
        return text, None
    hour, ahead = int(time["hour"]), None
    if time["half"] and hour <= 12:
        hour = hour % 12 + 12 * (time["half"] == "p")
    if zone := time["zone"]:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        ahead = timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) * (-1 if zone[0] == "-" else 1)
    seconds = float((time["second"] or "0").replace(",", "."))
    return text[: time.start()], Time(timedelta(0, 3600 * hour + 60 * int(time["minute"]) + seconds), ahead)


def time_of(text: str) -> Time | None:
    return _split(text)[1] if ":" in text else None


@lru_cache(maxsize=50_000)
def readings(text: str) -> dict[str | None, date]:
    """The date under each order in which the text is one, or under None if order plays no part."""
    text = _split(text)[0]
    found: dict[str | None, date | None] = {}
    if match := _IN_ANY_ORDER.fullmatch(text):
        first, _, second, third = match.groups()
        found = {"dmy": _real_date(third, second, first), "mdy": _real_date(third, first, second)}
        if len(first) == len(second) == len(third):
            found["ymd"] = _real_date(first, second, third)
    elif match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
        found = {None: _real_date(match["y"], match["m"], match["d"])}
    elif (match := _SERIAL.fullmatch(text)) and int(match[1]) >= _FIRST_SERIAL:
        found = {None: _EXCEL_EPOCH + timedelta(days=int(match[1]))}
    return {order: day for order, day in found.items() if day}


def means_never(text: str) -> bool:
    """Whether it is what a system writes where a date cannot be empty."""
    return bool(_NO_DATE.fullmatch(text.lower())) or any(
        day in _ENDS_OF_TIME
        or day.year == date.max.year
        or ((day.month, day.day) in _TURN_OF_YEAR and day.year not in _YEARS_IN_USE)
        for day in readings(text).values()
    )


def is_in_utc(text: str) -> bool:
    """Midnight does not count, since that is how many systems write a plain date."""
    time = time_of(text)
    return time is not None and time.is_in_utc and bool(time.since_midnight)


def moment(text: str, day: date) -> datetime:
    """A time with no zone is taken to be in UTC."""
    time, midnight = time_of(text), datetime(day.year, day.month, day.day, tzinfo=UTC)
    return midnight + time.since_midnight - (time.ahead_of_utc or timedelta()) if time else midnight


def local_date(text: str, day: date, zone: str) -> date:
    """The date in a time zone of a moment that is given in UTC."""
    return moment(text, day).astimezone(ZoneInfo(zone)).date() if 1 < day.year < date.max.year else day


def possible_orders(texts: Iterable[str]) -> list[str]:
    """The orders under which every text is a date. If they all give the same dates, just one of them."""
    all_readings = [found for text in texts if (found := readings(text)) and None not in found]
    dates = {o: [found[o] for found in all_readings] for o in ORDERS if all(o in f for f in all_readings)}
    if "ymd" in dates and all_readings:
        # 26/03/31 and 31/03/26 are both dates both ways, but days read as years are scattered over decades.
        close = {
            o: days for o, days in dates.items() if max(days).year - min(days).year <= _LONGEST_SPAN_YEARS
        }
        dates = close or dates
    return list(dates)[: 1 if len({tuple(days) for days in dates.values()}) == 1 else None]
