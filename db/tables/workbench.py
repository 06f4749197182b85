"""Who may sign in to the workbench, and who changed what."""

from sqlalchemy import CheckConstraint, Column, DateTime, ForeignKey, Table, Text, UniqueConstraint

from db.tables.base import BigId, key, metadata, required

# A token is 256 random bits, so a plain SHA-256 of it cannot be searched back.
workbench_users = Table(
    "workbench_users",
    metadata,
    key("name", Text),
    required("role", Text),
    required("token_hash", Text),
    required("created_at", DateTime(timezone=True)),
    UniqueConstraint("token_hash"),
    CheckConstraint("role IN ('viewer', 'analyst', 'manager')", name="role"),
)

# A browser's cookie is a secret of its own, so that the token is never kept there.
workbench_sessions = Table(
    "workbench_sessions",
    metadata,
    key("cookie_hash", Text),
    required("user_name", ForeignKey("workbench_users.name", ondelete="CASCADE")),
    required("expires_at", DateTime(timezone=True)),
)

activities = Table(
    "activities",
    metadata,
    Column("id", BigId, primary_key=True),
    required("created_at", DateTime(timezone=True)),
    Column("author", Text),
    required("action", Text),
    required("detail", Text),
)
