"""Bookings name their source and may hold no seat. Across the date line, a leg may leave a day earlier."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for name in ("bookings", "replaced_bookings"):
        op.add_column(name, sa.Column("source", sa.Text()))
        op.add_column(name, sa.Column("seats_not_held", sa.Integer()))
    with op.batch_alter_table("bookings", table_kwargs={"sqlite_with_rowid": False}) as table:
        table.drop_constraint(op.f("ck_bookings_seats"), type_="check")
        table.create_check_constraint(op.f("ck_bookings_seats"), "seats >= 0")
    with op.batch_alter_table("schedule", table_kwargs={"sqlite_with_rowid": False}) as table:
        table.drop_constraint(op.f("ck_schedule_day_offset"), type_="check")
        table.create_check_constraint(op.f("ck_schedule_day_offset"), "day_offset >= -1")
