"""Closures, events, the days that the booking feed covers, and the closures made by our own limits."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "closures",
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("closed_from", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("closed_to", sa.Date(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.CheckConstraint("closed_from <= closed_to", name=op.f("ck_closures_period")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_closures_file_id")),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_closures_odf_id")),
        sa.PrimaryKeyConstraint("odf_id", "departure_date", "closed_from", name=op.f("pk_closures")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "events",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("flight", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("end_date", sa.Date(), nullable=False),
        sa.Column("ignore_history", sa.Boolean(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.CheckConstraint("start_date <= end_date", name=op.f("ck_events_period")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_events_file_id")),
        sa.PrimaryKeyConstraint("name", "flight", "start_date", name=op.f("pk_events")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "feed_days",
        sa.Column("booking_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_feed_days_file_id")),
        sa.PrimaryKeyConstraint("booking_date", "file_id", name=op.f("pk_feed_days")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "limit_closures",
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("closed_from", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("closed_to", sa.Date(), nullable=False),
        sa.CheckConstraint("closed_from <= closed_to", name=op.f("ck_limit_closures_period")),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_limit_closures_odf_id")),
        sa.PrimaryKeyConstraint("odf_id", "departure_date", "closed_from", name=op.f("pk_limit_closures")),
        sqlite_with_rowid=False,
    )
    op.execute(
        "INSERT INTO feed_days (booking_date, file_id, row_count) "
        "SELECT booking_date, file_id, count(*) FROM bookings GROUP BY booking_date, file_id"
    )
