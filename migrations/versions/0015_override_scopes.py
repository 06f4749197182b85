"""Overrides by weekday and by days before departure, and caps on total sales."""

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered, replace_view

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("analyst_overrides", sa.Column("weekdays", sa.Text()))
    for name in ("days_from", "days_to"):
        op.add_column("analyst_overrides", sa.Column(name, sa.Integer()))
    with altering_numbered("analyst_overrides") as table:
        table.drop_constraint("ck_analyst_overrides_action", type_="check")
        table.create_check_constraint(
            "ck_analyst_overrides_action",
            "action IN ('scale', 'close', 'floor', 'cap', 'cap_total', 'authorize', 'no_overbooking', "
            "'sell_up')",
        )
    replace_view(
        "overrides",
        """SELECT id AS override_id, action, value, flight, departure_from, departure_to, cabin, origin,
            destination, fare_class, effective_date, expiry_date, reason, author, created_at, file_name,
            revoked_date, revoked_at, revoked_by, revoke_reason, e.ended_date, e.ended_at, e.ended_by,
            e.end_reason, weekdays, days_from, days_to
        FROM analyst_overrides a LEFT JOIN override_endings e ON e.override_id = a.id
            AND e.ended_date = (SELECT min(ended_date) FROM override_endings WHERE override_id = a.id)""",
    )
