"""One departure, described by airports and fare classes."""

from collections.abc import Sequence
from dataclasses import dataclass

from optimizer.checks import amounts, seat_counts
from optimizer.demand import Demand
from optimizer.departures import solve_departures
from optimizer.routes import od_span


@dataclass(frozen=True)
class Product:
    """An ODF: an origin-destination pair in one fare class, with its fare and the demand still to come."""

    origin: str
    destination: str
    fare_class: str
    fare: float
    demand: Demand

    def __post_init__(self) -> None:
        amounts("fare", self.fare)


@dataclass(frozen=True)
class ProductLimit:
    """One product's limits.

    Attributes:
        booking_limit: Seats that this class and all cheaper ones of its OD may sell together.
        protection_level: That limit less the next cheaper class's.
        od_allocation: The seats of the whole OD, which is its dearest class's limit.
    """

    origin: str
    destination: str
    fare_class: str
    booking_limit: int
    protection_level: int
    od_allocation: int


@dataclass(frozen=True)
class FlightLimits:
    """A departure's optimum, with `limits` in the order of its products."""

    expected_revenue: float
    limits: tuple[ProductLimit, ...]
    leg_prices: tuple[float, ...]


def solve_flight(
    stops: Sequence[str], capacity: Sequence[float], products: Sequence[Product]
) -> FlightLimits:
    """Eqs 10-17 for one departure. Given the seats left and the demand still to come, this is eqs 18-22.

    >>> full, saver = Demand.poisson(15), Demand.poisson(40)
    >>> products = [Product("A", "B", "Y", 100, full), Product("A", "B", "M", 60, saver)]
    >>> [limit.booking_limit for limit in solve_flight(["A", "B"], [50], products).limits]
    [50, 36]
    """
    _check_route(stops, capacity)
    spans = _spans(stops, products)
    solved = solve_departures(
        [seat_counts("capacity", capacity)],
        [first for first, _ in spans],
        [last for _, last in spans],
        [[product.fare for product in products]],
        [[product.demand.mean for product in products]],
        [[product.demand.variance for product in products]],
        [product.demand.distribution for product in products],
    )
    limits = tuple(
        ProductLimit(
            product.origin,
            product.destination,
            product.fare_class,
            int(solved.booking_limit[0, j]),
            int(solved.protection_level[0, j]),
            int(solved.od_allocation[0, j]),
        )
        for j, product in enumerate(products)
    )
    return FlightLimits(float(solved.expected_revenue[0]), limits, tuple(solved.leg_prices[0].tolist()))


def _check_route(stops: Sequence[str], capacity: Sequence[float]) -> None:
    legs = len(stops) - 1
    if legs < 1:
        raise ValueError("stops must list at least two airports")
    for leg in range(legs):
        if stops[leg] == stops[leg + 1]:
            raise ValueError(f"stops has {stops[leg]} twice in a row")
    if len(capacity) != legs:
        raise ValueError(
            f"capacity must have one number per leg: {'-'.join(stops)} needs {legs}, not {len(capacity)}"
        )


def _spans(stops: Sequence[str], products: Sequence[Product]) -> list[tuple[int, int]]:
    """Each product's legs. Errors count products from 1."""
    spans = []
    seen: dict[tuple[str, str, str], int] = {}
    for number, product in enumerate(products, 1):
        origin, destination = product.origin, product.destination
        name = f"product {number} ({origin}-{destination} {product.fare_class})"
        earlier = seen.setdefault((origin, destination, product.fare_class), number)
        if earlier != number:
            raise ValueError(f"{name}: repeats product {earlier}")
        span = od_span(stops, origin, destination)
        if span is None:
            raise ValueError(
                f"{name}: the route {'-'.join(stops)} does not go from {origin} to {destination}"
            )
        spans.append(span)
    return spans
