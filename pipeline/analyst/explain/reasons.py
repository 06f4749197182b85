"""The value of the next seat against each fare, by the rule of the policy that set the limits."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from optimizer import Demand, revenue_curve, seat_values
from optimizer.emsrb import leg_nests
from optimizer.shared_seats import Departure
from pipeline.analyst.explain.reading import Reading
from pipeline.control.overrides.wording import what_it_does
from pipeline.text import count_of

Reasons = Iterator[tuple[float, str]]  # for each class, the next seat's value and what follows from it


def leg_name(leg: Any) -> str:
    return f"{leg.origin}-{leg.destination}"


def binding_leg(reading: Reading) -> Any | None:
    """A full leg, else the one whose seats are worth most. None if none is worth a cent."""
    legs = reading.own_legs
    if (legs["seats_left"] == 0).any():
        return legs[legs["seats_left"] == 0].iloc[0]
    return legs.loc[legs["leg_price"].idxmax()] if legs["leg_price"].max() >= 0.005 else None


def class_reasons(reading: Reading) -> pd.DataFrame:
    """The OD's classes, with `next_seat_value` and `why`."""
    classes, leg = reading.classes, binding_leg(reading)
    if leg is not None and leg.seats_left == 0:
        return classes.assign(next_seat_value=np.nan, why=f"Leg {leg_name(leg)} has no seat left.")
    values, reasons = zip(*_POLICIES[reading.head.policy](reading), strict=True)
    why = [
        _overruled(reading, row) or reason for row, reason in zip(classes.itertuples(), reasons, strict=True)
    ]
    return classes.assign(next_seat_value=values, why=why)


def _overruled(reading: Reading, row: Any) -> str | None:
    """The override that this class's limit stands at. A cap reaches down the nest, and a floor up."""
    ranks = list(reading.classes["odf_id"])
    for override, (bound, *_) in ((each, rows.itertuples()) for each, rows in reading.own_effects):
        below = ranks.index(row.odf_id) - ranks.index(bound.odf_id)
        if override.action == "floor":
            holds = below <= 0 and 0 < row.booking_limit == bound.booking_limit <= (override.value or 0)
        else:
            holds = override.action != "scale" and below >= 0 and row.booking_limit == (override.value or 0)
        if holds:
            nested = f" on {'dearer' if below > 0 else 'cheaper'} class {bound.fare_class}" * bool(below)
            what = what_it_does(override.action, override.value)
            return f"Override {override.id} ({what}{nested}) holds it there: {override.reason}"
    return None


def _demands(classes: pd.DataFrame) -> list[Demand]:
    return [Demand.negative_binomial(row.mean, row.variance) for row in classes.itertuples()]


def _partitioned(reading: Reading) -> Reasons:
    """The next seat's value is what the OD's dearer classes expect to lose by it."""
    classes, price = reading.classes, reading.own_legs["leg_price"].sum()
    seats = int(classes["od_allocation"].iloc[0])
    if not seats:
        for row in classes.itertuples():
            yield (
                price,
                (
                    f"The OD has no seats, so not even a fare of {row.fare:,.2f} can sell: its first seat is "
                    "expected "
                    f"to earn {_seat_value(classes, 1):,.2f}, and other ODs earn {price:,.2f} with its legs."
                ),
            )
        return
    values = seat_values(classes["fare"], _demands(classes), classes["booking_limit"])
    for rank, (row, value, refused) in enumerate(zip(classes.itertuples(), *values, strict=True)):
        worth = f"The next seat is worth {value:,.2f} to dearer classes"
        if rank == 0:
            yield value, f"As the dearest class it may take all the OD's {count_of(seats, 'seat')}."
        elif row.booking_limit == 0:
            yield value, f"{worth}, more than the fare of {row.fare:,.2f}."
        else:
            after = count_of(row.booking_limit, "sale")
            end = (
                "It shares the limit of the class above."
                if np.isnan(refused)
                else f"After {after} it would be worth {refused:,.2f}, which is more."
            )
            yield value, f"{worth}, and the fare of {row.fare:,.2f} covers that. {end}"


def _seat_value(classes: pd.DataFrame, seat: int) -> float:
    """What the OD's n-th seat adds to its expected revenue."""
    return float(np.diff(revenue_curve(classes["fare"], _demands(classes), seat))[-1])


def allocation_reason(reading: Reading) -> str | None:
    """Under `partitioned`, why the OD has no more seats than it has."""
    classes, legs = reading.classes, reading.own_legs
    seats = int(classes["od_allocation"].iloc[0])
    if reading.head.policy != "partitioned" or not seats:
        return None
    given = f"The OD has {count_of(seats, 'seat')} of its own"
    if seats == legs["seats_left"].min():
        return f"{given}, all that are left."
    if any(override.action != "scale" for override, _ in reading.own_effects):
        return f"{given}, within its overrides."
    if binding_leg(reading) is None:
        return f"{given}: its share of seats that no forecast demand needs."
    return (
        f"{given}. The last is expected to earn {_seat_value(classes, seats):,.2f} and one more would earn "
        f"{_seat_value(classes, seats + 1):,.2f}, against {legs['leg_price'].sum():,.2f} for a seat on its "
        "legs."
    )


def _network(reading: Reading) -> Reasons:
    """The next seat's value is the sum of its legs' bid prices."""
    price, room = reading.own_legs["leg_price"].sum(), reading.own_legs["seats_left"].min()
    for row in reading.classes.itertuples():
        worth = f"The next seat's bid price is {price:,.2f}"
        if row.booking_limit == 0:
            yield price, f"{worth}, more than the fare of {row.fare:,.2f}."
        else:
            end = f"Prices rise as seats go, and pass the fare after {count_of(row.booking_limit, 'sale')}."
            end = "It may take every seat left." if row.booking_limit == room else end
            yield price, f"{worth}, and the fare of {row.fare:,.2f} covers that. {end}"


def _emsrb(reading: Reading) -> Reasons:
    """The next seat's value is that on the class's tightest leg, against its prorated fare there."""
    products, legs = reading.products, reading.legs
    is_open = np.ones(len(products), bool)
    for override, rows in reading.effects:
        for row in rows.itertuples() if override.action in ("close", "cap") and not override.value else ():
            in_od = (products["first_leg"] == row.first_leg) & (products["last_leg"] == row.last_leg)
            is_open &= ~(in_od & (products["odf_id"] == row.odf_id).cummax()).to_numpy()
    theta = products["mean"] * is_open, products["variance"] * is_open
    departure = Departure.checked(
        legs["seats_left"], products["first_leg"], products["last_leg"], products["fare"], *theta
    )
    nests = list(leg_nests(departure, products["fare_class"].to_numpy(str)))
    for row in reading.classes.itertuples():
        own = [
            (nest, np.searchsorted(nest.products, row.Index)) for nest in nests if row.Index in nest.products
        ]
        nest, at = min(own, key=lambda pair: departure.seats[pair[0].leg] - pair[0].held[pair[1]])
        left, held = departure.seats[nest.leg], nest.held[at]
        why = (
            f"Leg {leg_name(legs.loc[nest.leg])} holds {min(held, left)} of its {count_of(left, 'seat')} for "
            "dearer "
            f"classes. Its next seat is worth {nest.seat_value[at]:,.2f} to them, against this class's mean "
            f"prorated fare of {nest.fare[at]:,.2f}."
        )
        is_raised = row.booking_limit > max(left - held, 0)
        yield nest.seat_value[at], why + " The limit is raised to that of a cheaper class." * bool(is_raised)


_POLICIES: dict[str, Callable[[Reading], Reasons]] = {
    "partitioned": _partitioned,
    "network": _network,
    "emsrb": _emsrb,
}
