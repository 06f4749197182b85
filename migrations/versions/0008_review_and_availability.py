"""The review and its log, availability, exports, and the order of files."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered, replace_view

revision = "0008"
down_revision = "0007"

_MOMENT = sa.DateTime(timezone=True)

# The seats that an ODF holds now: its last snapshot, moved by the bookings after it, or else its bookings.
# With no row at all, they stay what the run took them for.
_OWN = "odf_id = o.id AND departure_date = p.departure_date"
_HELD = f"""coalesce(
    (SELECT n.seats_booked + coalesce((
            SELECT sum(CASE WHEN b.cancel_date IS NULL THEN b.seats ELSE -b.seats END) FROM bookings b
            WHERE {_OWN} AND CASE WHEN b.booking_date > n.snapshot_date THEN b.cancel_date IS NULL
                ELSE b.cancel_date > n.snapshot_date END), 0)
        FROM snapshots n WHERE {_OWN} ORDER BY n.snapshot_date DESC LIMIT 1),
    (SELECT sum(CASE WHEN cancel_date IS NULL THEN seats ELSE 0 END) FROM bookings WHERE {_OWN}),
    l.seats_booked, 0)"""
_OF_SOLUTION = "{0}.solution_id = p.solution_id AND {0}.cabin = o.cabin"
_DEPARTURE = "flight, departure_date, cabin"
_KEY = f"{_DEPARTURE}, origin, destination, fare_class"
_NEST = f"PARTITION BY {_DEPARTURE}, origin, destination ORDER BY"

# One chain of subqueries, whose windows all start with the departure. So both databases apply a condition on
# flight and departure_date at the bottom, and read nothing else. A GROUP BY would stop SQLite doing that.
# A smaller aircraft counts as soon as it is ingested, unless it is so much smaller that a run would hold it.
_AVAILABILITY = f"""
    SELECT {_KEY}, CAST({{most}}({{least}}(room, min(allowed) OVER (
            {_NEST} fare DESC, fare_class {{c}} ROWS UNBOUNDED PRECEDING)), 0) AS INTEGER) AS seats_available,
        CAST(held AS INTEGER) AS seats_sold, CAST(held_in_nest + allowed AS INTEGER) AS "authorization",
        fare, run_id, as_of_date
    FROM (
        SELECT {_KEY}, fare, run_id, as_of_date, room, held, sum(held) OVER nest AS held_in_nest,
            {{least}}(booking_limit - sum(held - held_at_run) OVER nest, coalesce(cap, 2000000000)) AS allowed
        FROM (
            SELECT {_KEY}, fare, run_id, as_of_date, booking_limit, cap, held, held_at_run, is_first_leg,
                min(on_leg) OVER (PARTITION BY {_KEY}) AS room
            FROM (
                SELECT {_KEY}, fare, run_id, as_of_date, booking_limit, cap, held, held_at_run, is_first_leg,
                    ceiling - sum(held) OVER (PARTITION BY {_DEPARTURE}, leg) AS on_leg
                FROM (
                    SELECT p.flight, p.departure_date, o.cabin, o.origin, o.destination, o.fare_class, g.leg,
                        l.fare, s.run_id, s.as_of_date, l.booking_limit, l.cap, g.leg = a.leg AS is_first_leg,
                        l.seats_booked AS held_at_run, {{most}}({_HELD}, 0) AS held,
                        CASE WHEN d.capacity < g.capacity AND (d.capacity = 0 OR 4 * d.capacity > g.capacity)
                            THEN {{least}}(d.capacity, coalesce(g.authorized_capacity, g.capacity))
                            ELSE coalesce(g.authorized_capacity, g.capacity) END AS ceiling
                    FROM publications p
                    {{join}} solutions s ON s.id = p.solution_id
                    {{join}} odfs o ON o.flight = p.flight
                    {{join}} solution_legs a ON {_OF_SOLUTION.format("a")} AND a.origin = o.origin
                    {{join}} solution_legs z ON {_OF_SOLUTION.format("z")} AND z.destination = o.destination
                        AND z.leg >= a.leg
                    {{join}} solution_legs g ON {_OF_SOLUTION.format("g")} AND g.leg BETWEEN a.leg AND z.leg
                    LEFT JOIN solution_limits l ON l.solution_id = p.solution_id AND l.odf_id = o.id
                    LEFT JOIN schedule d ON d.flight = p.flight AND d.departure_date = p.departure_date
                        AND d.cabin = g.cabin AND d.leg = g.leg AND d.origin = g.origin
                    WHERE 1000 * (z.leg - a.leg) + a.leg = (
                        SELECT min(1000 * (y.leg - x.leg) + x.leg) FROM solution_legs x, solution_legs y
                        WHERE {_OF_SOLUTION.format("x")} AND x.origin = o.origin
                            AND {_OF_SOLUTION.format("y")} AND y.destination = o.destination
                            AND y.leg >= x.leg)
                ) by_leg
            ) with_room
        ) by_class
        WHERE booking_limit IS NOT NULL AND is_first_leg
        WINDOW nest AS ({_NEST} fare, fare_class {{c}} DESC ROWS UNBOUNDED PRECEDING)
    ) nested"""
_DIALECTS = {
    "sqlite": {"most": "max", "least": "min", "join": "CROSS JOIN", "c": ""},  # CROSS keeps the order
    "postgresql": {"most": "greatest", "least": "least", "join": "JOIN", "c": 'COLLATE "C"'},
}

_PUBLISHED_LEGS = """
    SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination, g.capacity,
        coalesce(g.authorized_capacity, g.capacity) AS authorized_capacity, g.seats_booked,
        coalesce(g.expected_show_rate, 1.0) AS expected_show_rate,
        coalesce(g.expected_denied, 0.0) AS expected_denied, s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id JOIN solution_legs g ON g.solution_id =
    s.id"""

_PUBLICATION_LOG = """
    SELECT e.id AS event_id, e.flight, e.action, e.causes, e.message, e.author, e.created_at, e.run_id,
    r.as_of_date
    FROM publication_events e JOIN runs r ON r.id = e.run_id"""

_OVERRIDES = """
    SELECT id AS override_id, action, value, flight, departure_from, departure_to, cabin, origin, destination,
        fare_class, effective_date, expiry_date, reason, author, created_at, file_name,
        revoked_date, revoked_at, revoked_by, revoke_reason, e.ended_date, e.ended_at, e.ended_by,
        e.end_reason
    FROM analyst_overrides a LEFT JOIN override_endings e ON e.override_id = a.id
        AND e.ended_date = (SELECT min(ended_date) FROM override_endings WHERE override_id = a.id)"""

_ALERTS = """
    SELECT p.flight, p.departure_date, a.alert, a.severity, a.cabin, a.origin, a.destination, a.message,
        s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id
    JOIN solution_alerts a ON a.solution_id = p.solution_id
    WHERE a.shown_from IS NULL OR a.shown_from <= CURRENT_TIMESTAMP
    UNION ALL
    SELECT p.flight, p.departure_date, 'held', 'high', NULL, NULL, NULL, e.message, s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id
    JOIN publication_events e ON e.id = (SELECT max(id) FROM publication_events WHERE flight = p.flight)
    WHERE e.action = 'held'
    UNION ALL
    SELECT p.flight, p.departure_date, 'run_failed', 'high', NULL, NULL, NULL,
        'A later run failed for this flight, so these limits are older. See run_messages.',
        s.run_id, s.as_of_date
    FROM publications p JOIN solutions s ON s.id = p.solution_id
    WHERE EXISTS (
        SELECT 1 FROM runs r JOIN run_notes n ON n.run_id = r.id
        WHERE r.id > (SELECT max(run_id) FROM publication_events WHERE flight = p.flight)
            AND r.as_of_date >= s.as_of_date AND r.run_kind = 'run' AND r.is_history_only IS NOT TRUE
            AND n.severity = 'error' AND n.flight = p.flight)
    UNION ALL
    SELECT DISTINCT d.flight, d.departure_date, 'no_limits', 'high',
        CAST(NULL AS TEXT), CAST(NULL AS TEXT), CAST(NULL AS TEXT),
        'Scheduled, but no limits are published. See run_messages.', r.id, r.as_of_date
    FROM (
        SELECT id, as_of_date FROM runs
        WHERE run_kind = 'run' AND is_history_only IS NOT TRUE AND as_of_date >= coalesce((
            SELECT max(s.as_of_date) FROM publications p JOIN solutions s ON s.id = p.solution_id),
            as_of_date)
        ORDER BY id DESC LIMIT 1) r
    JOIN schedule d ON d.departure_date >= r.as_of_date AND d.capacity > 0
    WHERE NOT EXISTS (
        SELECT 1 FROM publications p WHERE p.flight = d.flight AND p.departure_date = d.departure_date)"""

# Limits in force get the seats that they count from. A run was published unless a later date's came before
# it.
_IN_RUN = """b.odf_id = solution_limits.odf_id AND b.departure_date = s.departure_date
    AND s.id = solution_limits.solution_id"""
_FILL = (
    f"""UPDATE solution_limits SET seats_booked = coalesce(
        (SELECT b.seats_booked FROM snapshots b, solutions s
            WHERE {_IN_RUN} AND b.snapshot_date < s.as_of_date ORDER BY b.snapshot_date DESC LIMIT 1),
        (SELECT sum(b.seats) FROM bookings b, solutions s WHERE {_IN_RUN} AND b.booking_date < s.as_of_date
            AND (b.cancel_date IS NULL OR b.cancel_date >= s.as_of_date)), 0),
        cap = CASE WHEN booking_limit = 0 THEN 0 END
    WHERE solution_id IN (SELECT solution_id FROM publications)""",
    """INSERT INTO publication_events (flight, run_id, action, created_at)
    SELECT flight, run_id, 'published', started_at FROM (
        SELECT flight, run_id, as_of_date, max(as_of_date) OVER (PARTITION BY flight ORDER BY run_id) AS
        newest FROM (SELECT DISTINCT flight, run_id, as_of_date FROM solutions WHERE run_kind = 'run')
        each_run
    ) dated JOIN runs ON runs.id = run_id
    WHERE dated.as_of_date = newest ORDER BY run_id""",
)


def upgrade() -> None:
    _change_tables()
    _create_tables()
    for statement in _FILL:
        op.execute(statement)
    availability = _AVAILABILITY.format(**_DIALECTS[op.get_bind().dialect.name])
    new = {
        "availability": availability,
        "published_legs": _PUBLISHED_LEGS,
        "publication_log": _PUBLICATION_LOG,
    }
    for name, query in new.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
    replace_view("overrides", _OVERRIDES)
    replace_view("alerts", _ALERTS)


def _change_tables() -> None:
    with altering_numbered("input_files") as table:
        table.drop_constraint("uq_input_files_sha256", type_="unique")
    op.create_index("ix_input_files_sha256", "input_files", ["sha256"])
    with op.batch_alter_table("solutions") as table:
        table.drop_constraint("uq_solutions_flight", type_="unique")
        table.drop_constraint("ck_solutions_days_to_departure", type_="check")
    op.create_index("ix_solutions_flight", "solutions", ["flight", "departure_date", "as_of_date"])
    columns: dict[str, dict[str, Any]] = {
        "input_files": {"sent_at": _MOMENT, "newest_date": sa.Date},
        "runs": {"is_history_only": sa.Boolean},
        "solutions": {"is_carried": sa.Boolean},
        "solution_legs": {
            "authorized_capacity": sa.Integer,
            "expected_show_rate": sa.Double,
            "expected_denied": sa.Double,
        },
        "solution_limits": {"seats_booked": sa.Integer, "cap": sa.Integer},
        "analyst_overrides": {"is_confirmed": sa.Boolean},
    }
    for name, added in columns.items():
        for column, kind in added.items():
            op.add_column(name, sa.Column(column, kind))


def _create_tables() -> None:
    op.create_table(
        "file_sightings",
        sa.Column("name", sa.Text()),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("modified_at", _MOMENT, nullable=False),
        sa.Column("refused_since", _MOMENT),
        sa.PrimaryKeyConstraint("name", name="pk_file_sightings"),
    )
    op.create_table(
        "publication_events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite")),
        sa.Column("flight", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("causes", "message", "author")),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.CheckConstraint(
            "action IN ('published', 'held', 'approved', 'rolled_back')", name="ck_publication_events_action"
        ),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_publication_events_run_id"),
        sa.PrimaryKeyConstraint("id", name="pk_publication_events"),
    )
    op.create_index("ix_publication_events_flight", "publication_events", ["flight", "id"])
    op.create_table(
        "exported",
        sa.Column("folder", sa.Text()),
        sa.Column("flight", sa.Text()),
        sa.Column("departure_date", sa.Date()),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("folder", "flight", "departure_date", name="pk_exported"),
    )
    op.create_table(
        "override_endings",
        sa.Column("override_id", sa.Integer(), autoincrement=False),
        sa.Column("ended_date", sa.Date()),
        sa.Column("ended_at", _MOMENT, nullable=False),
        sa.Column("ended_by", sa.Text()),
        sa.Column("end_reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["override_id"], ["analyst_overrides.id"], name="fk_override_endings_override_id"
        ),
        sa.PrimaryKeyConstraint("override_id", "ended_date", name="pk_override_endings"),
    )
