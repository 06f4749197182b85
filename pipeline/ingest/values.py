"""The types of value a column can hold. Each turns trimmed text into values, and null where it cannot."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from unicodedata import normalize

import pyarrow as pa
import pyarrow.compute as pc

MAX_CODE_LENGTH = 100
MAX_NAME_LENGTH = 200
MAX_WHOLE_NUMBER = 1_000_000

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class ValueType:
    name: str
    expected: str  # completes "must be ..."
    convert: Callable[[pa.Array], pa.Array]
    is_repetitive: bool = True  # few distinct values, so each is converted once


def _matching(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.if_else(pc.match_substring_regex(texts, f"^(?:{pattern})$"), texts, None)


def _within(values: pa.Array, low: object, high: object) -> pa.Array:
    return pc.if_else(pc.and_(pc.greater_equal(values, low), pc.less_equal(values, high)), values, None)


def _codes(texts: pa.Array) -> pa.Array:
    is_sound = pc.and_(pc.utf8_is_printable(texts), pc.less_equal(pc.utf8_length(texts), MAX_CODE_LENGTH))
    return pc.if_else(is_sound, pc.utf8_upper(texts), None)


def _names(texts: pa.Array) -> pa.Array:
    """One spelling for names that differ only in letter case, spacing or how an accent is encoded."""
    names = [" ".join(normalize("NFC", text.casefold().upper()).split()) for text in texts.to_pylist()]
    return pa.array(
        [n if 0 < len(n) <= MAX_NAME_LENGTH and "\0" not in n else None for n in names], pa.string()
    )


def _flags(texts: pa.Array) -> pa.Array:
    return pa.array([_FLAGS.get(text.lower().removesuffix(".0")) for text in texts.to_pylist()], pa.bool_())


def _whole_numbers(texts: pa.Array, low: int, high: int) -> pa.Array:
    # A spreadsheet or data frame writes 2 as 2.0 in a column that has gaps.
    numbers = _matching(texts, r"[0-9]{1,15}(\.0*)?").cast(pa.float64())
    return _within(numbers, low, high).cast(pa.int32())


def _amounts(texts: pa.Array) -> pa.Array:
    numbers = _matching(texts, r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?").cast(pa.float64())
    return _within(numbers, 0.0, 1e12)


@lru_cache(maxsize=20_000)
def _iso_date(text: str) -> date | None:
    # Arrow's own parser would roll 30 February over into March.
    try:
        return date.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def _dates(texts: pa.Array, first: date = date.min, last: date = date.max) -> pa.Array:
    return _within(pa.array(map(_iso_date, texts.to_pylist()), pa.date32()), first, last)


def whole_number(low: int, high: int = MAX_WHOLE_NUMBER) -> ValueType:
    convert = partial(_whole_numbers, low=low, high=high)
    return ValueType("whole number", f"a whole number from {low} to {high:,}", convert)


_PRINTABLE = f"at most {MAX_CODE_LENGTH} printable characters on one line"
CODE = ValueType("code", _PRINTABLE, _codes)
IDENTIFIER = ValueType("code", _PRINTABLE, _codes, is_repetitive=False)
NAME = ValueType("text", f"text of at most {MAX_NAME_LENGTH} characters", _names)
FLAG = ValueType("flag", "true, false, yes, no, 1 or 0", _flags)
AMOUNT = ValueType("amount", "a number from 0 to 10^12, written like 1249.50", _amounts)
DATE = ValueType(
    "date",
    "a real date from 1900 to 2199, written YYYY-MM-DD",
    partial(_dates, first=date(1900, 1, 1), last=date(2199, 12, 31)),
)
PERIOD_BOUND = ValueType("date", "a real date, written YYYY-MM-DD", _dates)
