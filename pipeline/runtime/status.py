"""Whether the system is well: the checks of `seatline status`."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import db
from db import locks, status
from pipeline.settings import Settings

_NAMED_DEPARTURES = 5


@dataclass(frozen=True)
class Check:
    check: str
    ok: bool
    detail: str


def run_checks(settings: Settings) -> list[Check]:
    engine, today = db.open_database(settings.db_url), settings.today()
    with db.reading(engine) as connection:
        booked, ingested = status.last_booking_date(connection, today), status.last_ingest(connection)
        departures = status.upcoming(connection, today)
    return [
        _last_run(engine),
        _feed(booked, today, settings.max_feed_age_days),
        _ingest(ingested),
        *_limits(departures, today, settings.max_limit_age_days),
    ]


def _last_run(engine: db.Engine) -> Check:
    # The lock is tried on both sides of the read, so a run that starts or ends meanwhile is not called dead.
    was_locked = locks.is_locked(engine, "run")
    with db.reading(engine) as connection:
        run = status.last_run(connection)
    if run is None:
        return Check("last_run", False, "no run yet")
    is_dead = run.outcome == "running" and not was_locked and not locks.is_locked(engine, "run")
    outcome = "died before it finished" if is_dead else run.outcome
    detail = f"run {run.id} as of {run.as_of_date}, started {_utc(run.started_at)}: {outcome}"
    return Check("last_run", outcome in ("succeeded", "running"), detail)


def _utc(moment: datetime) -> str:
    """SQLite returns the stored UTC time without its zone."""
    return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%d %H:%M} UTC"


def _feed(booked: date | None, today: date, max_age: int) -> Check:
    if booked is None:
        return Check("booking_feed", False, "no bookings")
    age = (today - booked).days
    return Check("booking_feed", age <= max_age, f"newest booking date {booked}, age in days {age}")


def _ingest(moment: datetime | None) -> Check:
    return Check("last_ingest", moment is not None, _utc(moment) if moment else "no file yet")


def _limits(departures: list[tuple[str, date, date | None]], today: date, max_age: int) -> list[Check]:
    faults = {
        "missing_limits": [row for row in departures if row[2] is None],
        "stale_limits": [row for row in departures if row[2] and (today - row[2]).days > max_age],
        "future_limits": [row for row in departures if row[2] and row[2] > today],
    }
    checks = [Check("schedule", bool(departures), f"upcoming departures: {len(departures)}")]
    for name, rows in faults.items():
        named = ", ".join(f"{flight} {day}" for flight, day, _ in rows[:_NAMED_DEPARTURES])
        detail = f"{len(rows)} of {len(departures)}, first {named}" if rows else "none"
        checks.append(Check(name, not rows, detail))
    return checks
