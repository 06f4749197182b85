"""From the paths that a user gives to the tables to ingest, in order."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pipeline.console import warn
from pipeline.errors import InputError
from pipeline.ingest.formats import SUFFIXES, open_source, parts_of, stored_file
from pipeline.ingest.formats.parquet_parts import is_marker, parquet_parts
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.layout import NotInput, find_layout
from pipeline.settings import Settings


def find_files(
    paths: Sequence[Path], settings: Settings, on_warning: Callable[[str], None] = warn
) -> list[Path]:
    """The files to ingest, kind by kind. Within a kind they keep the given order, a folder's by name."""
    found: dict[Path, tuple[int, Path]] = {}
    for path in paths:
        if not stored_file(path).exists():
            raise InputError(f"{path}: no such file or folder")
        is_table = not path.is_dir() or parquet_parts(path)
        for file in [path] if is_table else _files_in(path, on_warning):
            parts = parts_of(stored_file(file), settings.of_file(file))
            if stored_file(file) != file and file not in parts:
                raise InputError(f"{file}: no such sheet or file in {file.parent}")
            parts = [file] if file in parts else parts
            strangers = []
            for part in parts:
                try:
                    found.setdefault(part.resolve(), (_rank(part, settings), part))
                except NotInput as error:
                    strangers.append(error)
            # Notes and read-me files travel with exports.
            is_aside = path.is_dir() and file.suffix.lower() == ".txt"
            if len(strangers) == len(parts) and not is_aside:
                raise strangers[0]
            for stranger in strangers:
                on_warning(f"left out {stranger}")
    return [path for _, path in sorted(found.values(), key=lambda entry: entry[0])]


def _rank(path: Path, settings: Settings) -> int:
    own = settings.of_file(path)
    with open_source(path, own, is_whole=False) as source:
        return KINDS.index(find_layout(path, source, own).kind)


def is_hidden(path: Path) -> bool:
    """Excel's lock files start with ~$. Markers and checksums come with a folder of parts."""
    return path.name.startswith((".", "~$")) or is_marker(path)


def _files_in(folder: Path, on_warning: Callable[[str], None]) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not is_hidden(entry))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [e for e in entries if (parquet_parts(e) if e.is_dir() else e.suffix.lower() in SUFFIXES)]
    if others := sorted({entry.name for entry in entries} - {file.name for file in files}):
        on_warning(
            f"{folder}: not CSV, xlsx, Parquet or SSIM by their names, so left out: {', '.join(others)}"
        )
    return files
