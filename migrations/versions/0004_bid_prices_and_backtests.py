"""Bid prices and backtests."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# Each list of prices becomes a row per seat.
_SEATS = {
    "sqlite": ("json_each(b.cents) seat", "seat.key + 1", "seat.value / 100.0"),
    "postgresql": (
        "json_array_elements_text(b.cents::json) WITH ORDINALITY seat(cents, seats_left)",
        "seat.seats_left::integer",
        "seat.cents::double precision / 100",
    ),
}


def upgrade() -> None:
    op.create_table(
        "backtest_outcomes",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("flight", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("policy", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("revenue", sa.Double(), nullable=False),
        sa.Column("capacity", sa.Integer(), nullable=False),
        sa.Column("empty_seats", sa.Integer(), nullable=False),
        sa.Column("requests", sa.Integer(), nullable=False),
        sa.Column("sampled_requests", sa.Integer(), nullable=False),
        sa.Column("refused_requests", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_backtest_outcomes_run_id")),
        sa.PrimaryKeyConstraint(
            "run_id", "flight", "departure_date", "policy", name=op.f("pk_backtest_outcomes")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "leg_bid_prices",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("cabin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("leg", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("cents", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_leg_bid_prices_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", "cabin", "leg", name=op.f("pk_leg_bid_prices")),
    )
    seats, seats_left, price = _SEATS[op.get_bind().dialect.name]
    op.execute(f"""
        CREATE VIEW bid_prices AS
        SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
            {seats_left} AS seats_left, {price} AS bid_price, s.run_id, s.as_of_date
        FROM publications p JOIN solutions s ON s.id = p.solution_id
        JOIN solution_legs g ON g.solution_id = s.id
        JOIN leg_bid_prices b ON b.solution_id = s.id AND b.cabin = g.cabin AND b.leg = g.leg
        CROSS JOIN {seats}""")
    op.execute("""
        CREATE VIEW backtest_results AS
        SELECT o.flight, o.departure_date, o.policy, o.revenue, o.capacity, o.empty_seats,
            o.requests, o.sampled_requests, o.refused_requests, o.run_id, r.as_of_date
        FROM backtest_outcomes o JOIN runs r ON r.id = o.run_id""")
