"""CSV and its kin, from a file in UTF-8. Arrow reads a regular file; Python's reader takes over at a flaw."""

import csv
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline.errors import InputError
from pipeline.ingest.clues import Clues
from pipeline.ingest.formats.source import Header, TextBatch, as_header, in_batches
from pipeline.size_limits import MAX_LINE_BYTES, MAX_TITLE_ROWS

BATCH_BYTES = 4 << 20
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}

_SAMPLE_ROWS = 100


class Delimited:
    def __init__(self, path: Path, content: Path, description: str, warnings: list[str]) -> None:
        """`path` is the name for messages, and `content` the file to read."""
        self._path, self._content = path, content
        self.description, self.warnings, self.clues = description, warnings, Clues()

    def headers(self) -> Iterator[Header]:
        with closing(self._lines()) as lines:
            head = list(islice(lines, 2 * MAX_TITLE_ROWS))
        for start in range(min(len(head), MAX_TITLE_ROWS + 1)):
            for separator in SEPARATORS:
                reader = csv.reader(head[start:], delimiter=separator, skipinitialspace=True)
                try:
                    fields = next(reader)
                except csv.Error:
                    continue
                yield as_header(fields, start + reader.line_num, separator)

    def batches(self, header: Header) -> Iterator[TextBatch]:
        with closing(self._records(header, header.line + 1)) as records:
            sample = Counter(len(fields) for _, fields, _ in islice(records, _SAMPLE_ROWS) if any(fields))
        width = len(header.names)
        # Some exports end every row with a separator, whether or not the header has one.
        usual = max(width, *(count for count, _ in sample.most_common(1)), 0)
        next_line = yield from self._regular_batches(header, usual)
        if next_line:
            rows = (
                (line, fields, self._fits(line, fields, has_end, width, usual))
                for line, fields, has_end in self._records(header, next_line)
            )
            yield from in_batches(rows, width)

    def _fits(self, line: int, fields: list[str], has_end: bool, width: int, usual: int) -> bool:
        if len(fields) >= width:
            return len(fields) <= usual and not "".join(fields[width:]).strip()
        # Excel leaves out the empty cells that end a row. A last line without an end was more likely cut off.
        is_short = has_end and len(fields) > width // 2
        note = "have fewer fields than the header, and the missing ones are read as empty"
        if is_short and any(fields) and not any(note in warning for warning in self.warnings):
            self.warnings.append(f"some rows, first row {line}, {note}")
        return is_short

    def _regular_batches(self, header: Header, usual: int) -> Generator[TextBatch, None, int | None]:
        """Returns the line from which the file is not regular, if there is one."""
        names, next_line, width = [str(n) for n in range(usual)], header.line + 1, len(header.names)
        read = pyarrow.csv.ReadOptions(
            column_names=names, skip_rows=header.line, block_size=BATCH_BYTES, use_threads=False
        )
        parse = pyarrow.csv.ParseOptions(
            delimiter=header.separator, newlines_in_values=True, ignore_empty_lines=False
        )
        convert = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
        try:
            with (
                pa.input_stream(self._content, compression=None) as stream,
                pyarrow.csv.open_csv(stream, read, parse, convert) as reader,
            ):
                for batch in filter(len, reader):
                    cells = batch.columns
                    # Arrow lets an unclosed quote swallow the rows after it.
                    if _has_line_break(cells) or _is_filled(cells[width:], len(batch)).any():
                        return next_line
                    lines, is_filled = next_line + np.arange(len(batch)), _is_filled(cells, len(batch))
                    next_line += len(batch)
                    if is_filled.all():
                        yield TextBatch(cells[:width], lines)
                    elif is_filled.any():
                        yield TextBatch([c.filter(is_filled) for c in cells[:width]], lines[is_filled])
        except pa.ArrowInvalid:
            return next_line
        return None

    def _records(self, header: Header, first: int) -> Generator[tuple[int, list[str], bool], None, None]:
        """From a line on: each record's first line, its fields, and whether a line end follows."""
        line, last = first, ""

        def remembered(lines: Iterator[str]) -> Iterator[str]:
            nonlocal last
            for text in islice(lines, first - 1, None):
                last = text
                yield text

        with closing(self._lines()) as lines:
            reader = csv.reader(remembered(lines), delimiter=header.separator, strict=True)
            try:
                for fields in reader:
                    yield line, fields, last.endswith(("\n", "\r"))
                    line = first + reader.line_num
            except csv.Error as error:
                raise InputError(
                    f"{self._path}, row {line}: not valid CSV ({error}); is a quote left open?"
                ) from None

    def _lines(self) -> Generator[str, None, None]:
        with self._content.open(encoding="utf-8-sig", errors="replace", newline="") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_BYTES), ""), start=1):
                if len(line) == MAX_LINE_BYTES:
                    raise InputError(f"{self._path}, row {number}: longer than the limit of 1 MiB")
                yield line


def _has_line_break(cells: list[pa.Array]) -> bool:
    texts = (column.buffers()[2].to_pybytes() for column in cells)
    return any(b"\n" in text or b"\r" in text for text in texts)


def _is_filled(cells: list[pa.Array], length: int) -> np.ndarray:
    is_filled = np.zeros(length, bool)
    for column in cells:
        is_filled |= pc.binary_length(pc.ascii_trim_whitespace(column)).to_numpy() > 0
        if is_filled.all():
            break
    return is_filled
