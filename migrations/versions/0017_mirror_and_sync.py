"""Sources as mirrors, syncs with their stored forecasts, and seats that cannot be placed."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import altering_numbered

revision = "0017"
down_revision = "0016"

_MOMENT = sa.DateTime(timezone=True)
_BIG_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
# A read was stored as the file NAME.csv. One with a cursor left a record, and any tagged its rows with NAME.
_FIND_SOURCES = """
    UPDATE bookings SET read_from = (
        SELECT substr(f.name, 1, length(f.name) - 4) FROM input_files f WHERE f.id = bookings.file_id)
    WHERE file_id IN (SELECT file_id FROM source_reads) OR source IS NOT NULL AND EXISTS (
        SELECT 1 FROM input_files f
        WHERE f.id = bookings.file_id AND upper(f.name) = bookings.source || '.CSV')"""


def upgrade() -> None:
    columns: dict[str, dict[str, Any]] = {
        "input_files": {"source_name": sa.Text, "is_whole": sa.Boolean},
        "bookings": {"read_from": sa.Text},
        "replaced_bookings": {"read_from": sa.Text},
        "solutions": {"amends_run_id": sa.Integer},
    }
    for name, added in columns.items():
        for column, kind in added.items():
            op.add_column(name, sa.Column(column, kind))
    op.execute(_FIND_SOURCES)
    for name, table_name, column, filled in (
        ("ix_bookings_booking_id", "bookings", "booking_id", "read_from"),
        ("ix_solutions_amendments", "solutions", "flight", "amends_run_id"),
    ):
        rows = sa.text(f"{filled} IS NOT NULL")
        op.create_index(name, table_name, [column], sqlite_where=rows, postgresql_where=rows)
    with altering_numbered("runs") as table:
        table.drop_constraint("ck_runs_run_kind", type_="check")
        table.create_check_constraint(
            "ck_runs_run_kind", "run_kind IN ('run', 'backfill', 'backtest', 'sync')"
        )
    _create_tables()


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _create(name: str, key: list[sa.Column[Any]], *rest: Any, **options: Any) -> None:
    primary = sa.PrimaryKeyConstraint(*(column.name for column in key), name=f"pk_{name}")
    op.create_table(name, *key, *rest, primary, **options)


def _create_tables() -> None:
    _create(
        "source_states",
        _required(sa.Text, "name"),
        sa.Column("bookmark", sa.JSON),
        sa.Column("read_at", _MOMENT),
        sa.Column("read_for", sa.Date),
        sa.Column("failure", sa.Text),
    )
    _create(
        "set_aside_bookings",
        [sa.Column("id", _BIG_ID)],
        sa.Column("file_id", sa.Integer),
        *_optional(sa.Text, "source_name", "booking_id", "flight", "cabin"),
        *_optional(sa.Date, "departure_date", "booking_date"),
        *_required(sa.Integer, "seats"),
        sa.ForeignKeyConstraint(
            ["file_id"], ["input_files.id"], "fk_set_aside_bookings_file_id", ondelete="CASCADE"
        ),
    )
    _create("changed_flights", [sa.Column("id", _BIG_ID)], *_required(sa.Text, "flight"))
    _create("last_sync", _required(_MOMENT, "finished_at"), *_required(sa.Text, "errors"))
    _create(
        "stored_forecasts",
        [*_required(sa.Text, "flight"), *_required(sa.Integer, "run_id")],
        *_required(sa.LargeBinary, "content"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], "fk_stored_forecasts_run_id"),
    )
    _create(
        "unplaced_seats",
        [
            *_required(sa.Text, "flight"),
            *_required(sa.Date, "departure_date"),
            *_required(sa.Text, "cabin", "origin", "destination"),
            *_required(sa.Boolean, "is_approvable"),
        ],
        *_required(sa.Integer, "seats", "seats_approved"),
        sqlite_with_rowid=False,
    )
