"""A folder of Parquet parts, as Spark, Hive, Dask and DuckDB write it. Together they are one table."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.clues import Clues
from pipeline.ingest.formats.parquet import Parquet
from pipeline.ingest.formats.source import Header, TextBatch, as_header

_MARKER = re.compile(r"_SUCCESS|_(common_)?metadata|_(started|committed)_\w+|.*\.crc")
_PART = re.compile(r"(part[-._]?\d|part-[rm]-\d|data_\d+\b|\d{6}_\d+\b|\d{4}_part_\d|[0-9a-f]{32}-\d).*")
_SUFFIXES = (".parquet", ".pq")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def is_marker(path: Path) -> bool:
    return bool(_MARKER.fullmatch(path.name))


def parquet_parts(folder: Path) -> list[Path]:
    """Nothing unless the folder holds only parts, perhaps in folders such as `flight=SL10`."""
    files = _files(folder) if folder.is_dir() else []
    is_export = all(
        file.suffix.lower() in _SUFFIXES and (file.parent != folder or _PART.fullmatch(file.name))
        for file in files
    )
    return files if is_export else []


def _files(folder: Path) -> list[Path]:
    try:
        entries = sorted(e for e in folder.iterdir() if not e.name.startswith(".") and not is_marker(e))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return [file for e in entries for file in (_files(e) if "=" in e.name and e.is_dir() else [e])]


class ParquetParts:
    """Rows are numbered through the parts, in the order of their names."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._parts = folder, parquet_parts(folder)
        if not self._parts:
            raise InputError(f"{folder}: is a folder, and not one of Parquet parts")
        self.description, self.warnings = f"Parquet, parts: {len(self._parts):,}", list[str]()
        self.clues = Clues()

    def _columns(self, part: Path) -> tuple[Header, dict[str, str]]:
        """Those in the part, and those that only the names of its folders give."""
        own = next(Parquet(part, part).headers())
        pairs = (name.split("=", 1) for name in part.relative_to(self._folder).parts[:-1])
        return own, {n: "" if v == _NO_VALUE else unquote(v) for n, v in pairs if n not in own.names}

    def unpacked_bytes(self) -> int:
        return sum(Parquet(part, part).unpacked_bytes() for part in self._parts)

    def headers(self) -> Iterator[Header]:
        own, shared = self._columns(self._parts[0])
        yield as_header([*own.names, *shared], 0)

    def batches(self, header: Header) -> Iterator[TextBatch]:
        before = 0
        for part in self._parts:
            own, shared = self._columns(part)
            if (*own.names, *shared) != header.names:
                raise InputError(
                    f"{part}: has other columns than {self._parts[0].name}. Give each export its own folder"
                )
            last = 0
            for batch in Parquet(part, part).batches(own):
                constants = [pa.repeat(value, len(batch.lines)) for value in shared.values()]
                yield TextBatch([*batch.cells, *constants], before + batch.lines)
                last = int(batch.lines[-1])
            before += last
