"""Finding input files, and taking one through every stage in a single transaction."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from db import Engine, writing
from db.engine import take_turn
from db.loading import finish_file, is_ingested, start_file
from pipeline.console import warn
from pipeline.errors import InputError
from pipeline.ingest.findings import Findings
from pipeline.ingest.kinds import KINDS, tell_kind
from pipeline.ingest.parsing import parse_batch
from pipeline.ingest.reading import read_batches, read_header
from pipeline.settings import Settings


@dataclass(frozen=True)
class FileReport:
    path: Path
    kind: str
    rows: int  # read from the file; 0 if it was skipped
    replaced: int  # stored rows that gave way
    is_skipped: bool
    warnings: tuple[str, ...]


def find_files(
    paths: Sequence[Path], settings: Settings, on_warning: Callable[[str], None] = warn
) -> list[Path]:
    """The files to ingest, kind by kind. Within a kind they keep the given order, a folder's by name."""
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        for file in _files_in(path, on_warning) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    return sorted(files.values(), key=lambda file: KINDS.index(tell_kind(file, read_header(file))))


def _files_in(folder: Path, on_warning: Callable[[str], None]) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [entry for entry in entries if entry.suffix.lower() == ".csv" and not entry.is_dir()]
    if others := sorted({entry.name for entry in entries} - {file.name for file in files}):
        on_warning(f"{folder}: only .csv files are read, so these were left out: {', '.join(others)}")
    return files


def ingest_file(
    engine: Engine, path: Path, settings: Settings, on_progress: Callable[[int], None] | None = None
) -> FileReport:
    """Store a file whole or not at all, unless the same bytes were stored before.

    `on_progress` is told the number of rows read so far.
    """
    version = _version(path)
    header = read_header(path)
    kind = tell_kind(path, header)
    with path.open("rb") as content:
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    findings = Findings(path)
    known = kind.known(header.names)
    if unknown := [name for name in header.names if name not in known]:
        findings.warn(f"not columns of a {kind.name} file, so ignored: {', '.join(map(repr, unknown))}")
    row_count = 0

    def parsed_batches() -> Iterator[pd.DataFrame]:
        nonlocal row_count
        for batch in read_batches(path, header):
            rows = parse_batch(batch, kind.columns, findings)
            if len(rows):
                yield rows
            row_count += len(batch.lines)
            if on_progress:
                on_progress(row_count)

    with writing(engine) as connection:
        take_turn(connection, "ingest")
        if is_ingested(connection, sha256):
            return FileReport(path, kind.name, rows=0, replaced=0, is_skipped=True, warnings=())
        file_id = start_file(connection, path.name, kind.name, sha256)
        replaced = kind.load(connection, file_id, parsed_batches(), findings)
        if _version(path) != version:
            raise InputError(f"{path}: changed while it was being read; ingest it when it is complete")
        finish_file(connection, file_id, row_count)
    return FileReport(path, kind.name, row_count, replaced, is_skipped=False, warnings=findings.warnings)


def _version(path: Path) -> tuple[int, int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return status.st_ino, status.st_size, status.st_mtime_ns
