"""A source in another database: its rows are streamed into a file, which is ingested like any other."""

import csv
import hashlib
import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote

import db
from db.inputs import queries
from pipeline.errors import InputError
from pipeline.ingest.files import FileReport, store_file
from pipeline.ingest.kinds.bookings import COLUMNS
from pipeline.settings import QuerySource, Settings


def ingest_source(settings: Settings, name: str) -> FileReport:
    """From where its last stored read ended. A changed query starts again from the beginning."""
    if not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"source {name!r}: its name may hold only letters, digits, - and _")
    source, engine = settings.sources[name], db.open_database(settings.db_url)
    digest = hashlib.sha256(f"{source.cursor}\n{source.query}".encode()).hexdigest()
    with db.reading(engine) as connection:
        since = queries.last_read(connection, name, digest)
    with TemporaryDirectory() as folder:
        path, label = Path(folder, f"{name}.csv"), f"source {name}"
        count, read_to = _fetch(name, source, since, path)
        if not count:
            return FileReport(Path(label), "bookings", rows=0, replaced=0, is_skipped=False, warnings=())
        try:
            with db.writing(engine) as connection:
                report = store_file(connection, path, settings, None, {})
                if read_to is not None and not report.is_skipped:
                    queries.note_read(connection, name, digest, read_to)
        except InputError as error:
            raise InputError(str(error).replace(str(path), label)) from None
    warnings = tuple(text.replace(str(path), label) for text in report.warnings)
    return replace(report, path=Path(label), warnings=warnings)


def _fetch(name: str, source: QuerySource, since: Any, path: Path) -> tuple[int, Any]:
    """Returns the number of rows, and the highest cursor among them."""
    url, count, highest = source.url.get_secret_value(), 0, None
    try:
        with (
            queries.query_rows(url, source.query, source.cursor, since) as (names, rows),
            path.open("w", newline="", encoding="utf-8-sig") as file,
        ):
            if source.cursor and not {source.cursor, "booking_id"} <= set(names):
                raise ValueError(f"with a cursor, the query must return {source.cursor} and booking_id")
            ours = {column.name for column in COLUMNS}
            kept = [n for n, each in enumerate(names) if each != source.cursor or each in ours]
            tag, writer = [] if "source" in names else [name], csv.writer(file)
            writer.writerow([names[n] for n in kept] + ["source"] * len(tag))
            stamp, id_ = map(names.index, (source.cursor, "booking_id")) if source.cursor else (None, None)
            for row in rows:
                count += 1
                writer.writerow([row[n] for n in kept] + tag)
                if id_ is not None and row[id_] in (None, ""):
                    raise ValueError(f"row {count + 1} has no booking_id, which a cursor needs")
                if stamp is not None and row[stamp] is not None:
                    highest = row[stamp] if highest is None else max(highest, row[stamp])
    except Exception as error:  # any driver's, and its text may quote the URL
        cause = _without_secrets(str(getattr(error, "orig", None) or error), url).strip().partition("\n")[0]
        raise InputError(f"source {name}: cannot be read: {cause}") from None
    return count, highest


def _without_secrets(message: str, url: str) -> str:
    secrets = re.findall(r"://[^:/]*:(.+)@|(?:password|pwd)=([^&;]+)", url, re.IGNORECASE)
    parts = [part for pair in secrets for whole in pair for part in (whole, *whole.split("@"))]
    for secret in filter(None, [url, *parts, *map(unquote, parts)]):
        message = message.replace(secret, "***")
    return message
