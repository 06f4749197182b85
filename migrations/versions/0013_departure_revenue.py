"""Booked and expected revenue of the published departures, beside last year's."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    optional = ("booked_revenue_last_year", "expected_load", "booked_load", "booked_load_last_year")
    counts = ("passengers", "passengers_last_year", "pickup", "pickup_last_year")
    op.create_table(
        "cabin_revenues",
        sa.Column("solution_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("cabin", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("booked_revenue", "expected_revenue")),
        *(sa.Column(name, sa.Double()) for name in optional),
        *(sa.Column(name, sa.Integer()) for name in counts),
        sa.PrimaryKeyConstraint("solution_id", "cabin", name="pk_cabin_revenues"),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name="fk_cabin_revenues_solution_id", ondelete="CASCADE"
        ),
        sqlite_with_rowid=False,
    )
    op.execute(
        """CREATE VIEW departure_revenue AS
        SELECT p.flight, p.departure_date, c.cabin, c.booked_revenue, c.expected_revenue,
            c.booked_revenue_last_year, c.expected_load, c.passengers, c.passengers_last_year,
            c.booked_load, c.booked_load_last_year, c.pickup, c.pickup_last_year, s.run_id, s.as_of_date
        FROM publications p JOIN solutions s ON s.id = p.solution_id
        JOIN cabin_revenues c ON c.solution_id = p.solution_id"""
    )
