"""Snapshots, rejected rows, and what an undo needs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "rejects",
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("column_name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("cause", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_rejects_file_id")),
        sa.PrimaryKeyConstraint("file_id", "file_row", "column_name", "cause", name=op.f("pk_rejects")),
    )
    op.create_table(
        "replaced_bookings",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("odf_id", sa.Integer(), nullable=True),
        sa.Column("departure_date", sa.Date(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.Column("file_row", sa.Integer(), nullable=True),
        sa.Column("booking_id", sa.Text(), nullable=True),
        sa.Column("booking_date", sa.Date(), nullable=True),
        sa.Column("cancel_date", sa.Date(), nullable=True),
        sa.Column("seats", sa.Integer(), nullable=True),
        sa.Column("fare", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_bookings_replaced_by")
        ),
    )
    op.create_index(
        op.f("ix_replaced_bookings_replaced_by"), "replaced_bookings", ["replaced_by"], unique=False
    )
    op.create_table(
        "replaced_closures",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("odf_id", sa.Integer(), nullable=True),
        sa.Column("departure_date", sa.Date(), nullable=True),
        sa.Column("closed_from", sa.Date(), nullable=True),
        sa.Column("closed_to", sa.Date(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_closures_replaced_by")
        ),
    )
    op.create_index(
        op.f("ix_replaced_closures_replaced_by"), "replaced_closures", ["replaced_by"], unique=False
    )
    op.create_table(
        "replaced_events",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("flight", sa.Text(), nullable=True),
        sa.Column("start_date", sa.Date(), nullable=True),
        sa.Column("end_date", sa.Date(), nullable=True),
        sa.Column("ignore_history", sa.Boolean(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_events_replaced_by")
        ),
    )
    op.create_index(op.f("ix_replaced_events_replaced_by"), "replaced_events", ["replaced_by"], unique=False)
    op.create_table(
        "replaced_fares",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("cabin", sa.Text(), nullable=True),
        sa.Column("fare_class", sa.Text(), nullable=True),
        sa.Column("flight", sa.Text(), nullable=True),
        sa.Column("valid_from", sa.Date(), nullable=True),
        sa.Column("valid_to", sa.Date(), nullable=True),
        sa.Column("fare", sa.Double(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_fares_replaced_by")
        ),
    )
    op.create_index(op.f("ix_replaced_fares_replaced_by"), "replaced_fares", ["replaced_by"], unique=False)
    op.create_table(
        "replaced_schedule",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("flight", sa.Text(), nullable=True),
        sa.Column("departure_date", sa.Date(), nullable=True),
        sa.Column("cabin", sa.Text(), nullable=True),
        sa.Column("leg", sa.Integer(), nullable=True),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("capacity", sa.Integer(), nullable=True),
        sa.Column("day_offset", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_schedule_replaced_by")
        ),
    )
    op.create_index(
        op.f("ix_replaced_schedule_replaced_by"), "replaced_schedule", ["replaced_by"], unique=False
    )
    op.create_table(
        "replaced_snapshots",
        sa.Column("replaced_by", sa.Integer(), nullable=False),
        sa.Column("odf_id", sa.Integer(), nullable=True),
        sa.Column("departure_date", sa.Date(), nullable=True),
        sa.Column("snapshot_date", sa.Date(), nullable=True),
        sa.Column("seats_booked", sa.Integer(), nullable=True),
        sa.Column("is_closed", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["input_files.id"], name=op.f("fk_replaced_snapshots_replaced_by")
        ),
    )
    op.create_index(
        op.f("ix_replaced_snapshots_replaced_by"), "replaced_snapshots", ["replaced_by"], unique=False
    )
    op.create_table(
        "snapshots",
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("snapshot_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("seats_booked", sa.Integer(), nullable=False),
        sa.Column("is_closed", sa.Integer(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.CheckConstraint("is_closed IN (0, 1)", name=op.f("ck_snapshots_is_closed")),
        sa.CheckConstraint("seats_booked >= 0", name=op.f("ck_snapshots_seats_booked")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_snapshots_file_id")),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_snapshots_odf_id")),
        sa.PrimaryKeyConstraint("odf_id", "departure_date", "snapshot_date", name=op.f("pk_snapshots")),
        sqlite_with_rowid=False,
    )
    op.add_column("input_files", sa.Column("can_undo", sa.Boolean(), nullable=True))
    op.add_column("input_files", sa.Column("currency", sa.Text(), nullable=True))
    op.execute(
        "CREATE VIEW rejected_rows AS "
        "SELECT r.file_id, f.name AS file_name, f.kind, f.ingested_at, r.file_row, r.column_name, r.cause, "
        "r.content FROM rejects r JOIN input_files f ON f.id = r.file_id"
    )
