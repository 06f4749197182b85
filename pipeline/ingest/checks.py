"""Whether rows make sense. Each check names the rows at fault and the cause, and changes nothing."""

from collections.abc import Iterator, Sequence

import pandas as pd

from pipeline.ingest.findings import LINE, Finding
from pipeline.size_limits import MAX_DAY_OFFSET

_DEPARTURE = ("flight", "departure_date")
_CABIN = (*_DEPARTURE, "cabin")


def check_repeated_keys(rows: pd.DataFrame, key: Sequence[str]) -> Iterator[Finding]:
    """Rows with one key must agree. Needs the column `first_row`: the line where the key first stands."""
    firsts = rows.groupby(list(key), sort=False).transform("first", skipna=False)
    is_copy = rows[LINE] != rows["first_row"]
    for name in firsts.columns.drop([LINE, "first_row"]):
        differs = (rows[name] != firsts[name]) & (rows[name].notna() | firsts[name].notna())
        is_copy &= ~differs
        cause = f"contradicts an earlier row with the same {', '.join(key)}"
        yield Finding(differs, name, cause, ("first_row",))
    cause = "is in a row that repeats an earlier one, and counts once"
    yield Finding(is_copy, key[0], cause, ("first_row",), is_warning=True)


# Schedule: these take a whole file, sorted by departure, cabin and leg.


def check_leg_numbers(rows: pd.DataFrame) -> Iterator[Finding]:
    previous = rows.groupby(list(_CABIN), sort=False)["leg"].shift(fill_value=0)
    cause = "follows a gap: a file gives all of a departure's legs, numbered 1, 2, ... in each cabin"
    yield Finding(rows["leg"] != previous + 1, "leg", cause, _CABIN)


def check_legs_join(rows: pd.DataFrame) -> Iterator[Finding]:
    previous = rows.groupby(list(_CABIN), sort=False)[["leg", "destination"]].shift()
    is_apart = rows["origin"].astype("str") != previous["destination"].astype("str")
    is_next = rows["leg"] == previous["leg"] + 1
    yield Finding(is_next & is_apart, "origin", "is not where the leg before it ends", (*_DEPARTURE, "leg"))


def check_day_offsets(rows: pd.DataFrame) -> Iterator[Finding]:
    cause = "must be 0 on leg 1: departure_date is the day the first leg leaves"
    yield Finding((rows["leg"] == 1) & (rows["day_offset"] != 0), "day_offset", cause, _DEPARTURE)
    previous = rows.groupby(list(_CABIN), sort=False)["day_offset"].shift()
    cause = "is less than on the leg before it, which is right only across the date line"
    yield Finding(rows["day_offset"] < previous, "day_offset", cause, (*_DEPARTURE, "leg"), is_warning=True)


def check_cabins_share_route(rows: pd.DataFrame) -> Iterator[Finding]:
    route = ["origin", "destination", "day_offset"]
    firsts = rows.groupby([*_DEPARTURE, "leg"], sort=False)[route].transform("first")
    for name in route:
        cause = "differs from the same leg in another cabin: a departure's cabins share one route"
        yield Finding(rows[name] != firsts[name], name, cause, (*_CABIN, "leg"))
    last_in_cabin = rows.groupby(list(_CABIN), sort=False)["leg"].transform("max")
    last = rows.groupby(list(_DEPARTURE), sort=False)["leg"].transform("max")
    cause = "has fewer legs than another cabin: give a leg where it is not sold capacity 0"
    yield Finding((rows["leg"] == last_in_cabin) & (last_in_cabin < last), "cabin", cause, _DEPARTURE)


# Bookings, snapshots and closures: these take a batch, with the columns that `Timetable.place` adds.


def check_one_departure_fits(rows: pd.DataFrame) -> Iterator[Finding]:
    context = ("flight", "origin", "destination")
    cause = "fits no stored departure that serves this OD: ingest the schedule first, or give departure_date"
    yield Finding(rows["departures_fitting"] == 0, "boarding_date", cause, context)
    cause = "fits more than one departure: give departure_date"
    yield Finding(rows["departures_fitting"] > 1, "boarding_date", cause, context)


def check_scheduled(
    rows: pd.DataFrame, what: str = "booking", if_no_cabin: str = "takes no seat from any cabin"
) -> Iterator[Finding]:
    cause = "is an unknown flight: ingest its schedule first. Codes are text, so 12 is not 0012"
    yield Finding(rows["is_unknown_flight"], "flight", cause, ("departure_date",))
    is_unscheduled = rows["route"].isna() & rows["departure_date"].notna() & ~rows["is_unknown_flight"]
    cause = f"is not in the stored schedule, so the {what} cannot be checked against a route"
    yield Finding(is_unscheduled, "departure_date", cause, ("flight",), is_warning=True)
    cause = f"is not in this departure's schedule, so the {what} {if_no_cabin}"
    yield Finding(rows["route"].notna() & ~rows["has_cabin"], "cabin", cause, _DEPARTURE, is_warning=True)


def check_od_on_route(rows: pd.DataFrame) -> Iterator[Finding]:
    is_off_route = rows["route"].notna() & rows["scheduled_boarding"].isna()
    cause = "cannot be reached from this origin on the departure's route"
    yield Finding(is_off_route, "destination", cause, ("origin", *_DEPARTURE, "route"))


def check_boarding_date(rows: pd.DataFrame) -> Iterator[Finding]:
    given, scheduled = rows["boarding_date"], rows["scheduled_boarding"]
    cause = "is not the day on which this departure leaves the origin"
    context = (*_DEPARTURE, "origin", "scheduled_boarding")
    yield Finding((given < scheduled) | (given > scheduled), "boarding_date", cause, context)


def check_booked_before_boarding(rows: pd.DataFrame) -> Iterator[Finding]:
    boarding = rows["scheduled_boarding"].fillna(rows["boarding_date"])
    latest = boarding.fillna(rows["departure_date"] + pd.Timedelta(days=MAX_DAY_OFFSET))
    is_late = rows["booking_date"] > latest
    yield Finding(is_late, "booking_date", "is after the passenger boards", (*_DEPARTURE, "origin"))
    is_doubtful = rows["route"].isna() & boarding.isna() & (rows["booking_date"] > rows["departure_date"])
    cause = "is after departure_date, which is right only if the passenger boards on a later day"
    yield Finding(is_doubtful & ~is_late, "booking_date", cause, _DEPARTURE, is_warning=True)


def check_cancelled_after_booking(rows: pd.DataFrame) -> Iterator[Finding]:
    is_early = rows["cancel_date"] < rows["booking_date"]
    yield Finding(is_early, "cancel_date", "is before booking_date", ("booking_date",))


def look_like_totals(rows: pd.DataFrame) -> bool:
    """Whether `seats` mostly rises from one booking date to the next, as parties' sizes never do."""
    series = [*_CABIN, "origin", "destination", "fare_class"]
    steps = rows.sort_values("booking_date").groupby(series)["seats"].diff()
    return bool((steps > 0).sum() >= 5 + 3 * (steps < 0).sum())


def check_snapshot_before_boarding(rows: pd.DataFrame) -> Iterator[Finding]:
    is_late = rows["snapshot_date"] > rows["departure_date"] + pd.Timedelta(days=MAX_DAY_OFFSET)
    yield Finding(is_late, "snapshot_date", f"is more than {MAX_DAY_OFFSET} days after departure", _DEPARTURE)


def check_closure_period(rows: pd.DataFrame) -> Iterator[Finding]:
    is_reversed = rows["closed_to"] < rows["closed_from"]
    yield Finding(is_reversed, "closed_to", "is before closed_from", ("closed_from",))
    is_late = rows["closed_from"] > rows["scheduled_boarding"]
    cause = "is after the passengers board, so the closure covers no day of sale"
    yield Finding(is_late, "closed_from", cause, (*_DEPARTURE, "origin"), is_warning=True)


# Events


def check_event_period(rows: pd.DataFrame) -> Iterator[Finding]:
    yield Finding(rows["end_date"] < rows["start_date"], "end_date", "is before start_date", ("start_date",))
