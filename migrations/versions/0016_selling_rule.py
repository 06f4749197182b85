"""One rule for what may be sold, `stop_sale`, numbered exports, and notices that were not sent."""

from importlib.resources import files
from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered, replace_view

revision = "0016"
down_revision = "0015"

_MOMENT = sa.DateTime(timezone=True)
_VIEWS = ("availability", "published_limits", "published_legs", "alerts")
_RULED = ("odf_id", "available", "held", "authorized")
_DIALECTS = {
    "sqlite": {"least": "min", "greatest": "max", "join": "CROSS JOIN", "bytewise": ""}
    | {"for_each_row_of": f"json_each((SELECT json_group_array(json_array({', '.join(_RULED)})) FROM ("}
    | {"end_of_rows": "))) ruled"}
    | {f"each_{name}": f"json_extract(ruled.value, '$[{n}]')" for n, name in enumerate(_RULED)},
    "postgresql": {"least": "least", "greatest": "greatest", "join": "JOIN", "bytewise": 'COLLATE "C"'}
    | {"for_each_row_of": "LATERAL (", "end_of_rows": ") ruled"}
    | {f"each_{name}": f"ruled.{name}" for name in _RULED},
}
# The seats that a published ODF holds, as the view of schema 0015 counts them.
_OWN = """odf_id = solution_limits.odf_id AND departure_date = (
    SELECT departure_date FROM publications WHERE solution_id = solution_limits.solution_id)"""
_HELD = f"""coalesce(
    (SELECT n.seats_booked + coalesce((
            SELECT sum(CASE WHEN b.cancel_date IS NULL THEN b.seats ELSE -b.seats END) FROM bookings b
            WHERE {_OWN} AND CASE WHEN b.booking_date > n.snapshot_date THEN b.cancel_date IS NULL
                ELSE b.cancel_date > n.snapshot_date END), 0)
        FROM snapshots n WHERE {_OWN} ORDER BY n.snapshot_date DESC LIMIT 1),
    (SELECT sum(CASE WHEN cancel_date IS NULL THEN seats ELSE 0 END) FROM bookings WHERE {_OWN}))"""
_FILL = (
    # Cancelled seats that are on sale already stay so, unless the review holds the flight.
    f"""UPDATE solution_limits SET seats_taken = {_HELD}
    WHERE seats_booked > 0 AND solution_id IN (
        SELECT solution_id FROM publications WHERE flight NOT IN (
            SELECT flight FROM publication_events
            WHERE action = 'held' AND id IN (SELECT max(id) FROM publication_events GROUP BY flight)))
        AND seats_booked > {_HELD}""",
    "UPDATE input_files SET ingested_on = date(ingested_at)",
    "UPDATE runs SET started_on = date(started_at)",
    # A run's count leaves out the flights that it held.
    """UPDATE publication_events SET is_pruned = TRUE WHERE action = 'published' AND run_id IN (
        SELECT r.id FROM runs r LEFT JOIN (
            SELECT s.run_id, count(*) AS stored FROM solutions s
            WHERE s.is_carried IS NOT TRUE AND (s.run_id, s.flight) NOT IN (
                SELECT run_id, flight FROM publication_events WHERE action = 'held')
            GROUP BY s.run_id) s ON s.run_id = r.id
        WHERE coalesce(s.stored, 0) < r.departure_count)""",
)


def upgrade() -> None:
    _change_tables()
    _create_tables()
    for statement in _FILL:
        op.execute(statement)
    for name in _VIEWS:
        query = (files("migrations") / "views" / f"{revision}_{name}.sql").read_text("utf-8")
        replace_view(name, query.format(**_DIALECTS[op.get_bind().dialect.name]))


def _change_tables() -> None:
    columns: dict[str, dict[str, Any]] = {
        "input_files": {"ingested_on": sa.Date},
        "runs": {"started_on": sa.Date},
        "solutions": {"is_stand_in": sa.Boolean},
        "solution_limits": {"seats_taken": sa.Integer, "seats_booked_that_day": sa.Integer},
        "publications": {
            "reviewed_id": sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            "reviewed_date": sa.Date,
            "days_gone": sa.Integer,
        },
        "publication_events": {"is_pruned": sa.Boolean, "is_outdated": sa.Boolean},
        "exported": {"sequence": sa.Integer},
    }
    for name, added in columns.items():
        for column, kind in added.items():
            op.add_column(name, sa.Column(column, kind))
    checks = {
        "action": "action IN ('scale', 'close', 'floor', 'cap', 'cap_total', 'authorize', 'no_overbooking', "
        "'sell_up', 'stop_sale')",
        "value": "(action IN ('close', 'no_overbooking', 'stop_sale')) = (value IS NULL) AND value >= 0",
    }
    with altering_numbered("analyst_overrides") as table:
        for name, condition in checks.items():
            table.drop_constraint(f"ck_analyst_overrides_{name}", type_="check")
            table.create_check_constraint(f"ck_analyst_overrides_{name}", condition)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names]


def _of_publication(name: str, key: list[sa.Column[Any]], *rest: Any) -> None:
    departure = ("flight", "departure_date")
    op.create_table(
        name,
        *_required(sa.Text, "flight"),
        *_required(sa.Date, "departure_date"),
        *key,
        *rest,
        sa.PrimaryKeyConstraint(*departure, *(column.name for column in key), name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            departure, [f"publications.{each}" for each in departure], f"fk_{name}_flight", ondelete="CASCADE"
        ),
        sqlite_with_rowid=False,
    )


def _create_tables() -> None:
    _of_publication(
        "orders_in_force",
        _required(sa.Integer, "override_id"),
        sa.ForeignKeyConstraint(["override_id"], ["analyst_overrides.id"], "fk_orders_in_force_override_id"),
    )
    _of_publication(
        "restated_limits",
        _required(sa.Integer, "odf_id"),
        *_required(sa.Integer, "booking_limit", "protection_level", "od_allocation"),
        sa.ForeignKeyConstraint(["odf_id"], ["odfs.id"], "fk_restated_limits_odf_id"),
    )
    _of_publication(
        "restated_legs",
        [*_required(sa.Text, "cabin"), *_required(sa.Integer, "leg")],
        *_required(sa.Integer, "seats_booked"),
        sa.Column("ordered_capacity", sa.Integer),
    )
    op.create_table(
        "export_series",
        *_required(sa.Text, "folder"),
        *_required(sa.Integer, "version", "sequence", "delivered", "follows"),
        sa.Column("file_name", sa.Text),
        sa.PrimaryKeyConstraint("folder", name="pk_export_series"),
    )
    op.create_table(
        "last_exports",
        *_required(sa.Text, "destination"),
        *_required(_MOMENT, "exported_at"),
        *_required(sa.Text, "controls"),
        sa.PrimaryKeyConstraint("destination", name="pk_last_exports"),
    )
    op.create_table(
        "unsent_notices",
        sa.Column("id", sa.Integer),
        *_required(_MOMENT, "created_at"),
        *_required(sa.Text, "title", "message"),
        *_required(sa.JSON, "addresses"),
        sa.PrimaryKeyConstraint("id", name="pk_unsent_notices"),
    )
