"""Times in the schedule, through fares, chained journeys, and the views that sell them."""

from importlib.resources import files
from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import replace_view

revision = "0021"
down_revision = "0020"

_NEW = ("itinerary_legs", "itinerary_availability", "leg_traffic", "unchained_bookings")
_FARE_KEY = ["origin", "destination", "cabin", "fare_class", "flight", "valid_from", "via"]
_WORDS = {  # on SQLite, and on PostgreSQL
    "least": ("min", "least"),
    "greatest": ("max", "greatest"),
    "join": ("CROSS JOIN", "JOIN"),
    "bytewise": ("", 'COLLATE "C"'),
    "each_seat": (
        "json_each(b.cents) seat",
        "json_array_elements_text(b.cents::json) WITH ORDINALITY seat(cents, seats_left)",
    ),
    "seat_number": ("seat.key + 1", "seat.seats_left::integer"),
    "seat_price": ("seat.value / 100.0", "seat.cents::double precision / 100"),
    "seats_priced": ("json_array_length(b.cents)", "json_array_length(b.cents::json)"),
    "day": ("date(", "("),
    "plus": (", ", " + "),
    "days": (" || ' days')", ")"),
}
_RULES = (
    ("for_each_row_of", "end_of_rows", "ruled", "each", "odf_id available held authorized"),
    ("for_each_fact_of", "end_of_facts", "fact", "fact", "cabin fare_class leg seats"),
    ("for_each_class_of", "end_of_classes", "ruled", "class", "cabin fare_class has_control price seats"),
)


def upgrade() -> None:
    _add_columns()
    _create_tables()
    words = _words(op.get_bind().dialect.name == "postgresql")
    for name in ("availability", *_NEW):
        query = (files("migrations") / "views" / f"{revision}_{name}.sql").read_text("utf-8").format(**words)
        if name in _NEW:
            op.execute(f"CREATE VIEW {name} AS {query}")
        else:
            replace_view(name, query)


def _words(is_postgres: bool) -> dict[str, str]:
    words = dict(_WORDS)
    for start, end, alias, prefix, names in _RULES:
        listed = ", ".join(names.split())
        words[start] = f"json_each((SELECT json_group_array(json_array({listed})) FROM (", "LATERAL ("
        words[end] = f"))) {alias}", f") {alias}"
        for n, name in enumerate(names.split()):
            words[f"{prefix}_{name}"] = f"json_extract({alias}.value, '$[{n}]')", f"{alias}.{name}"
    return {name: pair[is_postgres] for name, pair in words.items()}


def _of(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


def _add_columns() -> None:
    times = _of(sa.Integer, "departure_time arrival_time arrival_day_offset")
    journeys = {"journey": sa.Text, "journey_fare": sa.Double}
    added = {
        **_of(times, "schedule replaced_schedule"),
        **_of(journeys, "bookings replaced_bookings"),
        "replaced_fares": {"via": sa.Text},
        "solution_legs": {"connecting_booked": sa.Integer, "connecting_mean": sa.Double}
        | {"open_journeys": sa.Integer},
        "stored_forecasts": {"journeys": sa.LargeBinary},
    }
    for table, columns in added.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.execute("UPDATE replaced_fares SET via = ''")
    with op.batch_alter_table("fares", table_kwargs={"sqlite_with_rowid": False}) as fares:
        fares.add_column(sa.Column("via", sa.Text, nullable=False, server_default=""))
        fares.drop_constraint("pk_fares", type_="primary")
        fares.create_primary_key("pk_fares", _FARE_KEY)


def _table(
    name: str, key: dict[str, Any], others: dict[str, Any], *more: Any, has_rowid: bool = True
) -> None:
    columns = [
        sa.Column(column, kind, nullable=False, autoincrement=column == "id")
        for column, kind in (key | others).items()
    ]
    primary = sa.PrimaryKeyConstraint(*key, name=f"pk_{name}")
    op.create_table(name, *columns, primary, *more, sqlite_with_rowid=has_rowid)


def _refers(table: str, column: str, parent: str, **options: Any) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [parent], f"fk_{table}_{column}", **options)


def _create_tables() -> None:
    month, offer, content = (
        {"month": sa.Date},
        _of(sa.Integer, "itinerary_id run_id"),
        {"content": sa.LargeBinary},
    )
    _table(
        "itineraries",
        {"id": sa.Integer},
        _of(sa.Text, "path name flight origin destination"),
        sa.UniqueConstraint("path", name="uq_itineraries_path"),
    )
    _table(
        "itinerary_segments",
        _of(sa.Integer, "itinerary_id segment"),
        {"flight": sa.Text, "day_shift": sa.Integer} | _of(sa.Text, "origin destination"),
        _refers("itinerary_segments", "itinerary_id", "itineraries.id"),
        has_rowid=False,
    )
    _table(
        "chained_months",
        month,
        {"digest": sa.Text, "chained": sa.Integer, "unchained": sa.JSON, "whole_fares": sa.Integer},
    )
    _table(
        "journey_bookings",
        {"flight": sa.Text} | month,
        content,
        _refers("journey_bookings", "month", "chained_months.month", ondelete="CASCADE"),
    )
    _table(
        "chaining_faults",
        month | {"position": sa.Integer},
        _of(sa.Text, "booking_id flight")
        | {"departure_date": sa.Date}
        | _of(sa.Text, "next_flight cause message"),
        _refers("chaining_faults", "month", "chained_months.month", ondelete="CASCADE"),
        has_rowid=False,
    )
    _table(
        "offered_itineraries",
        offer,
        {"flight": sa.Text} | _of(sa.Integer, "least_minutes most_minutes"),
        _refers("offered_itineraries", "itinerary_id", "itineraries.id"),
        _refers("offered_itineraries", "run_id", "runs.id"),
        has_rowid=False,
    )
    _table(
        "offered_fares",
        offer | _of(sa.Text, "cabin fare_class") | {"first_date": sa.Date},
        {"last_date": sa.Date} | _of(sa.Double, "fare adjusted_fare"),
        sa.ForeignKeyConstraint(
            list(offer),
            [f"offered_itineraries.{name}" for name in offer],
            "fk_offered_fares_itinerary_id",
            ondelete="CASCADE",
        ),
        has_rowid=False,
    )
    _table("journey_closures", {"origin": sa.Text}, content)
    for table, *columns in (
        ("itineraries", "name"),
        ("itineraries", "origin", "destination"),
        ("itinerary_segments", "flight"),
        ("offered_itineraries", "flight", "run_id"),
    ):
        op.create_index(f"ix_{table}_{columns[0]}", table, columns)
