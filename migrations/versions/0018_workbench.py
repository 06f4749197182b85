"""The workbench's users and log, the orders that answer alerts, and exports that know each flight's state."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("acknowledgements", sa.Column("reason", sa.Text))
    op.add_column("solution_alerts", sa.Column("answer", sa.Text))
    op.add_column("last_exports", sa.Column("flights", sa.JSON))
    op.create_table(
        "workbench_users",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("name", "role", "token_hash")),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_workbench_users"),
        sa.UniqueConstraint("token_hash", name="uq_workbench_users_token_hash"),
        sa.CheckConstraint("role IN ('viewer', 'analyst', 'manager')", name=op.f("ck_workbench_users_role")),
    )
    op.create_table(
        "workbench_sessions",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("cookie_hash", "user_name")),
        sa.Column("expires_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("cookie_hash", name="pk_workbench_sessions"),
        sa.ForeignKeyConstraint(
            ["user_name"], ["workbench_users.name"], "fk_workbench_sessions_user_name", ondelete="CASCADE"
        ),
    )
    op.create_table(
        "activities",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("author", sa.Text),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("action", "detail")),
        sa.PrimaryKeyConstraint("id", name="pk_activities"),
    )
    query = (files("migrations") / "views" / f"{revision}_activity_log.sql").read_text("utf-8")
    op.execute(f"CREATE VIEW activity_log AS {query}")
