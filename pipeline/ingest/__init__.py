"""Input files into the database, in stages: reading, parsing, checking, storing."""

from pipeline.ingest.files import FileReport, find_files, ingest_file

__all__ = ["FileReport", "find_files", "ingest_file"]
