"""What one value cannot tell but its whole file may: the order of dates, and the decimal mark.

The file is surveyed only when a value needs it, so a file of ISO dates and plain numbers is read once.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.ingest.findings import Findings
from pipeline.ingest.values import dates, numbers
from pipeline.settings import FileSettings

# For some types of value, each batch of each such column: its name, its trimmed texts and their lines.
Survey = Callable[[tuple[str, ...]], Iterator[tuple[str, pa.Array, pa.Array]]]

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DATE_IN_ANY_ORDER = r"^\D*(?P<text>\d\d?[-/.] ?\d\d?[-/.] ?\d+)"
_NUMBER_WITH_MARK = r"^(?P<text>.*[.,].*)$"


class Conventions:
    def __init__(self, settings: FileSettings, zone: str | None, survey: Survey, findings: Findings) -> None:
        self.settings, self.zone, self._survey, self._findings = settings, zone, survey, findings
        self.decided: dict[str, str] = {}

    def _places(self, types: tuple[str, ...], pattern: str) -> Iterator[tuple[str, str]]:
        """Each batch's distinct texts that match, with where each first stands."""
        for column, texts, lines in self._survey(types):
            found = pa.table({"text": pc.struct_field(pc.extract_regex(texts, pattern), 0), "line": lines})
            firsts = found.drop_null().group_by("text", use_threads=False).aggregate([("line", "min")])
            for text, line in zip(firsts["text"].to_pylist(), firsts["line_min"].to_pylist(), strict=True):
                yield text, f"row {line}, column {column}: {text!r}"

    @cached_property
    def date_order(self) -> str:
        order = self.settings.date_order or self._date_order_of_file()
        self.decided["Dates"] = f"{_ORDER_NAMES[order]}, " + (
            "by the setting" if self.settings.date_order else "told from the whole file"
        )
        return order

    def _date_order_of_file(self) -> str:
        places: dict[str, str] = {}
        for text, place in self._places(("date",), _DATE_IN_ANY_ORDER):
            if dates.readings(text):
                places.setdefault(text, place)
        orders = dates.possible_orders(places)
        if len(orders) == 1:
            return orders[0]
        if orders:
            text = next(text for text in places if len({dates.readings(text)[o] for o in orders}) > 1)
            ways = " or ".join(f"{dates.readings(text)[o]} ({_ORDER_NAMES[o]})" for o in orders)
            cause = f"{places[text]} may be {ways}, and no other date in the file tells which"
        else:
            unfit = (next(t for t in places if order not in dates.readings(t)) for order in ("dmy", "mdy"))
            cause = "{} is not day first, and {} is not month first".format(*map(places.get, unfit))
        choices = " or ".join(f'"{order}"' for order in orders or ("dmy", "mdy"))
        raise InputError(f"{self._findings.path}, {cause}. Set `date_order` to {choices}")

    @cached_property
    def decimal_marks(self) -> dict[str, str]:
        """The marks that some number in the file must have, each with where it first stands."""
        places: dict[str, str] = {}
        for text, place in self._places(("amount", "whole number"), _NUMBER_WITH_MARK):
            if len(found := numbers.readings(text)) == 1:
                places.setdefault(next(iter(found)), place)
        return places

    def number(self, text: str, is_whole: bool) -> float | None:
        """None if it is not a number. Refuses the file if it could be two."""
        found = numbers.readings(text)
        mark: str | None = self.settings.decimal_mark
        if mark is None and len(set(found.values())) > 1:
            if len(self.decimal_marks) == 1:
                (mark,) = self.decimal_marks
            elif is_whole and not min(found.values()).is_integer():
                return max(found.values())
            else:
                raise self._two_numbers(text)
        if found and (mark or list(found) == [","]):
            self.decided["Decimal mark"] = repr(mark or ",")
        return found.get(mark) if mark else next(iter(found.values()), None)

    def _two_numbers(self, text: str) -> InputError:
        place = next(p for t, p in self._places(("amount", "whole number"), _NUMBER_WITH_MARK) if t == text)
        values = " or ".join(f"{value:g}" for value in sorted(numbers.readings(text).values()))
        why = "the file has both decimal marks" if self.decimal_marks else "no other number tells which"
        return InputError(
            f'{self._findings.path}, {place} may be {values}, and {why}. Set `decimal_mark` to "." or ","'
        )

    def warn_of_utc(self) -> None:
        self._findings.warn(
            "times in UTC were dated in UTC. Set `timezone` to date them in the airline's zone"
        )
