"""A CSV file as a stream of text batches that know their line numbers."""

import csv
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline.errors import InputError

BATCH_BYTES = 4 << 20

_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_LINE_BREAK = r"\r\n|\r|\n"


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # trimmed and in lower case
    last_line: int
    has_rows: bool


@dataclass(frozen=True)
class TextBatch:
    cells: pa.RecordBatch  # strings, named as in the header
    lines: np.ndarray  # the line on which each row starts, from 1


def read_header(path: Path) -> Header:
    with closing(_records(path)) as records:
        for _, last_line, fields in records:
            names = tuple(field.strip().lower() for field in fields)
            return Header(names, last_line, has_rows=next(records, None) is not None)
    raise InputError(f"{path}: the file is empty; it needs at least a header row")


def read_batches(path: Path, header: Header) -> Iterator[TextBatch]:
    """Every row that holds anything, a few megabytes at a time."""
    next_line, is_verified = header.last_line + 1, False
    for cells in _arrow_batches(path, header):
        heights = 1 + _line_breaks(cells)
        if not is_verified and (heights > 1).any():
            _verify_layout(path, header)  # Arrow lets an unclosed quote swallow the rows after it
            is_verified = True
        lines = next_line + np.cumsum(heights) - heights
        next_line += int(heights.sum())
        is_filled = _is_filled(cells)
        if is_filled.all():
            yield TextBatch(cells, lines)
        elif is_filled.any():
            yield TextBatch(cells.filter(is_filled), lines[is_filled])


def _arrow_batches(path: Path, header: Header) -> Iterator[pa.RecordBatch]:
    if not header.has_rows:
        return
    read = pyarrow.csv.ReadOptions(
        column_names=header.names, skip_rows=header.last_line, block_size=BATCH_BYTES, use_threads=False
    )
    parse = pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
    convert = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(header.names, pa.string()))
    try:
        with pyarrow.csv.open_csv(pa.input_stream(path, compression=None), read, parse, convert) as reader:
            yield from (cells for cells in reader if cells.num_rows)
    except pa.ArrowInvalid as error:
        _verify_layout(path, header)
        raise InputError(f"{path}: cannot be read as CSV: {error}") from None


def _line_breaks(cells: pa.RecordBatch) -> np.ndarray:
    """How many line breaks each row holds inside quotes."""
    breaks = np.zeros(cells.num_rows, np.int64)
    for column in cells.columns:
        text = column.buffers()[2].to_pybytes()
        if b"\n" in text or b"\r" in text:
            breaks += pc.count_substring_regex(column, _LINE_BREAK).to_numpy()
    return breaks


def _is_filled(cells: pa.RecordBatch) -> np.ndarray:
    is_filled = np.zeros(cells.num_rows, bool)
    for column in cells.columns:
        is_filled |= pc.binary_length(column).to_numpy() > 0
        if is_filled.all():
            break
    return is_filled


def _verify_layout(path: Path, header: Header) -> None:
    """Go through the file slowly, to name the line of a fault that Arrow reports without one."""
    with closing(_records(path)) as records:
        for line, _, fields in records:
            if len(fields) != len(header.names):
                raise InputError(
                    f"{path}, row {line}: the header has {len(header.names)} fields and this row has "
                    f"{len(fields)}: {','.join(fields)[:200]!r}"
                )


def _records(path: Path) -> Generator[tuple[int, int, list[str]], None, None]:
    """The first line, last line and fields of each record that is not a blank line."""
    line = 1
    try:
        with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as text:
            reader = csv.reader(text, strict=True)
            for fields in reader:
                if _NOT_UTF8.search("".join(fields)):
                    raise InputError(f"{path}, row {line}: not UTF-8 text; save the file as CSV in UTF-8")
                if fields:
                    yield line, reader.line_num, fields
                line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: not valid CSV ({error}); is a quote left open?") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
