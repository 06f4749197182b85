"""Taking one file through every stage, in a single transaction."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from db import Connection, Engine, reading, writing
from db.connection.engine import take_turn
from db.inputs import arrivals, input_files, replacements
from db.inputs.arrivals import Arrival
from pipeline.errors import InputError
from pipeline.ingest.findings import Findings
from pipeline.ingest.formats import Source, open_source, stored_file
from pipeline.ingest.formats.delimited import SEPARATORS
from pipeline.ingest.formats.parquet_parts import fingerprint_of_parts, version_of_parts
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.layout import Layout, find_layout
from pipeline.ingest.loaders import Load
from pipeline.ingest.parsing import Parser
from pipeline.ingest.replacing import HOW_TO_INSIST, count_seats_removed, keep_newer_rows
from pipeline.settings import Settings

OnProgress = Callable[[int], None]


@dataclass(frozen=True)
class FileReport:
    path: Path
    kind: str
    rows: int  # read from the file, rejected ones too; 0 if it was skipped
    replaced: int  # stored rows that gave way
    is_skipped: bool
    warnings: tuple[str, ...]
    rejected: int = 0
    seats_removed: int = 0  # held before the file, and not after it


def ingest_file(
    engine: Engine, path: Path, settings: Settings, on_progress: OnProgress | None = None
) -> FileReport:
    """Store a file whole or not at all. A known one is skipped if it is untouched, or would change nothing.

    `on_progress` is told the number of rows read so far.
    """
    try:
        with writing(engine) as connection:
            return store_file(connection, path, settings, on_progress, understood={})
    except InputError:
        note_refusal(engine, path)
        raise


def note_refusal(engine: Engine, path: Path) -> None:
    """Once mended, the file then keeps its place before those that came after it."""
    with suppress(InputError), writing(engine) as connection:
        take_turn(connection, "ingest")
        arrivals.note_sighting(connection, _name(path), "", _modified_at(path), is_refused=True)


def was_taken_back(engine: Engine, path: Path) -> bool:
    with reading(engine) as connection:
        return arrivals.was_taken_back(connection, _name(path), _modified_at(path))


def store_file(
    connection: Connection,
    path: Path,
    settings: Settings,
    on_progress: OnProgress | None,
    understood: dict[str, str],
) -> FileReport:
    """Fills `understood` with how the file was read, as far as it gets."""
    version, name, modified_at = _version(path), _name(path), _modified_at(path)
    sha256, is_forced = _fingerprint(path), settings.of_file(path).force
    take_turn(connection, "ingest")
    arrival = arrivals.arrival_of(connection, name, sha256, modified_at)
    arrivals.note_sighting(connection, name, sha256, modified_at)
    known = next((kind for kind in KINDS if kind.name == arrival.known_kind), None)
    skipped = FileReport(path, arrival.known_kind or "", rows=0, replaced=0, is_skipped=True, warnings=())
    if is_forced:
        arrival = Arrival(datetime.now(UTC))
    elif known and (arrival.is_lying_there or not arrival.is_overtaken):
        return skipped
    if known and not known.has_table:
        return skipped
    with connection.begin_nested() if known else nullcontext() as attempt:
        file_id, report = _load(connection, path, settings, sha256, arrival, on_progress, understood)
        if attempt and replacements.changes_nothing(connection, file_id, report.kind):
            attempt.rollback()
            return replace(
                skipped, warnings=tuple(text for text in report.warnings if text.endswith(HOW_TO_INSIST))
            )
    if _version(path) != version:
        raise InputError(f"{path}: changed while it was being read; ingest it when it is complete")
    input_files.forget_old(connection, settings.undo_depth)
    return report


def _load(
    connection: Connection,
    path: Path,
    settings: Settings,
    sha256: str,
    arrival: Arrival,
    on_progress: OnProgress | None,
    understood: dict[str, str],
) -> tuple[int, FileReport]:
    own, last_dates, has_ids = settings.of_file(path), list[pd.Timestamp](), True
    with open_source(path, own) as source:
        layout, findings = find_layout(path, source, own), Findings(path, own.skip_bad_rows)
        understood |= _describe(source, layout)
        if layout.ignored:
            findings.warn(
                f"not columns of a {layout.kind.name} file, so ignored: "
                f"{', '.join(map(repr, layout.ignored))}. "
                'In `column_names`, map each to its column, or to "" for silence',
                unless=all(name in own.column_names for name in layout.ignored),
            )
        parser, row_count = Parser(source, layout, own, settings.timezone, findings), 0

        def counted() -> Iterator[pd.DataFrame]:
            nonlocal row_count, has_ids
            for rows in parser.frames():
                row_count += len(rows)
                has_ids &= bool(rows[layout.kind.key[-1]].notna().all())
                last_dates.extend(rows[name].max() for name in layout.kind.dated_by)
                understood.update(parser.conventions.decided, Rows=f"{row_count:,}")
                yield rows
                if on_progress:
                    on_progress(row_count)

        file_id = input_files.start_file(
            connection, _name(path), layout.kind.name, sha256, arrival.sent_at, settings.today()
        )
        written_as = {column: layout.header.names[at] for column, at in layout.positions.items()}
        load = Load(layout.kind, connection, file_id, _name(path), findings, own, settings, written_as)
        replaced = layout.kind.load(load, counted())
        rejected = _keep_rejects(connection, file_id, source, layout, findings)
        for warning in source.warnings:
            findings.warn(warning)
    newest_date = max((day.date() for day in last_dates if not pd.isna(day)), default=None)
    removed = 0
    if replaced and layout.kind.has_table:
        replaced -= 0 if own.force else keep_newer_rows(load, arrival, newest_date)
        removed = count_seats_removed(load, has_ids)
    input_files.finish_file(connection, file_id, row_count, newest_date)
    return file_id, FileReport(
        path, layout.kind.name, row_count, replaced, False, findings.warnings, rejected, removed
    )


def _name(path: Path) -> str:
    return input_files.storable(path.name if stored_file(path) == path else f"{path.parent.name}/{path.name}")


def _modified_at(path: Path) -> datetime:
    return datetime.fromtimestamp(_version(path)[2] / 1e9, UTC)


def _describe(source: Source, layout: Layout) -> dict[str, str]:
    header, form = layout.header, source.description
    form += f", {SEPARATORS[header.separator]}-separated" if header.separator else ""
    form += f", header in row {header.line}" if header.line else ""
    columns = [
        name if header.names[at] == name else f"{name} from {header.names[at]!r}"
        for name, at in layout.positions.items()
    ]
    columns += [f"{name} always {value!r}" for name, value in layout.constants.items()]
    absent = [c for c in layout.kind.columns if c.name not in {*layout.positions, *layout.constants}]
    lines = {
        "Format": form,
        "Kind": layout.kind.name,
        "Columns": ", ".join(columns),
        "Absent": ", ".join(c.name + (f" (so {c.default})" if c.default in ("Y", 1) else "") for c in absent),
        "Ignored": ", ".join(map(repr, layout.ignored)),
        "Dates": "none depends on the order of day and month",
        "Rows": "0",
    }
    return {name: text for name, text in lines.items() if text}


def _keep_rejects(
    connection: Connection, file_id: int, source: Source, layout: Layout, findings: Findings
) -> int:
    """Read the file again for the rejected rows as they were written. Returns how many there are."""
    rejects = findings.rejects()
    if rejects.empty:
        return 0
    names = layout.header.names
    keys = [name if name and names.count(name) == 1 else f"{name}#{at + 1}" for at, name in enumerate(names)]
    for batch in source.batches(layout.header):
        own = rejects.iloc[slice(*rejects["file_row"].searchsorted([batch.lines[0], batch.lines[-1] + 1]))]
        positions = np.searchsorted(batch.lines, own["file_row"])
        rows = zip(*(column.take(positions).to_pylist() for column in batch.cells), strict=True)
        content = [json.dumps(dict(zip(keys, row, strict=True)), ensure_ascii=False) for row in rows]
        input_files.add_rejects(connection, own.assign(file_id=file_id, content=pd.array(content, "str")))
    return int(rejects["file_row"].nunique())


def _fingerprint(path: Path) -> str:
    try:
        if path.is_dir():
            return fingerprint_of_parts(path)
        with stored_file(path).open("rb") as content:
            digest = hashlib.file_digest(content, "sha256")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    digest.update(b"" if stored_file(path) == path else path.name.encode(errors="replace"))
    return digest.hexdigest()


def _version(path: Path) -> tuple[int, int, int]:
    try:
        if path.is_dir():
            return version_of_parts(path)
        status = stored_file(path).stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return status.st_ino, status.st_size, status.st_mtime_ns
