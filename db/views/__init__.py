"""The views that users read, and our own look-ups in them. Their SQL is in the files beside this one."""

from datetime import date
from typing import Any

from sqlalchemy import Connection, Date, TableClause, column, func, select, table

from db.connection.engine import steer_planner
from db.tables.results import publications

KEY = "flight departure_date cabin origin destination fare_class"
_LIMITS = "fare booking_limit protection_level od_allocation days_to_departure policy"

VIEWS: dict[str, TableClause] = {}


def _view(name: str, columns: str) -> TableClause:
    VIEWS[name] = table(name, *(column(c, Date if c.endswith("_date") else None) for c in columns.split()))
    return VIEWS[name]


published_limits = _view("published_limits", f"{KEY} {_LIMITS} run_id as_of_date controlled_by")
availability = _view(
    "availability",
    f"{KEY} seats_available seats_sold authorization fare run_id as_of_date authorized_seats controlled_by",
)
published_legs = _view(
    "published_legs",
    "flight departure_date cabin leg origin destination capacity authorized_capacity seats_booked "
    "expected_show_rate expected_denied run_id as_of_date controlled_by",
)
publication_log = _view(
    "publication_log", "event_id flight action causes message author created_at run_id as_of_date"
)
limit_history = _view("limit_history", f"{KEY} {_LIMITS} run_id as_of_date run_kind")
demand_forecasts = _view(
    "demand_forecasts",
    f"{KEY} distribution mean variance method days_to_departure run_id as_of_date run_kind adjusted_fare",
)
sell_up_curves = _view(
    "sell_up_curves",
    "flight cabin origin destination family days_to_departure fare share low_80 high_80 method run_id "
    "as_of_date lowest_price_seen highest_price_seen",
)
leg_history = _view(
    "leg_history",
    "flight departure_date cabin leg origin destination capacity seats_booked seats_left leg_price "
    "run_id as_of_date run_kind",
)
leg_forecasts = _view(
    "leg_forecasts",
    "flight departure_date cabin leg origin destination mean variance low_80 high_80 run_id as_of_date "
    "run_kind",
)
run_log = _view(
    "run_log",
    "run_id as_of_date run_kind started_at finished_at outcome flight_count departure_count limit_count "
    "version settings",
)
run_messages = _view("run_messages", "run_id as_of_date severity flight message")
rejected_rows = _view(
    "rejected_rows", "file_id file_name kind ingested_at file_row column_name cause content"
)
bid_prices = _view(
    "bid_prices",
    "flight departure_date cabin leg origin destination seats_left bid_price run_id as_of_date controlled_by",
)
backtest_results = _view(
    "backtest_results",
    "flight departure_date policy revenue capacity empty_seats requests sampled_requests refused_requests "
    "run_id as_of_date boarded denied",
)
alerts = _view(
    "alerts",
    "flight departure_date alert severity cabin origin destination message run_id as_of_date at_stake",
)
departure_revenue = _view(
    "departure_revenue",
    "flight departure_date cabin booked_revenue expected_revenue booked_revenue_last_year expected_load "
    "passengers passengers_last_year booked_load booked_load_last_year pickup pickup_last_year "
    "run_id as_of_date",
)
overrides = _view(
    "overrides",
    "override_id action value flight departure_from departure_to cabin origin destination fare_class "
    "effective_date expiry_date reason author created_at file_name "
    "revoked_date revoked_at revoked_by revoke_reason ended_date ended_at ended_by end_reason "
    "weekdays days_from days_to",
)
override_effects = _view(
    "override_effects",
    f"{KEY} override_id action value reason booking_limit limit_without mean mean_without conflict "
    "run_id as_of_date run_kind",
)
activity_log = _view("activity_log", "activity_id created_at author action detail")
departure_results = _view(
    "departure_results",
    "flight departure_date cabin revenue revenue_last_year passengers load denied lost_to_empty_seats "
    "lost_to_early_sales passengers_last_year no_shows capacity run_id as_of_date",
)
market_results = _view(
    "market_results",
    "flight departure_date cabin origin destination revenue revenue_last_year passengers "
    "lost_to_empty_seats lost_to_early_sales",
)
override_results = _view(
    "override_results",
    "override_id departures expected_gain gain gain_low gain_high verdict author action run_id as_of_date",
)
trial_departures = _view("trial_departures", "trial flight departure_date arm block_date is_dry_run")
trial_results = _view(
    "trial_results",
    "trial departures gain gain_low gain_high is_provisional is_dry_run plain_gain plain_gain_low "
    "plain_gain_high warnings first_date last_date started_date stopped_date seed detectable_gain "
    "run_id as_of_date",
)
itinerary_legs = _view(
    "itinerary_legs",
    "itinerary departure_date segment flight flight_departure_date origin destination journey_origin "
    "journey_destination run_id as_of_date",
)
itinerary_availability = _view(
    "itinerary_availability",
    "itinerary departure_date cabin origin destination fare_class fare seats_available bid_price "
    "adjusted_fare run_id as_of_date controlled_by",
)
leg_traffic = _view(
    "leg_traffic",
    "flight departure_date cabin leg origin destination local_booked connecting_booked local_to_come "
    "connecting_to_come run_id as_of_date",
)
unchained_bookings = _view("unchained_bookings", "booking_id flight departure_date next_flight cause message")


def departure_limits(connection: Connection, flight: str, day: date) -> list[dict[str, Any]]:
    """One departure's published limits and what is available now, each OD's classes from the dearest down."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for view in (published_limits, availability):
        for row in connection.execute(
            select(view).where(view.c.flight == flight, view.c.departure_date == day)
        ):
            rows.setdefault(tuple(row[: len(KEY.split())]), {}).update(row._asdict())
    return sorted(rows.values(), key=_dearest_first)


def published_spans(connection: Connection) -> dict[str, tuple[date, date]]:
    """Each flight's first and last departure with published limits."""
    day = publications.c.departure_date
    query = select(publications.c.flight, func.min(day), func.max(day)).group_by(publications.c.flight)
    return {flight: (first, last) for flight, first, last in sorted(connection.execute(query).all())}


def departure_availability(connection: Connection, flight: str, day: date) -> list[dict[str, Any]]:
    query = select(availability).where(availability.c.flight == flight, availability.c.departure_date == day)
    return sorted((row._asdict() for row in connection.execute(query)), key=_dearest_first)


def journey_availability(connection: Connection, day: date, **wanted: str | None) -> list[dict[str, Any]]:
    """One day's rows of `itinerary_availability` with these values, each journey's from the dearest down."""
    steer_planner(connection, jit="off")  # compiling the rule takes longer than running it
    view = itinerary_availability
    conditions = [view.c[name] == value for name, value in wanted.items() if value is not None]
    rows = connection.execute(select(view).where(view.c.departure_date == day, *conditions))
    return sorted((row._asdict() for row in rows), key=lambda row: (row["itinerary"], *_dearest_first(row)))


def _dearest_first(row: dict[str, Any]) -> tuple[Any, ...]:
    return row["cabin"], row["origin"], row["destination"], -row["fare"], row["fare_class"]


def hold_on(connection: Connection, flight: str, day: date) -> list[str]:
    """Why a published departure's newer limits are held, if they are."""
    is_own = (alerts.c.flight == flight) & (alerts.c.departure_date == day) & (alerts.c.alert == "held")
    return list(connection.scalars(select(alerts.c.message).where(is_own)))
