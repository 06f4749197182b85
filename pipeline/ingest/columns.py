"""The columns of each kind of file, declared once. A test holds docs/input-files.md to them."""

from dataclasses import dataclass
from datetime import date

from db.tables.inputs import ANY_FLIGHT, NO_END, NO_START
from pipeline.ingest.values import (
    AMOUNT,
    CODE,
    DATE,
    FLAG,
    IDENTIFIER,
    NAME,
    PERIOD_BOUND,
    PROSE,
    ValueType,
    whole_number,
)
from pipeline.size_limits import MAX_DAY_OFFSET, MAX_LEGS, MAX_SEATS


@dataclass(frozen=True)
class Column:
    name: str
    type: ValueType
    meaning: str
    is_required: bool = True
    default: str | int | date | None = None
    alternative: str | None = None  # a column that may be given in place of this required one


def optional(name: str, kind: ValueType, default: str | int | date | None, meaning: str) -> Column:
    return Column(name, kind, meaning, is_required=False, default=default)


_FLIGHT = Column("flight", CODE, "Flight number.")
_CABIN = optional("cabin", CODE, "Y", "Each cabin is its own pool of seats.")
_CURRENCY = optional("currency", CODE, "", "Only checked: amounts are never converted.")
_FIRST_LEG_DAY = "The day the flight's first leg leaves."
_ODF = (
    Column("origin", CODE, "Where the passenger boards."),
    Column("destination", CODE, "Where the passenger leaves the flight."),
    Column("fare_class", CODE, "Booking class. Classes rank by fare, not by letter."),
)

SCHEDULE = (
    _FLIGHT,
    Column("departure_date", DATE, _FIRST_LEG_DAY),
    Column("leg", whole_number(1, MAX_LEGS), "Position on the route: 1, 2, ..."),
    Column("origin", CODE, "Where the leg starts."),
    Column("destination", CODE, "Where the leg ends."),
    Column("capacity", whole_number(0, MAX_SEATS), "Seats for sale on this leg in this cabin."),
    _CABIN,
    optional(
        "day_offset", whole_number(0, MAX_DAY_OFFSET), 0, "Days after departure_date that this leg leaves."
    ),
)

FARES = (
    *_ODF,
    Column("fare", AMOUNT, "Revenue from one seat."),
    _CABIN,
    optional("flight", CODE, ANY_FLIGHT, "The one flight the fare is for. Empty: every flight."),
    optional("valid_from", PERIOD_BOUND, NO_START, "First departure date of the fare. Empty: no start."),
    optional("valid_to", PERIOD_BOUND, NO_END, "Last departure date of the fare. Empty: no end."),
    _CURRENCY,
)

BOOKINGS = (
    _FLIGHT,
    Column("departure_date", DATE, _FIRST_LEG_DAY, alternative="boarding_date"),
    *_ODF,
    Column("booking_date", DATE, "The day of the sale."),
    _CABIN,
    optional("boarding_date", DATE, None, "The day the passenger boards."),
    optional("booking_id", IDENTIFIER, None, "The reservation's reference. Several rows may share one."),
    optional("seats", whole_number(1, MAX_SEATS), 1, "Size of the party."),
    optional("cancel_date", DATE, None, "The day all of this row's seats were cancelled."),
    optional("fare", AMOUNT, None, "Fare paid, per seat."),
    _CURRENCY,
)

SNAPSHOTS = (
    _FLIGHT,
    Column("departure_date", DATE, _FIRST_LEG_DAY),
    *_ODF,
    Column("snapshot_date", DATE, "The day at whose end the total was taken."),
    Column("seats_booked", whole_number(0, MAX_SEATS), "Seats sold so far, less those cancelled."),
    _CABIN,
    optional("is_closed", FLAG, False, "The class could not be booked at the end of that day."),
)

CLOSURES = (
    _FLIGHT,
    Column("departure_date", DATE, _FIRST_LEG_DAY),
    *_ODF,
    Column("closed_from", DATE, "First day on which the class could not be booked."),
    _CABIN,
    optional("closed_to", PERIOD_BOUND, None, "Last such day. Empty: still closed."),
)

EVENTS = (
    Column("name", NAME, "Events with the same name share one effect."),
    Column("start_date", DATE, "First departure date of the event."),
    Column("end_date", DATE, "Last departure date of the event."),
    optional("flight", CODE, ANY_FLIGHT, "The one flight the event is for. Empty: every flight."),
    optional("ignore_history", FLAG, False, "Keep these dates out of the fit, as for a strike."),
)

OVERRIDES = (
    Column("action", CODE, "`scale`, `close`, `floor` or `cap`."),
    Column("flight", CODE, "Flight number, or `*` for every flight."),
    Column("departure_from", PERIOD_BOUND, "First departure date.", alternative="departure_date"),
    Column("reason", PROSE, "Why. It is shown wherever the override acts."),
    Column("expiry_date", DATE, "Last as-of date on which it is in force."),
    optional("value", AMOUNT, None, "The factor of `scale`, or the seats of `floor` and `cap`."),
    optional("departure_to", PERIOD_BOUND, None, "Last departure date. Empty: no end."),
    optional("departure_date", DATE, None, "A single departure, in place of the two above."),
    optional("cabin", CODE, "", "Empty: every cabin."),
    optional("origin", CODE, "", "Empty: every origin."),
    optional("destination", CODE, "", "Empty: every destination."),
    optional("fare_class", CODE, "", "Only `scale` may leave it empty, for every class."),
    optional("effective_date", DATE, None, "First as-of date on which it is in force. Empty: today."),
    optional("author", PROSE, "", "Who ordered it."),
)
