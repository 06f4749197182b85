"""Text batches into frames of typed columns, with defaults filled in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.columns import Column
from pipeline.ingest.findings import LINE, Finding, Findings
from pipeline.ingest.reading import TextBatch


def parse_batch(batch: TextBatch, columns: Sequence[Column], findings: Findings) -> pd.DataFrame:
    """The rows whose every value could be read. Codes are categories, and dates are midnights."""
    values, is_empty, faults = {}, {}, []
    for column in columns:
        values[column.name], is_empty[column.name], is_unreadable = _parse_column(batch, column)
        faults.append(Finding(is_unreadable, column.name, f"must be {column.type.expected}"))
    for column in columns:
        if column.is_required:
            names = [name for name in (column.name, column.alternative) if name in batch.cells.column_names]
            is_missing = np.logical_and.reduce([is_empty[name] for name in names if name])
            faults.append(Finding(is_missing, str(names[0]), "is empty, and a value is required"))

    rows = pa.table({**values, LINE: batch.lines})
    if faults := [fault for fault in faults if fault.mask.any()]:
        texts = batch.cells.select(sorted({fault.column for fault in faults})).to_pandas()
        sound = findings.sift(texts.assign(**{LINE: batch.lines}), faults)
        rows = rows.take(sound.index.to_numpy())
    return rows.to_pandas(date_as_object=False, use_threads=False)


def _parse_column(batch: TextBatch, column: Column) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """A column's values, where it is empty, and where it cannot be read."""
    texts, positions = _distinct_texts(batch, column)
    texts = pc.utf8_trim_whitespace(texts)
    is_empty = pc.equal(texts, "")
    values = column.type.convert(texts)
    is_unreadable = pc.and_not(pc.is_null(values), is_empty)
    values = pc.if_else(is_empty, pa.scalar(column.default, values.type), values)
    if column.type.is_repetitive and pa.types.is_string(values.type):
        values = values.dictionary_encode()
    return (
        values.take(positions),
        is_empty.to_numpy(zero_copy_only=False)[positions],
        is_unreadable.to_numpy(zero_copy_only=False)[positions],
    )


def _distinct_texts(batch: TextBatch, column: Column) -> tuple[pa.Array, np.ndarray]:
    """The texts to convert, and which of them each row has. An absent column is an empty one."""
    if column.name not in batch.cells.column_names:
        return pa.array([""]), np.zeros(len(batch.lines), np.int32)
    texts = batch.cells.column(column.name)
    if not column.type.is_repetitive:
        return texts, np.arange(len(texts))
    encoded = texts.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()
