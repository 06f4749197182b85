"""Where each read of a source ended."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "source_reads",
        sa.Column("file_id", sa.Integer(), nullable=False, autoincrement=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "query_digest", "read_to")),
        sa.PrimaryKeyConstraint("file_id", name="pk_source_reads"),
        sa.ForeignKeyConstraint(
            ["file_id"], ["input_files.id"], name="fk_source_reads_file_id", ondelete="CASCADE"
        ),
    )
