"""No-shows, overrides of the authorised capacity, and denied boardings in backtests."""

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered, replace_view

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for name in ("bookings", "replaced_bookings"):
        op.add_column(name, sa.Column("no_show", sa.Integer()))
    for name in ("boarded", "denied"):
        op.add_column("backtest_outcomes", sa.Column(name, sa.Integer()))
    checks = {
        "action": "action IN ('scale', 'close', 'floor', 'cap', 'authorize', 'no_overbooking')",
        "value": "(action IN ('close', 'no_overbooking')) = (value IS NULL) AND value >= 0",
    }
    with altering_numbered("analyst_overrides") as table:
        for name, condition in checks.items():
            table.drop_constraint(f"ck_analyst_overrides_{name}", type_="check")
            table.create_check_constraint(f"ck_analyst_overrides_{name}", condition)
    replace_view(
        "backtest_results",
        """SELECT o.flight, o.departure_date, o.policy, o.revenue, o.capacity, o.empty_seats,
            o.requests, o.sampled_requests, o.refused_requests, o.run_id, r.as_of_date, o.boarded, o.denied
        FROM backtest_outcomes o JOIN runs r ON r.id = o.run_id""",
    )
