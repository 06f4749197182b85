"""Any supported file as rows of text. Nothing here knows what a column means."""

from pipeline.ingest.formats.opening import SUFFIXES, members_of, open_source, parts_of, stored_file
from pipeline.ingest.formats.source import Header, Source, TextBatch

__all__ = [
    "SUFFIXES",
    "Header",
    "Source",
    "TextBatch",
    "members_of",
    "open_source",
    "parts_of",
    "stored_file",
]
