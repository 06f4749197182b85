"""Make a plausible synthetic market from a few numbers."""

import itertools
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline.simulation.market import FareClass, Floats, Market, Product

Seats = int | Sequence[int]

ECONOMY_LETTERS = "YBMHKQVLTNSGWEUXORPAFJCDIZ"
PREMIUM_LETTERS = {"F": "FAP", "J": "JCDIZR", "W": "WEP"}
CABIN_FARE_FACTORS = {"F": 5.0, "J": 2.8, "W": 1.5}


def make_market(
    flight: str = "ZZ100",
    legs: int | Sequence[str] = 2,
    seats: Seats | Mapping[str, Seats] = 150,
    classes: int | Mapping[str, int] = 6,
    demand_factor: float = 1.1,
    seed: int = 0,
    *,
    leg_fares: Sequence[float] | None = None,
    day_offsets: Sequence[int] | None = None,
    horizon: int = 330,
    summer_fare_factor: float = 1.0,
) -> Market:
    """A flight with every OD on sale in every class. Change its other fields with `dataclasses.replace`.

    Args:
        legs: How many, or the stops themselves.
        seats: For all legs or for each; by cabin if there is more than cabin Y.
        classes: How many in each cabin.
        demand_factor: Seats asked for and not cancelled, over seats offered, summed over a cabin's legs,
            before weekday, season and level.
        seed: With the flight's name, fixes the fares, the ODs' sizes and their booking curves.
        leg_fares: The dearest economy fare on each leg; random if left out.
        day_offsets: Days after the departure date that each leg leaves.
    """
    rng = flight_rng(flight, seed, stream=0)
    stops = tuple(map(_airport, range(legs + 1))) if isinstance(legs, int) else tuple(legs)
    leg_count = len(stops) - 1
    if leg_count < 1 or len(set(stops)) < len(stops):
        raise ValueError(f"flight {flight} needs two or more stops, all different, not {stops}")
    if not 0 <= demand_factor < math.inf:
        raise ValueError(f"demand_factor must be finite and 0 or more, not {demand_factor}")
    if horizon < 0:
        raise ValueError(f"horizon must be 0 or more, not {horizon}")
    cabins = seats if isinstance(seats, Mapping) else {"Y": seats}
    capacity = {cabin: _per_leg("seats", each, leg_count) for cabin, each in cabins.items()}
    fares = rng.uniform(180, 420, leg_count) if leg_fares is None else leg_fares
    fares = np.array(_per_leg("leg_fares", fares, leg_count), dtype=float)
    all_classes: list[FareClass] = []
    products: list[Product] = []
    for cabin in capacity:
        ladder = _class_ladder(cabin, classes[cabin] if isinstance(classes, Mapping) else classes)
        all_classes += ladder
        products += _products(stops, ladder, fares * CABIN_FARE_FACTORS.get(cabin, 1.0), rng)
    first, second, third = rng.uniform(0, 2 * np.pi, 3).tolist()
    market = Market(
        flight=flight,
        stops=stops,
        capacity=capacity,
        classes=tuple(all_classes),
        products=tuple(products),
        day_offsets=_per_leg("day_offsets", 0 if day_offsets is None else day_offsets, leg_count),
        horizon=horizon,
        season_strength=rng.uniform(0.7, 1.2),
        drift_phases=(first, second, third),
        summer_fare_factor=summer_fare_factor,
    )
    return _scaled(market, demand_factor)


def flight_rng(flight: str, seed: int, stream: int) -> np.random.Generator:
    """Random numbers of a flight's own, so that adding a flight changes no other."""
    return np.random.default_rng([seed, zlib.crc32(flight.encode()), stream])


def _airport(number: int) -> str:
    """AAA, AAB, ..."""
    return "".join(chr(ord("A") + number // 26**place % 26) for place in (2, 1, 0))


def _per_leg(name: str, given: float | Sequence[float] | Floats, leg_count: int) -> tuple:
    values = np.full(leg_count, given) if np.ndim(given) == 0 else np.asarray(given)
    if values.shape != (leg_count,) or not (values >= 0).all():
        raise ValueError(f"{name} needs a value of 0 or more for each of {leg_count} legs, not {given}")
    return tuple(values.tolist())


def _class_shares(count: int) -> Floats:
    """Each class's share of a cabin's requests, dearest first."""
    shares = np.linspace(1, 2.2, count)
    return shares / shares.sum()


def _class_ladder(cabin: str, count: int) -> list[FareClass]:
    """Classes from dear (business, alone, refundable) to cheap (leisure, in company, seldom cancelled)."""
    letters = PREMIUM_LETTERS.get(cabin, ECONOMY_LETTERS)
    if not 1 <= count <= len(letters):
        raise ValueError(f"cabin {cabin} can have 1 to {len(letters)} classes, not {count}")
    leisure = np.linspace(0.05, 0.5 if cabin in PREMIUM_LETTERS else 0.95, count)
    shares = _class_shares(count)
    dearer_shares = shares.cumsum() - shares
    return [
        FareClass(
            cabin=cabin,
            name=name,
            leisure_share=share,
            party_decay=0.12 + 0.3 * share,
            cancel_rate=0.26 - 0.22 * share,
            quick_cancel_share=0.15 + 0.5 * share,
            limit_share=1 - 0.75 * dearer,
        )
        for name, share, dearer in zip(letters[:count], leisure.tolist(), dearer_shares.tolist(), strict=True)
    ]


def _products(
    stops: Sequence[str], ladder: Sequence[FareClass], leg_fares: Floats, rng: np.random.Generator
) -> Iterator[Product]:
    """One cabin's products. Longer ODs are rarer, book earlier and cost less than the sum of their legs."""
    fare_steps = np.geomspace(1, 0.6 if ladder[0].cabin in PREMIUM_LETTERS else 0.28, len(ladder))
    for start, stop in itertools.combinations(range(len(stops)), 2):
        span = stop - start
        size = rng.lognormal(0, 0.3) / span**1.2
        top_fare = leg_fares[start:stop].sum() * span**-0.25
        earliness = rng.lognormal(0, 0.15) * span**0.15
        shares = _class_shares(len(ladder)) * rng.lognormal(0, 0.15, len(ladder))
        for fare_class, step, share in zip(ladder, fare_steps, shares, strict=True):
            leisure = fare_class.leisure_share
            waves = (
                (0.03 + 0.75 * (1 - leisure) ** 2, 4.0 * earliness, 1.1),
                (0.35, (16 + 18 * leisure) * earliness, 2.5),
                (0.02 + 0.75 * leisure**2, (65 + 30 * leisure) * earliness, 3.5),
            )
            fare, requests = float(round(top_fare * step)), float(size * share)
            yield Product(stops[start], stops[stop], range(start, stop), fare_class, fare, requests, waves)


def _scaled(market: Market, demand_factor: float) -> Market:
    net_seats = (market.booking_curves() * market.net_seats_per_request()).sum(axis=1)
    asked = dict.fromkeys(market.capacity, 0.0)
    for product, seats in zip(market.products, net_seats.tolist(), strict=True):
        asked[product.fare_class.cabin] += product.requests * seats * len(product.legs)
    scale = {cabin: demand_factor * sum(seats) / asked[cabin] for cabin, seats in market.capacity.items()}
    products = (replace(p, requests=p.requests * scale[p.fare_class.cabin]) for p in market.products)
    return replace(market, products=tuple(products))
