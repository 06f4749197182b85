"""Where each read of a source ended."""

from sqlalchemy import ForeignKey, Table, Text

from db.tables.base import key, metadata, required

source_reads = Table(
    "source_reads",
    metadata,
    key("file_id", ForeignKey("input_files.id", ondelete="CASCADE")),
    required("name", Text),
    required("query_digest", Text),
    required("read_to", Text),  # JSON: the name of the cursor's type, and its value as text
)
