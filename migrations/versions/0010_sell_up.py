"""Families of fares, adjusted fares, curves of willingness to pay, and overrides that shift them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered, replace_view

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for name in ("fares", "replaced_fares"):
        op.add_column(name, sa.Column("family", sa.Text()))
    for name in ("adjusted_fare", "would_pay_more"):
        op.add_column("solution_limits", sa.Column(name, sa.Double()))
    op.add_column("backtest_outcomes", sa.Column("priced_requests", sa.Integer()))
    key: list[sa.Column[Any]] = [
        sa.Column("flight", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("cabin", "origin", "destination", "family")
        ),
        sa.Column("days_to_departure", sa.Integer(), nullable=False),
        sa.Column("fare", sa.Double(), nullable=False),
    ]
    op.create_table(
        "run_curves",
        *key,
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("share", "low_80", "high_80")),
        sa.Column("method", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint(*(column.name for column in key), name="pk_run_curves"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_run_curves_run_id"),
        sqlite_with_rowid=False,
    )
    with altering_numbered("analyst_overrides") as table:
        table.drop_constraint("ck_analyst_overrides_action", type_="check")
        table.create_check_constraint(
            "ck_analyst_overrides_action",
            "action IN ('scale', 'close', 'floor', 'cap', 'authorize', 'no_overbooking', 'sell_up')",
        )
    op.execute(
        """CREATE VIEW sell_up_curves AS
        SELECT c.flight, c.cabin, c.origin, c.destination, c.family, c.days_to_departure, c.fare,
            c.share, c.low_80, c.high_80, c.method, c.run_id, r.as_of_date
        FROM run_curves c JOIN runs r ON r.id = c.run_id"""
    )
    replace_view(
        "demand_forecasts",
        """SELECT s.flight, s.departure_date, o.cabin, o.origin, o.destination, o.fare_class,
            CASE WHEN l.variance > l.mean THEN 'negative_binomial' ELSE 'poisson' END AS distribution,
            l.mean, l.variance, l.method, s.days_to_departure, s.run_id, s.as_of_date, s.run_kind,
            COALESCE(l.adjusted_fare, l.fare) AS adjusted_fare
        FROM solutions s JOIN solution_limits l ON l.solution_id = s.id JOIN odfs o ON o.id = l.odf_id
        WHERE NOT EXISTS (SELECT 1 FROM shelved_solutions x WHERE x.solution_id = s.id)""",
    )
