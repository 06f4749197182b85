"""What has been sent out: exports and notices."""

from sqlalchemy import JSON, Column, Date, DateTime, Integer, Table, Text

from db.tables.base import key, metadata, required

# What the readers of each folder were last told of each departure.
exported = Table(
    "exported",
    metadata,
    key("folder", Text),
    key("flight", Text),
    key("departure_date", Date),
    required("digest", Text),
    Column("sequence", Integer),  # of the file of changes that told them
)

# Each folder's series of files of changes.
export_series = Table(
    "export_series",
    metadata,
    key("folder", Text),
    required("version", Integer),  # rises with each attempt, so that two exports at once notice each other
    required("sequence", Integer),  # the highest number given out
    required("delivered", Integer),  # that of the last file known to be in place
    required("follows", Integer),  # the number that that file counts its changes from
    Column("file_name", Text),  # and its name
)

# The last export to each destination: a folder, and a name as it was asked for.
last_exports = Table(
    "last_exports",
    metadata,
    key("destination", Text),
    required("exported_at", DateTime(timezone=True)),
    required("controls", Text),  # a digest of which controls were in force then
    Column("flights", JSON),  # and one for each flight
)

# Each is tried again by every run, until all its addresses have taken it.
unsent_notices = Table(
    "unsent_notices",
    metadata,
    Column("id", Integer, primary_key=True),
    required("created_at", DateTime(timezone=True)),
    required("title", Text),
    required("message", Text),
    required("addresses", JSON),  # by their place in the setting, from 1: they may hold passwords
)
