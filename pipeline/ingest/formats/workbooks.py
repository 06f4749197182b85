"""A sheet of an xlsx workbook, streamed through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.ingest.formats.source import Header, TextBatch, as_header, in_batches
from pipeline.size_limits import MAX_COLUMNS, MAX_TITLE_ROWS

UNSAVED_FORMULA = "(a formula with no saved value)"  # the text of such a cell: a fault where it is read

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >]")
_CHUNK_BYTES = 1 << 20
_LONGEST_TAG = 32  # with its namespace; so much is kept where a chunk ends
_LAST_ROW = 1 << 20  # Excel's own
_PADDED = re.compile("0{2,}")
_CURRENCY_IN_FORMAT = re.compile(r"\[\$([^-\]]+)|(?<!\[)([$€£¥₹])")


@contextmanager
def _opened(path: Path, content: Path, *, with_formulas: bool = False) -> Iterator[Any]:
    import openpyxl

    try:
        with content.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and features, not values
            with closing(
                openpyxl.load_workbook(file, read_only=True, data_only=not with_formulas, keep_links=False)
            ) as book:
                yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: cannot be read as an xlsx workbook: {error}") from None


def sheet_names(path: Path) -> list[str]:
    """The visible sheets that hold anything."""
    with _opened(path, path) as book:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [
            sheet.title
            for sheet in visible
            if any(any(row) for row in islice(_texts(sheet), MAX_TITLE_ROWS + 1))
        ]


class Sheet:
    def __init__(self, path: Path, content: Path, name: str) -> None:
        self._path, self._content, self._name = path, content, name
        self.description, self.warnings = f"xlsx, sheet {name}", list[str]()

    def headers(self) -> Iterator[Header]:
        with _opened(self._path, self._content) as book:
            head = list(islice(_texts(book[self._name]), MAX_TITLE_ROWS + 1))
        return (as_header(fields, line) for line, fields in enumerate(head, start=1))

    def batches(self, header: Header) -> Iterator[TextBatch]:
        """Cells beyond the header are notes in the margin: a sheet's values cannot slip as CSV's can."""
        with _opened(self._path, self._content) as book, ExitStack() as stack:
            formulas = None
            if _has_formulas(self._content):  # openpyxl gives values or formulas, so both need two readings
                formulas = stack.enter_context(_opened(self._path, self._content, with_formulas=True))
            texts = _texts(book[self._name], formulas[self._name] if formulas else None)
            rows = islice(enumerate(texts, start=1), header.line, None)
            width = len(header.names)
            yield from in_batches(((line, fields[:width], True) for line, fields in rows), width)


def _has_formulas(content: Path) -> bool:
    with zipfile.ZipFile(content) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as sheet:
                end = b""
                while chunk := sheet.read(_CHUNK_BYTES):
                    if (b"<f" in (text := end + chunk) or b":f" in text) and _FORMULA_TAG.search(text):
                        return True
                    end = chunk[-_LONGEST_TAG:]
    return False


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some writers state a size that leaves rows out
    yield from sheet.iter_rows()


def _texts(sheet: Any, formulas: Any = None) -> Iterator[list[str]]:
    """`formulas` is the same sheet, opened for its formulas."""
    twins = iter(()) if formulas is None else _rows(formulas)
    for line, row in enumerate(_rows(sheet), start=1):
        if line > _LAST_ROW:
            raise ValueError(f"it has more than {_LAST_ROW:,} rows")
        texts = [_text(cell) for cell in row[: MAX_COLUMNS + 1]]
        for at, twin in enumerate(next(twins, ())[: len(texts)]):
            # A formula whose saved value is "" has the type str.
            if twin.data_type == "f" and row[at].value is None and row[at].data_type != "str":
                texts[at] = UNSAVED_FORMULA
        yield texts


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    form = cell.number_format or ""
    if value != int(value):
        text = repr(value) + "e0" * (
            "e" not in repr(value)
        )  # with an exponent, a point is never for thousands
    else:
        text = str(int(value)).zfill(len(form) if _PADDED.fullmatch(form) else 0)
    sign = _CURRENCY_IN_FORMAT.search(form)
    return f"{text} {sign[1] or sign[2]}" if sign else text
