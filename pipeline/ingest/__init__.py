"""Input files into the database, in stages: format, layout, parsing, checking, storing."""

from pipeline.ingest.files import FileReport, ingest_file
from pipeline.ingest.finding_files import find_files

__all__ = ["FileReport", "find_files", "ingest_file"]
