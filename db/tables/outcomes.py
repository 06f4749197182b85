"""What flown departures earned, and what the overrides on them gained."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Double, ForeignKey, Index, Integer, Table, Text

from db.tables.base import key, metadata, required

_ESTIMATES = ("lost_to_empty_seats", "lost_to_early_sales")

flown_cabins = Table(
    "flown_cabins",
    metadata,
    key("flight", Text),
    key("departure_date", Date),
    key("cabin", Text),
    required("revenue", Double),
    *(required(name, Integer) for name in ("passengers", "no_shows")),
    *(Column(name, Integer) for name in ("passengers_last_year", "capacity", "denied")),
    *(Column(name, Double) for name in ("revenue_last_year", "load", *_ESTIMATES)),
    required("digest", BigInteger),  # of its departure's inputs. A run writes it again only if they change
    required("run_id", ForeignKey("runs.id")),
    Index(None, "departure_date"),
    sqlite_with_rowid=False,
)

flown_ods = Table(
    "flown_ods",
    metadata,
    key("flight", Text),
    key("departure_date", Date),
    *(key(name, Text) for name in ("cabin", "origin", "destination")),
    required("revenue", Double),
    required("passengers", Integer),
    *(Column(name, Double) for name in ("revenue_last_year", *_ESTIMATES)),
    sqlite_with_rowid=False,
)

# Each departure is valued once: when the override is placed, or else by the first run that applies it.
expected_gains = Table(
    "expected_gains",
    metadata,
    key("flight", Text),
    key("departure_date", Date),
    key("override_id", ForeignKey("analyst_overrides.id")),
    required("expected_gain", Double),
    sqlite_with_rowid=False,
)

judged_gains = Table(
    "judged_gains",
    metadata,
    key("flight", Text),
    key("departure_date", Date),
    key("override_id", ForeignKey("analyst_overrides.id")),
    required("has_acted", Boolean),  # else it never reached the departure's limits
    Column("gain", Double),  # empty if there was no forecast to judge it with
    Column("variance", Double),  # from not knowing who was turned away
    sqlite_with_rowid=False,
)

override_verdicts = Table(
    "override_verdicts",
    metadata,
    key("override_id", ForeignKey("analyst_overrides.id")),
    required("departures", Integer),
    *(Column(name, Double) for name in ("expected_gain", "gain", "gain_low", "gain_high")),
    required("verdict", Text),
    required("run_id", ForeignKey("runs.id")),
)
