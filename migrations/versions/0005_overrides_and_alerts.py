"""Overrides, outlooks and alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_OVERRIDES = """
    CREATE VIEW overrides AS
    SELECT id AS override_id, action, value, flight, departure_from, departure_to, cabin, origin, destination,
        fare_class, effective_date, expiry_date, reason, author, created_at, file_name,
        revoked_date, revoked_at, revoked_by, revoke_reason
    FROM analyst_overrides"""

_OVERRIDE_EFFECTS = """
    CREATE VIEW override_effects AS
    SELECT s.flight, s.departure_date, o.cabin, o.origin, o.destination, o.fare_class,
        e.override_id, a.action, a.value, a.reason, l.booking_limit, e.limit_without, l.mean, e.mean_without,
        e.conflict, s.run_id, s.as_of_date, s.run_kind
    FROM solutions s JOIN solution_overrides e ON e.solution_id = s.id
    JOIN solution_limits l ON l.solution_id = e.solution_id AND l.odf_id = e.odf_id
    JOIN odfs o ON o.id = e.odf_id JOIN analyst_overrides a ON a.id = e.override_id"""

# What runs found, then what a run cannot record itself: that it failed, or left a departure out.
_ALERTS = """
    CREATE VIEW alerts AS
    SELECT p.flight, p.departure_date, a.alert, a.severity, a.cabin, a.origin, a.destination, a.message,
        s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id
    JOIN solution_alerts a ON a.solution_id = p.solution_id
    WHERE a.shown_from IS NULL OR a.shown_from <= CURRENT_TIMESTAMP
    UNION ALL
    SELECT p.flight, p.departure_date, 'run_failed', 'high', NULL, NULL, NULL,
        'A later run failed for this flight, so these limits are older. See run_messages.',
        s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id
    WHERE EXISTS (
        SELECT 1 FROM runs r JOIN run_notes n ON n.run_id = r.id
        WHERE r.id > s.run_id AND r.as_of_date >= s.as_of_date AND r.run_kind = 'run'
            AND n.severity = 'error' AND n.flight = p.flight)
    UNION ALL
    SELECT DISTINCT d.flight, d.departure_date, 'no_limits', 'high',
        CAST(NULL AS TEXT), CAST(NULL AS TEXT), CAST(NULL AS TEXT),
        'Scheduled, but no limits are published. See run_messages.', r.id, r.as_of_date
    FROM (
        SELECT id, as_of_date FROM runs
        WHERE run_kind = 'run' AND as_of_date >= coalesce((SELECT max(s.as_of_date)
            FROM publications p JOIN solutions s ON s.id = p.solution_id), as_of_date)
        ORDER BY id DESC LIMIT 1) r
    JOIN schedule d ON d.departure_date >= r.as_of_date AND d.capacity > 0
    WHERE NOT EXISTS (
        SELECT 1 FROM publications p WHERE p.flight = d.flight AND p.departure_date = d.departure_date)"""


def upgrade() -> None:
    op.create_table(
        "analyst_overrides",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("flight", sa.Text(), nullable=True),
        sa.Column("departure_from", sa.Date(), nullable=True),
        sa.Column("departure_to", sa.Date(), nullable=True),
        sa.Column("cabin", sa.Text(), nullable=True),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("fare_class", sa.Text(), nullable=True),
        sa.Column("effective_date", sa.Date(), nullable=False),
        sa.Column("expiry_date", sa.Date(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("file_name", sa.Text(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.Column("revoked_date", sa.Date(), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("revoked_by", sa.Text(), nullable=True),
        sa.Column("revoke_reason", sa.Text(), nullable=True),
        sa.Column("replaced_by", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "(action = 'close') = (value IS NULL) AND value >= 0", name=op.f("ck_analyst_overrides_value")
        ),
        sa.CheckConstraint(
            "action IN ('scale', 'close', 'floor', 'cap')", name=op.f("ck_analyst_overrides_action")
        ),
        sa.CheckConstraint(
            "effective_date <= expiry_date AND departure_from <= departure_to",
            name=op.f("ck_analyst_overrides_periods"),
        ),
        sa.ForeignKeyConstraint(
            ["file_id"], ["input_files.id"], name=op.f("fk_analyst_overrides_file_id"), ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(
            ["replaced_by"], ["analyst_overrides.id"], name=op.f("fk_analyst_overrides_replaced_by")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_analyst_overrides")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "leg_outlooks",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("cabin", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("leg", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("expected_booked", sa.Double(), nullable=False),
        sa.Column("demand_path", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_leg_outlooks_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", "cabin", "leg", name=op.f("pk_leg_outlooks")),
    )
    op.create_table(
        "solution_alerts",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("alert", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("cabin", sa.Text(), nullable=True),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("shown_from", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("severity IN ('high', 'medium', 'low')", name=op.f("ck_solution_alerts_severity")),
        sa.ForeignKeyConstraint(
            ["solution_id"], ["solutions.id"], name=op.f("fk_solution_alerts_solution_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("solution_id", "position", name=op.f("pk_solution_alerts")),
    )
    op.create_table(
        "solution_overrides",
        sa.Column(
            "solution_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("odf_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("override_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("limit_without", sa.Integer(), nullable=False),
        sa.Column("mean_without", sa.Double(), nullable=False),
        sa.Column("conflict", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], name=op.f("fk_solution_overrides_odf_id")),
        sa.ForeignKeyConstraint(
            ["override_id"], ["analyst_overrides.id"], name=op.f("fk_solution_overrides_override_id")
        ),
        sa.ForeignKeyConstraint(
            ["solution_id"],
            ["solutions.id"],
            name=op.f("fk_solution_overrides_solution_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("solution_id", "odf_id", "override_id", name=op.f("pk_solution_overrides")),
        sqlite_with_rowid=False,
    )
    for view in (_OVERRIDES, _OVERRIDE_EFFECTS, _ALERTS):
        op.execute(view)
