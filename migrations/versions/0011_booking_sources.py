"""Bookings name their source, and a leg may leave the day before the first one, across the date line."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for name in ("bookings", "replaced_bookings"):
        op.add_column(name, sa.Column("source", sa.Text()))
    with op.batch_alter_table("schedule", table_kwargs={"sqlite_with_rowid": False}) as table:
        table.drop_constraint(op.f("ck_schedule_day_offset"), type_="check")
        table.create_check_constraint(op.f("ck_schedule_day_offset"), "day_offset >= -1")
