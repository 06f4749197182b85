"""Schedule, fares and bookings; runs and their solutions; the views."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ODF = "o.cabin, o.origin, o.destination, o.fare_class"
_LIMITS = "l.fare, l.booking_limit, l.protection_level, l.od_allocation, s.days_to_departure, s.policy"
_JOIN_LIMITS = "JOIN solution_limits l ON l.solution_id = s.id JOIN odfs o ON o.id = l.odf_id"

_VIEWS = {
    "published_limits": f"""
        SELECT p.flight, p.departure_date, {_ODF}, {_LIMITS}, s.run_id, s.as_of_date
        FROM publications p JOIN solutions s ON s.id = p.solution_id {_JOIN_LIMITS}""",
    "limit_history": f"""
        SELECT s.flight, s.departure_date, {_ODF}, {_LIMITS}, s.run_id, s.as_of_date, s.run_kind
        FROM solutions s {_JOIN_LIMITS}""",
    "demand_forecasts": f"""
        SELECT s.flight, s.departure_date, {_ODF},
            CASE WHEN l.variance > l.mean THEN 'negative_binomial' ELSE 'poisson' END AS distribution,
            l.mean, l.variance, l.method, s.days_to_departure, s.run_id, s.as_of_date, s.run_kind
        FROM solutions s {_JOIN_LIMITS}""",
    "leg_history": """
        SELECT s.flight, s.departure_date, g.cabin, g.leg, g.origin, g.destination,
            g.capacity, g.seats_booked, g.seats_left, g.leg_price, s.run_id, s.as_of_date, s.run_kind
        FROM solutions s JOIN solution_legs g ON g.solution_id = s.id""",
    "run_log": """
        SELECT id AS run_id, as_of_date, run_kind, started_at, finished_at, outcome,
            flight_count, departure_count, limit_count, version, settings
        FROM runs""",
    "run_messages": """
        SELECT n.run_id, r.as_of_date, n.severity, n.flight, n.message
        FROM run_notes n JOIN runs r ON r.id = n.run_id""",
}


def upgrade() -> None:
    _create_tables()
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _create_tables() -> None:
    op.create_table(
        "input_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.Column("ingested_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_input_files")),
        sa.UniqueConstraint("sha256", name=op.f("uq_input_files_sha256")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "odfs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("flight", sa.Text(), nullable=False),
        sa.Column("cabin", sa.Text(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("fare_class", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_odfs")),
        sa.UniqueConstraint(
            "flight", "cabin", "origin", "destination", "fare_class", name=op.f("uq_odfs_flight")
        ),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_kind", sa.Text(), nullable=False),
        sa.Column("as_of_date", sa.Date(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("flight_count", sa.Integer(), nullable=False),
        sa.Column("departure_count", sa.Integer(), nullable=False),
        sa.Column("limit_count", sa.Integer(), nullable=False),
        sa.CheckConstraint(
            "outcome IN ('running', 'succeeded', 'nothing_to_do', 'failed', 'interrupted')",
            name=op.f("ck_runs_outcome"),
        ),
        sa.CheckConstraint("run_kind IN ('run', 'backfill', 'backtest')", name=op.f("ck_runs_run_kind")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_runs")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "bookings",
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("booking_id", sa.Text(), nullable=True),
        sa.Column("booking_date", sa.Date(), nullable=False),
        sa.Column("cancel_date", sa.Date(), nullable=True),
        sa.Column("seats", sa.Integer(), nullable=False),
        sa.Column("fare", sa.Double(), nullable=True),
        sa.CheckConstraint("cancel_date >= booking_date", name=op.f("ck_bookings_cancel_date")),
        sa.CheckConstraint("fare >= 0", name=op.f("ck_bookings_fare")),
        sa.CheckConstraint("seats >= 1", name=op.f("ck_bookings_seats")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_bookings_file_id")),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_bookings_odf_id")),
        sa.PrimaryKeyConstraint("odf_id", "departure_date", "file_id", "file_row", name=op.f("pk_bookings")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fares",
        sa.Column("origin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("destination", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("cabin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("fare_class", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("flight", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("valid_from", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("valid_to", sa.Date(), nullable=False),
        sa.Column("fare", sa.Double(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.CheckConstraint("fare >= 0", name=op.f("ck_fares_fare")),
        sa.CheckConstraint("valid_from <= valid_to", name=op.f("ck_fares_period")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_fares_file_id")),
        sa.PrimaryKeyConstraint(
            "origin", "destination", "cabin", "fare_class", "flight", "valid_from", name=op.f("pk_fares")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "run_notes",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("flight", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.CheckConstraint("severity IN ('warning', 'error')", name=op.f("ck_run_notes_severity")),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_run_notes_run_id")),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("pk_run_notes")),
    )
    op.create_table(
        "schedule",
        sa.Column("flight", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("cabin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("leg", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("capacity", sa.Integer(), nullable=False),
        sa.Column("day_offset", sa.Integer(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.CheckConstraint("capacity >= 0", name=op.f("ck_schedule_capacity")),
        sa.CheckConstraint("day_offset >= 0", name=op.f("ck_schedule_day_offset")),
        sa.CheckConstraint("leg >= 1", name=op.f("ck_schedule_leg")),
        sa.ForeignKeyConstraint(["file_id"], ["input_files.id"], name=op.f("fk_schedule_file_id")),
        sa.PrimaryKeyConstraint("flight", "departure_date", "cabin", "leg", name=op.f("pk_schedule")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "solutions",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("flight", sa.Text(), nullable=False),
        sa.Column("departure_date", sa.Date(), nullable=False),
        sa.Column("as_of_date", sa.Date(), nullable=False),
        sa.Column("run_kind", sa.Text(), nullable=False),
        sa.Column("days_to_departure", sa.Integer(), nullable=False),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.CheckConstraint("run_kind IN ('run', 'backfill')", name=op.f("ck_solutions_run_kind")),
        sa.CheckConstraint("days_to_departure >= 0", name=op.f("ck_solutions_days_to_departure")),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_solutions_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_solutions")),
        sa.UniqueConstraint(
            "flight", "departure_date", "as_of_date", "run_kind", name=op.f("uq_solutions_flight")
        ),
    )
    op.create_index(op.f("ix_solutions_as_of_date"), "solutions", ["as_of_date", "flight"], unique=False)
    op.create_table(
        "publications",
        sa.Column("flight", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("departure_date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("solution_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_publications_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("flight", "departure_date", name=op.f("pk_publications")),
        sa.UniqueConstraint("solution_id", name=op.f("uq_publications_solution_id")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "solution_legs",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("cabin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("leg", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("capacity", sa.Integer(), nullable=False),
        sa.Column("seats_booked", sa.Integer(), nullable=False),
        sa.Column("seats_left", sa.Integer(), nullable=False),
        sa.Column("leg_price", sa.Double(), nullable=False),
        sa.CheckConstraint(
            "seats_left >= 0 AND seats_left <= capacity", name=op.f("ck_solution_legs_seats_left")
        ),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_solution_legs_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", "cabin", "leg", name=op.f("pk_solution_legs")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "solution_limits",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("fare", sa.Double(), nullable=False),
        sa.Column("booking_limit", sa.Integer(), nullable=False),
        sa.Column("protection_level", sa.Integer(), nullable=False),
        sa.Column("od_allocation", sa.Integer(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=False),
        sa.Column("variance", sa.Double(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.CheckConstraint("0 <= mean AND mean <= variance", name=op.f("ck_solution_limits_theta")),
        sa.CheckConstraint(
            "0 <= protection_level AND protection_level <= booking_limit AND booking_limit <= od_allocation",
            name=op.f("ck_solution_limits_nested"),
        ),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_solution_limits_odf_id")),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_solution_limits_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", "odf_id", name=op.f("pk_solution_limits")),
        sqlite_with_rowid=False,
    )
