"""Flown results, judged overrides, trials, and the mark on a trial's control departures."""

from importlib.resources import files
from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.changes import replace_view

revision = "0020"
down_revision = "0019"

_CHANGED = ("availability", "published_limits", "published_legs", "bid_prices")
_NEW = ("departure_results", "market_results", "override_results", "trial_departures", "trial_results")
_RULED = ("odf_id", "available", "held", "authorized")
_DIALECTS = {
    "sqlite": {"least": "min", "greatest": "max", "join": "CROSS JOIN", "bytewise": ""}
    | {"for_each_row_of": f"json_each((SELECT json_group_array(json_array({', '.join(_RULED)})) FROM ("}
    | {"end_of_rows": "))) ruled"}
    | {f"each_{name}": f"json_extract(ruled.value, '$[{n}]')" for n, name in enumerate(_RULED)}
    | {"each_seat": "json_each(b.cents) seat"}
    | {"seat_number": "seat.key + 1", "seat_price": "seat.value / 100.0"},
    "postgresql": {"least": "least", "greatest": "greatest", "join": "JOIN", "bytewise": 'COLLATE "C"'}
    | {"for_each_row_of": "LATERAL (", "end_of_rows": ") ruled"}
    | {f"each_{name}": f"ruled.{name}" for name in _RULED}
    | {"each_seat": "json_array_elements_text(b.cents::json) WITH ORDINALITY seat(cents, seats_left)"}
    | {"seat_number": "seat.seats_left::integer", "seat_price": "seat.cents::double precision / 100"},
}
_PARENTS = {"run_id": "runs", "override_id": "analyst_overrides", "trial_id": "trials"}
_DEPARTURE = {"flight": sa.Text, "departure_date": sa.Date}
_ESTIMATES = "lost_to_empty_seats lost_to_early_sales"


def upgrade() -> None:
    _create_results()
    _create_trials()
    for name in (*_CHANGED, *_NEW):
        query = (files("migrations") / "views" / f"{revision}_{name}.sql").read_text("utf-8")
        query = query.format(**_DIALECTS[op.get_bind().dialect.name])
        if name in _CHANGED:
            replace_view(name, query)
        else:
            op.execute(f"CREATE VIEW {name} AS {query}")


def _of(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


def _table(
    name: str, key: dict[str, Any], required: dict[str, Any], optional: dict[str, Any], *more: Any
) -> None:
    columns = key | required | optional
    op.create_table(
        name,
        *(
            sa.Column(column, kind, nullable=column in optional, autoincrement=column == "id")
            for column, kind in columns.items()
        ),
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        *(
            sa.ForeignKeyConstraint([column], [f"{parent}.id"], f"fk_{name}_{column}")
            for column, parent in _PARENTS.items()
            if column in columns
        ),
        *more,
        sqlite_with_rowid=len(key) == 1,
    )


def _create_results() -> None:
    _table(
        "flown_cabins",
        _DEPARTURE | _of(sa.Text, "cabin"),
        {"revenue": sa.Double, "digest": sa.BigInteger} | _of(sa.Integer, "passengers no_shows run_id"),
        _of(sa.Integer, "passengers_last_year capacity denied")
        | _of(sa.Double, f"revenue_last_year load {_ESTIMATES}"),
    )
    op.create_index("ix_flown_cabins_departure_date", "flown_cabins", ["departure_date"])
    _table(
        "flown_ods",
        _DEPARTURE | _of(sa.Text, "cabin origin destination"),
        {"revenue": sa.Double, "passengers": sa.Integer},
        _of(sa.Double, f"revenue_last_year {_ESTIMATES}"),
    )
    override = _of(sa.Integer, "override_id")
    _table("expected_gains", _DEPARTURE | override, _of(sa.Double, "expected_gain"), {})
    _table("judged_gains", _DEPARTURE | override, {"has_acted": sa.Boolean}, _of(sa.Double, "gain variance"))
    _table(
        "override_verdicts",
        override,
        _of(sa.Integer, "departures run_id") | _of(sa.Text, "verdict"),
        _of(sa.Double, "expected_gain gain gain_low gain_high"),
    )


def _create_trials() -> None:
    _table(
        "trials",
        _of(sa.Integer, "id"),
        {"name": sa.Text, "seed": sa.Integer, "created_at": sa.DateTime(timezone=True)}
        | _of(sa.Date, "first_date last_date started_date"),
        {"stopped_date": sa.Date, "flights": sa.JSON, "detectable_gain": sa.Double, "author": sa.Text},
        sa.UniqueConstraint("name", name="uq_trials_name"),
        sa.CheckConstraint("first_date <= last_date", name=op.f("ck_trials_period")),
    )
    trial = _of(sa.Integer, "trial_id")
    _table(
        "trial_assignments",
        trial | _DEPARTURE,
        {"arm": sa.Text, "block_date": sa.Date, "is_dry_run": sa.Boolean},
        _of(sa.Date, "acts_from") | _of(sa.Double, "booked_revenue forecast_revenue revenue_last_year"),
        sa.CheckConstraint("arm IN ('seatline', 'control')", name=op.f("ck_trial_assignments_arm")),
    )
    _table("control_departures", _DEPARTURE, {"controlled_from": sa.Date}, {"handed_back_date": sa.Date})
    _table(
        "trial_sales",
        trial | {"flight": sa.Text, "as_of_date": sa.Date},
        _of(sa.Integer, "seats_sold seats_beyond_limits"),
        {},
    )
    _table(
        "trial_outcomes",
        trial,
        _of(sa.Integer, "departures bookings_in_both_arms") | _of(sa.Boolean, "is_provisional is_dry_run"),
        _of(sa.Double, "gain gain_low gain_high plain_gain plain_gain_low plain_gain_high")
        | {"warnings": sa.Text, "run_id": sa.Integer},
    )
