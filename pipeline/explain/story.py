"""The sentences around the classes' reasons: seats, methods, overrides and what changed."""

from collections.abc import Iterator

import pandas as pd

from forecasting import Method
from pipeline.explain.reading import Reading
from pipeline.explain.reasons import allocation_reason, binding_leg, leg_name
from pipeline.overrides.wording import describe
from pipeline.text import count_of

_METHODS = {
    Method.OWN: "the class's own history on this OD",
    Method.POOLED: "few sales of its own, so mostly those of its OD, class and flight",
    Method.NEIGHBOURS: "never seen open, so its OD and the classes next to it",
    Method.SAME_OD: "the same OD on other flights, since this one is new",
    Method.FLEET: "the fleet's average, since no flight has flown this OD",
}


def seats(reading: Reading) -> Iterator[str]:
    for leg in reading.own_legs.itertuples():
        left = "none" if leg.seats_left == 0 else leg.seats_left
        worth = f" A seat there is worth {leg.leg_price:,.2f}." * bool(leg.seats_left)
        oversold = f" It is oversold by {leg.seats_booked - leg.capacity}." * (
            leg.seats_booked > leg.capacity
        )
        yield (
            f"Leg {leg_name(leg)}: {leg.seats_booked} of {leg.capacity} seats booked, {left} "
            f"left.{worth}{oversold}"
        )
    binding = binding_leg(reading)
    yield (
        "No leg binds: seats are not scarce."
        if binding is None
        else f"The leg that binds is {leg_name(binding)}."
    )
    if why := allocation_reason(reading):
        yield why


def methods(reading: Reading) -> Iterator[str]:
    yield "mean and variance are θ: the seats still to be asked for, were the class always open."
    for name in reading.classes["method"].unique():
        yield f"{name}: {_METHODS[name]}."


def overrides(reading: Reading) -> Iterator[str]:
    for override, rows in reading.own_effects:
        author = f", by {override.author}" * bool(override.author)
        yield f"{_sentence(describe(override))}{author}, until {override.expiry_date}: {override.reason}"
        for row in rows.itertuples():
            mean = f", and θ's mean {row.mean_without:,.2f}" * (row.mean_without != row.mean)
            unmet = "" if pd.isna(row.conflict) else f" The floor is not met: {row.conflict}."
            yield (
                f"  With no overrides, the limit of {row.fare_class} would be "
                f"{row.limit_without}{mean}.{unmet}"
            )
    own = {override.id for override, _ in reading.own_effects}
    for override, _ in reading.effects:
        if override.id not in own:
            yield f"{_sentence(describe(override))} is on another OD, and may move seats: {override.reason}"


def changes(now: Reading, before: Reading) -> Iterator[str]:
    if now.head.policy != before.head.policy:
        yield f"The policy changed from {before.head.policy} to {now.head.policy}."
    legs = now.own_legs.merge(before.own_legs, on=["origin", "destination"], suffixes=("", "_before"))
    for leg in legs.to_dict("records"):
        if moved := _moves(
            leg, {"capacity": "capacity", "seats_booked": "booked", "leg_price": "a seat's worth"}
        ):
            yield f"Leg {leg['origin']}-{leg['destination']}: {moved}."
    old = before.classes.set_index("fare_class")
    for row in now.classes.join(old, on="fare_class", rsuffix="_before").to_dict("records"):
        name, is_open = row["fare_class"], row["booking_limit"] > 0
        names = {"booking_limit": "limit", "fare": "fare", "mean": "θ's mean", "method": "method"}
        if name not in old.index:
            yield f"{name} is newly on sale."
        elif moved := _moves(row, names):
            turned = (" opened" if is_open else " closed") * (is_open != (row["booking_limit_before"] > 0))
            yield f"{name}{turned}: {moved}."
    for name in old.index.difference(now.classes["fare_class"]):
        yield f"{name} is no longer on sale."
    then, today = ({each.id: each for each, _ in reading.effects} for reading in (before, now))
    yield from (f"{_sentence(describe(today[n]))} began." for n in sorted(today.keys() - then.keys()))
    yield from (f"{_sentence(describe(then[n]))} ended." for n in sorted(then.keys() - today.keys()))


def verdict(booking_limit: int) -> str:
    return f"open for {count_of(booking_limit, 'seat')}" if booking_limit else "closed"


def _moves(row: dict[str, object], names: dict[str, str]) -> str:
    moves = []
    for column, name in names.items():
        form = (
            "{:,.2f}"
            if isinstance(row[column], float)
            else "{:.0f}"
            if isinstance(row[column], int)
            else "{}"
        )
        old, new = form.format(row[f"{column}_before"]), form.format(row[column])
        moves += [f"{name} from {old} to {new}"] * (old != new)
    return ", ".join(moves)


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
