"""A Parquet file, whose typed values become the text that means the same."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from pipeline.errors import InputError
from pipeline.ingest.clues import Clues
from pipeline.ingest.formats.source import Header, TextBatch, as_header

_ROWS_PER_BATCH = 50_000


class Parquet:
    description = "Parquet"

    def __init__(self, path: Path, content: Path) -> None:
        self._path, self._content, self.warnings, self.clues = path, content, list[str](), Clues()

    @contextmanager
    def _opened(self) -> Iterator[pyarrow.parquet.ParquetFile]:
        try:
            with pyarrow.parquet.ParquetFile(
                self._content,
                buffer_size=1 << 20,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # in nanoseconds, the year 9999 would wrap around
            ) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._path}: cannot be read as Parquet: {error}") from None

    def unpacked_bytes(self) -> int:
        with self._opened() as file:
            about = file.metadata
            packed = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            return int(max(packed, 8 * about.num_rows * about.num_columns))

    def headers(self) -> Iterator[Header]:
        with self._opened() as file:
            names = file.schema_arrow.names
        yield as_header(names, 0)

    def batches(self, header: Header) -> Iterator[TextBatch]:
        first = 1
        with self._opened() as file:
            # Spark, Hive and Impala write moments as INT96, which is in UTC and does not say so.
            in_utc = {column.path for column in file.schema if column.physical_type == "INT96"}
            for batch in file.iter_batches(_ROWS_PER_BATCH, use_threads=False):
                columns = list(zip(batch.schema.names, batch.columns, strict=True))[: len(header.names)]
                cells = [_texts(_as_utc(column) if name in in_utc else column) for name, column in columns]
                is_filled = np.logical_or.reduce([pc.binary_length(c).to_numpy() > 0 for c in cells])
                if is_filled.any():
                    yield TextBatch([c.filter(is_filled) for c in cells], first + np.flatnonzero(is_filled))
                first += len(batch)


def _as_utc(moments: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(moments.cast(pa.timestamp("us")).cast(pa.string()), "Z", "")


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    try:
        if pa.types.is_floating(column.type):
            column = pc.if_else(pc.is_nan(column), None, column)
            if pc.all(
                pc.equal(column, pc.floor(column))
            ).as_py():  # whole numbers with gaps, as pandas has them
                return pc.fill_null(column.cast(pa.int64()).cast(pa.string()), "")
        texts = column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        texts = pa.array(
            [None if value is None else repr(value) for value in column.to_pylist()], pa.string()
        )
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # With an exponent, a point is never for thousands.
        texts = pc.replace_substring_regex(
            pc.replace_substring_regex(texts, r"\.0+$", ""), r"(\.\d+)$", r"\1e0"
        )
    return pc.fill_null(texts, "")
