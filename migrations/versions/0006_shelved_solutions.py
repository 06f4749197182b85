"""A rerun of a date adds its solutions beside the earlier ones, which leave history but stay stored."""

import sqlalchemy as sa
from alembic import op

from migrations.changes import replace_view

revision = "0006"
down_revision = "0005"

_KEY = "s.flight, s.departure_date, o.cabin, o.origin, o.destination, o.fare_class"
_RUN = "s.run_id, s.as_of_date, s.run_kind"
_LIMITS = "solutions s JOIN solution_limits l ON l.solution_id = s.id JOIN odfs o ON o.id = l.odf_id"
_IN_HISTORY = "NOT EXISTS (SELECT 1 FROM shelved_solutions x WHERE x.solution_id = s.id)"

_HISTORY_VIEWS = {
    "limit_history": f"""
        SELECT {_KEY}, l.fare, l.booking_limit, l.protection_level, l.od_allocation, s.days_to_departure,
            s.policy, {_RUN}
        FROM {_LIMITS}""",
    "demand_forecasts": f"""
        SELECT {_KEY},
            CASE WHEN l.variance > l.mean THEN 'negative_binomial' ELSE 'poisson' END AS distribution,
            l.mean, l.variance, l.method, s.days_to_departure, {_RUN}
        FROM {_LIMITS}""",
    "leg_history": f"""
        SELECT s.flight, s.departure_date, g.cabin, g.leg, g.origin, g.destination,
            g.capacity, g.seats_booked, g.seats_left, g.leg_price, {_RUN}
        FROM solutions s JOIN solution_legs g ON g.solution_id = s.id""",
    "override_effects": f"""
        SELECT {_KEY}, e.override_id, a.action, a.value, a.reason, l.booking_limit, e.limit_without,
            l.mean, e.mean_without, e.conflict, {_RUN}
        FROM solutions s JOIN solution_overrides e ON e.solution_id = s.id
        JOIN solution_limits l ON l.solution_id = e.solution_id AND l.odf_id = e.odf_id
        JOIN odfs o ON o.id = e.odf_id JOIN analyst_overrides a ON a.id = e.override_id""",
}


def upgrade() -> None:
    with op.batch_alter_table("solutions") as table:
        table.drop_constraint("uq_solutions_flight", type_="unique")
        table.create_unique_constraint(
            "uq_solutions_flight", ["flight", "departure_date", "as_of_date", "run_kind", "run_id"]
        )
    op.create_table(
        "shelved_solutions",
        sa.Column("solution_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), autoincrement=False),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name="fk_shelved_solutions_solution_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", name="pk_shelved_solutions"),
    )
    for name, query in _HISTORY_VIEWS.items():
        replace_view(name, f"{query} WHERE {_IN_HISTORY}")
