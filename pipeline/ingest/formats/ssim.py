"""IATA SSIM chapter 7 files, as the rows of a schedule with periods in local dates.

Slices follow the standard's records of 200 characters: type 2 is a carrier, 3 a leg and 5 a trailer.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.formats.source import Header, TextBatch
from pipeline.ingest.values.dates import readings
from pipeline.ingest.values.weekdays import OPEN_END_DAYS
from pipeline.text import first_few

_NAMES = [
    "flight",
    "valid_from",
    "valid_to",
    "days_of_week",
    "leg",
    "origin",
    "destination",
    "day_offset",
    "cabin",
    "capacity",
]
_RECORD_LENGTH = 200
_START = re.compile(
    rb"(\xef\xbb\xbf)?\s*(1AIRLINE STANDARD SCHEDULE|2[UL][A-Z0-9 ]{12}(\d\d[A-Z]{3}\d\d){2})"
)
_OPEN = "00XXX00"
_NO_PASSENGERS = set("FVMAHPTKDEWXI")  # service types: cargo, mail, positioning, tests and the like
_FLOWN_BY_ANOTHER = set("LZ")  # the operating airline disclosures of a code share
_DAY_MINUTES = 24 * 60


def is_ssim(path: Path, content: Path) -> bool:
    with content.open("rb") as file:
        return bool(_START.match(file.read(_RECORD_LENGTH))) or path.suffix.lower() == ".ssim"


@dataclass(frozen=True)
class _Leg:
    """Dates and times are in the file's time mode."""

    line: int
    record: str
    carrier: str  # the type 2 record above it
    number: int
    first: date | None
    last: date | None
    weekdays: frozenset[int]  # 0 is Monday
    date_variation: int | None
    leaves_utc: int  # minutes after the start of the record's day
    leaves_local: int
    arrives_utc: int

    @property
    def is_for_sale(self) -> bool:
        return self.record[13] not in _NO_PASSENGERS


class Ssim:
    def __init__(self, path: Path, content: Path, warnings: list[str], capacity: object = None) -> None:
        """`capacity` is for legs whose configuration gives no seats."""
        self.description, self.warnings = "IATA SSIM chapter 7", warnings
        self._path, self._content, self._capacity = path, content, capacity

    def headers(self) -> Iterator[Header]:
        yield Header(tuple(_NAMES), 0)

    def batches(self, header: Header) -> Iterator[TextBatch]:
        """One batch, since a schedule is checked whole. A record gives a row for each cabin."""
        if self._rows:
            lines, rows = zip(*self._rows, strict=True)
            yield TextBatch(
                [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)], np.array(lines)
            )

    @cached_property
    def _rows(self) -> list[tuple[int, list[str]]]:
        rows, left_out = list[tuple[int, list[str]]](), dict[str, Counter[str]]()
        for flight, legs in self._itineraries():
            if not any(leg.is_for_sale for leg in legs):
                left_out.setdefault("carry no passengers", Counter())[flight] += 1
            elif all(leg.record[148] in _FLOWN_BY_ANOTHER for leg in legs):
                left_out.setdefault("are code shares that another airline flies", Counter())[flight] += 1
            else:
                rows += self._rows_of(flight, legs)
        for why, flights in left_out.items():
            self.warnings.append(f"left out flights that {why}: {first_few(list(flights))}")
        return sorted(rows, key=lambda row: row[0])

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, row {line}: {cause}. Nothing from this file was stored")

    def _records(self) -> Iterator[tuple[int, str]]:
        """Some systems write no line ends, and some trim the spaces before them."""
        number = 0
        with self._content.open(encoding="utf-8-sig") as file:
            for line in file:
                text = line.rstrip(" \n\x1a\0")
                for start in range(0, len(text) or 1, _RECORD_LENGTH):
                    number += 1
                    if record := text[start : start + _RECORD_LENGTH].rstrip():
                        yield number, record.ljust(_RECORD_LENGTH)

    def _itineraries(self) -> Iterator[tuple[str, list[_Leg]]]:
        found: dict[tuple[str, str, int], list[_Leg]] = {}
        carrier, carrier_line, has_trailer = "", 0, False
        for line, record in self._records():
            if record[0] not in "012345":
                raise self._fault(line, f"{record[:20]!r} is not an SSIM record, which starts with 0 to 5")
            if record[0] == "2":
                carrier, carrier_line = record, line
                if record[1] not in "UL":
                    raise self._fault(line, f"the time mode {record[1]!r} must be U for UTC or L for local")
            elif record[0] == "3":
                if not carrier:
                    raise self._fault(line, "no carrier record (type 2) says whether times are UTC or local")
                number = int(self._field(line, record[5:9], "flight number", r" *\d+ *"))
                flight = f"{record[2:5].strip()}{number}{record[1].strip()}"
                variation = record[127] + record[9:11]
                found.setdefault((flight, variation, carrier_line), []).append(
                    self._leg(line, record, carrier)
                )
            has_trailer = record[0] == "5" or (has_trailer and record[0] == "0")
        if not carrier:
            raise InputError(
                f"{self._path}: is not an SSIM chapter 7 file: it has no carrier record (type 2)"
            )
        if not has_trailer:
            self.warnings.append("does not end with a trailer record (type 5), so it may have been cut short")
        for (flight, *_), legs in found.items():
            legs.sort(key=lambda leg: leg.number)
            for number, leg in enumerate(legs, 1):
                if leg.number != number:
                    raise self._fault(leg.line, f"{flight} has leg {leg.number} where leg {number} is due")
            yield flight, legs

    def _field(self, line: int, text: str, name: str, pattern: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise self._fault(line, f"{text!r} cannot be read as the {name}")
        return text

    def _date(self, line: int, text: str) -> date | None:
        if text != _OPEN and None not in readings(text):
            raise self._fault(line, f"{text!r} must be a date such as 04JAN27, or {_OPEN} for an open end")
        return readings(text).get(None)

    def _minutes(self, line: int, time: str, variation: str, carrier: str) -> tuple[int, int]:
        """In UTC and in local time."""
        self._field(line, time, "time of day", r"([01]\d|2[0-3])[0-5]\d|2400")
        self._field(line, variation, "difference from UTC", r"[-+][01]\d[0-5]\d")
        minutes = 60 * int(time[:2]) + int(time[2:])
        ahead = int(variation[0] + "1") * (60 * int(variation[1:3]) + int(variation[3:]))
        return (minutes, minutes + ahead) if carrier[1] == "U" else (minutes - ahead, minutes)

    def _leg(self, line: int, record: str, carrier: str) -> _Leg:
        days = self._field(line, record[28:35], "days of operation", r"(?=.*[1-7])[1-7 .0]{7}")
        self._field(line, record[35], "frequency rate", "[ 12]")
        variation = self._field(line, record[192], "date variation", r"[ A\d]")
        return _Leg(
            line,
            record,
            carrier,
            int(self._field(line, record[11:13], "leg number", r"[ \d]\d")),
            self._date(line, record[14:21]),
            self._date(line, record[21:28]),
            frozenset(int(day) - 1 for day in days if day not in " .0"),
            None if variation == " " else -1 if variation == "A" else int(variation),
            *self._minutes(line, record[43:47].strip() or record[39:43], record[47:52], carrier),
            self._minutes(line, record[57:61].strip() or record[61:65], record[65:70], carrier)[0],
        )

    def _days_after_first(self, legs: list[_Leg]) -> list[int]:
        """In the file's time mode. By the standard a later leg's period is moved; some files repeat it."""
        start, days = legs[0], [0]
        for before, leg in pairwise(legs):
            ends = ((start.first, leg.first), (start.last, leg.last))
            moves = {(own - first).days for first, own in ends if first and own}
            landed = days[-1] * _DAY_MINUTES + before.leaves_utc
            landed += (before.arrives_utc - before.leaves_utc) % _DAY_MINUTES
            by_clock = -((leg.leaves_utc - landed) // _DAY_MINUTES)
            stated = leg.date_variation or max(moves, key=abs, default=0)
            day = stated or (by_clock if leg.date_variation is None else 0)
            weekdays = (start.weekdays, {(weekday + day) % 7 for weekday in start.weekdays})
            if not moves <= {0, day} or leg.weekdays not in weekdays:
                raise self._fault(
                    leg.line, f"its period and days do not follow from those of leg 1 in row {start.line}"
                )
            days.append(day)
        return days

    def _periods(self, leg: _Leg) -> list[tuple[date, date | None]]:
        """An open end is that of the carrier's record. A fortnightly flight gets every second week."""
        first = leg.first or self._date(leg.line, leg.carrier[14:21].strip() or _OPEN)
        last = leg.last or self._date(leg.line, leg.carrier[21:28].strip() or _OPEN)
        if first is None or (leg.record[35] == "2" and leg.first is None):
            raise self._fault(leg.line, "the period needs a first day")
        if leg.record[35] != "2" or (last and last < first):
            return [(first, last)]
        if last is None:
            last = max(first, date.today()) + timedelta(OPEN_END_DAYS)
            self.warnings.append(
                f"row {leg.line}: a fortnightly flight with no end is scheduled up to {last}"
            )
        weeks = (first + timedelta(days) for days in range(0, (last - first).days + 1, 14))
        return [(day, min(day + timedelta(6), last)) for day in weeks]

    def _seats(self, leg: _Leg) -> dict[str, str]:
        """By cabin. VV starts the aircraft's version; LL, PP and BB count cargo units and blocked seats."""
        if not leg.is_for_sale:
            return {}
        configuration = leg.record[172:192].strip()
        cabins = re.sub(r"VV.*|(LL|PP|BB)\d+| ", "", configuration)
        if re.fullmatch(r"([A-Z]\d+)+", cabins):
            seats = Counter[str]()
            for cabin, count in re.findall(r"([A-Z])(\d+)", cabins):
                seats[cabin] += int(count)
            return {cabin: str(count) for cabin, count in seats.items()}
        if self._capacity is None:
            raise self._fault(
                leg.line,
                f"the aircraft configuration {configuration!r} does not give seats by cabin, "
                "as C12Y150 does. "
                "Export it with seats, or give such legs a capacity in `column_constants`",
            )
        return {"Y": str(self._capacity)}

    def _rows_of(self, flight: str, legs: list[_Leg]) -> Iterator[tuple[int, list[str]]]:
        days = self._days_after_first(legs)
        local = [day + leg.leaves_local // _DAY_MINUTES for day, leg in zip(days, legs, strict=True)]
        weekdays = "".join(sorted(str((weekday + local[0]) % 7 + 1) for weekday in legs[0].weekdays))
        seats = [self._seats(leg) for leg in legs]
        cabins = sorted({cabin for own in seats for cabin in own})
        for ends in self._periods(legs[0]):
            period = [str(end + timedelta(local[0])) if end else "" for end in ends]
            for leg, day, own in zip(legs, local, seats, strict=True):
                route = [str(leg.number), leg.record[36:39], leg.record[54:57], str(day - local[0])]
                for cabin in cabins:
                    yield leg.line, [flight, *period, weekdays, *route, cabin, own.get(cabin, "0")]
