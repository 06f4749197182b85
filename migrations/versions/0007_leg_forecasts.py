"""The demand still to come on each leg."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("solutions", sa.Column("shared_variance", sa.Double()))
    for name, kind in (
        ("mean", sa.Double),
        ("variance", sa.Double),
        ("low_80", sa.Integer),
        ("high_80", sa.Integer),
    ):
        op.add_column("solution_legs", sa.Column(name, kind))
    op.execute("""
        CREATE VIEW leg_forecasts AS
        SELECT s.flight, s.departure_date, g.cabin, g.leg, g.origin, g.destination,
            g.mean, g.variance, g.low_80, g.high_80, s.run_id, s.as_of_date, s.run_kind
        FROM solutions s JOIN solution_legs g ON g.solution_id = s.id
        WHERE g.mean IS NOT NULL AND NOT EXISTS (SELECT 1 FROM shelved_solutions x WHERE x.solution_id =
        s.id)""")
