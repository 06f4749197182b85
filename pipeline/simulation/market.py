"""One flight's true demand: its expectation, and random draws from it.

Requests for product j, t days before departure d, are Poisson with mean

    requests_j × curve_j(t) × weekday_j(d) × season(d)^(e_j) × level(d) × shock(d) × shock(d, OD)

where the shocks are lognormal with mean 1. Each request is for a party and may be cancelled later. So seats
are not negative binomial, and weekday, season and curve do not separate from class and OD: a forecaster
that assumes either is tested against a truth it cannot match exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

NEVER = -1
"""The `cancel_days_before` of a request that is not cancelled."""

LARGEST_PARTY = 6
# Monday to Sunday, each with mean 1.
BUSINESS_WEEK = np.array([1.35, 1.10, 1.05, 1.25, 1.15, 0.45, 0.65])
LEISURE_WEEK = np.array([0.90, 0.70, 0.75, 0.95, 1.30, 1.15, 1.25])
# Day of the year and leisure demand on it: a winter trough, a spring break, a summer plateau, Christmas.
SEASON_DAYS = np.array([3, 14, 50, 88, 98, 112, 160, 185, 232, 252, 290, 325, 346, 355])
SEASON_LEVELS = np.array([1.1, 0.74, 0.8, 0.92, 1.2, 0.93, 1.03, 1.27, 1.27, 1.0, 0.97, 0.8, 0.88, 1.3])
DRIFT_PERIODS = np.array([610.0, 1130.0, 2300.0])
SUMMER_MONTHS = range(4, 11)


@dataclass(frozen=True)
class FareClass:
    """How the buyers of one class behave, and how much of the cabin the airline lets them have."""

    cabin: str
    name: str
    leisure_share: float
    """0 follows the business week and barely feels the season; 1 follows the leisure week and season."""
    party_decay: float
    """A party of n + 1 is this many times as likely as one of n, but for an excess of couples."""
    cancel_rate: float
    """The share cancelled of requests made long before departure; later ones are cancelled less."""
    quick_cancel_share: float
    """The share of cancellations that come within days of booking; the rest lean towards departure."""
    limit_share: float
    """The share of a leg's seats that this class and all cheaper ones may hold together."""

    def party_probabilities(self) -> Floats:
        """P(party size = 1, ..., 6)."""
        weights = self.party_decay ** np.arange(LARGEST_PARTY, dtype=float)
        weights[1] *= 1 + self.leisure_share
        return weights / weights.sum()


@dataclass(frozen=True)
class Product:
    """One ODF: a fare class between two stops."""

    origin: str
    destination: str
    legs: range
    """The legs it flies, counted from 0."""
    fare_class: FareClass
    fare: float
    requests: float
    """Expected requests for one departure, before weekday, season and level."""
    waves: tuple[tuple[float, float, float], ...]
    """The booking curve, a mixture of gamma densities over lead time: (weight, mean days, shape) of each."""

    def booking_curve(self, horizon: int) -> Floats:
        """The share of requests made 0, 1, ..., `horizon` days before departure."""
        days = np.arange(horizon + 1) + 0.5
        curve = np.zeros(horizon + 1)
        for weight, mean, shape in self.waves:
            density = days ** (shape - 1) * np.exp(-days * shape / mean)
            curve += weight * density / density.sum()
        return curve / curve.sum()


@dataclass(frozen=True)
class Requests:
    """Requests as parallel arrays, by departure and then in the order they arrive."""

    departure_count: int
    departure: Integers
    """Index into the departures they were drawn for."""
    product: Integers
    """Index into `Market.products`."""
    days_before: Integers
    seats: Integers
    cancel_days_before: Integers
    """The day on which the booking, if accepted, is cancelled; or `NEVER`."""

    def __len__(self) -> int:
        return len(self.departure)


@dataclass(frozen=True)
class Market:
    """A flight and its true demand. `departures` below is anything NumPy reads as a list of dates."""

    flight: str
    stops: tuple[str, ...]
    capacity: Mapping[str, tuple[int, ...]]
    """Seats on each leg, by cabin."""
    classes: tuple[FareClass, ...]
    """Dearest first within each cabin."""
    products: tuple[Product, ...]
    day_offsets: tuple[int, ...]
    horizon: int = 330
    """Sales open this many days before departure."""
    shock_sd: float = 0.15
    """Standard deviation of the log of a departure's shock."""
    od_shock_sd: float = 0.12
    """The same for each OD's own shock on a departure."""
    season_strength: float = 1.0
    drift: float = 0.04
    """Amplitude of each of the three slow waves in the log of the level."""
    drift_phases: tuple[float, float, float] = (0.0, 0.0, 0.0)
    summer_fare_factor: float = 1.0
    """Fares are this many times higher for departures from April to October. Demand does not react."""
    no_show_rate: float = 0.0
    """The mean share of parties that do not come.

    It is higher in dear classes, and differs from day to day.
    """

    family: tuple[str, ...] = ()
    """Classes that differ only in price. A request for one of them takes the cheapest that is open."""

    def fares(self, departures: ArrayLike) -> Floats:
        """The fare [departure, product]."""
        months = _days(departures).astype("datetime64[M]").astype(np.int64) % 12 + 1
        factors = np.where(np.isin(months, SUMMER_MONTHS), self.summer_fare_factor, 1.0)
        return np.round(np.outer(factors, [product.fare for product in self.products]), 2)

    def booking_curves(self) -> Floats:
        """The share of requests [product, days before departure]."""
        return np.array([product.booking_curve(self.horizon) for product in self.products])

    def cancel_probabilities(self) -> Floats:
        """The chance that a request [product, days before departure] is cancelled later."""
        rates = [product.fare_class.cancel_rate for product in self.products]
        return np.outer(rates, -np.expm1(-(np.arange(self.horizon + 1) + 1) / 10))

    def net_seats_per_request(self) -> Floats:
        """Expected seats that stay booked, for one request [product, days before departure]."""
        parties = self._party_probabilities() @ np.arange(1, LARGEST_PARTY + 1)
        return parties[:, None] * (1 - self.cancel_probabilities())

    def expected_totals(self, departures: ArrayLike) -> Floats:
        """Expected requests [departure, product] over the whole booking period."""
        days = _days(departures)
        numbers = days.astype(np.int64)
        leisure = np.array([product.fare_class.leisure_share for product in self.products])
        weekdays = (numbers[:, None] + 3) % 7  # Day 0, 1970-01-01, was a Thursday.
        week = (1 - leisure) * BUSINESS_WEEK[weekdays] + leisure * LEISURE_WEEK[weekdays]
        day_of_year = (days - days.astype("datetime64[Y]")).astype(np.int64)
        season = np.interp(day_of_year, SEASON_DAYS, SEASON_LEVELS, period=365)
        season = season[:, None] ** (self.season_strength * (0.2 + 0.8 * leisure))
        waves = np.sin(2 * np.pi * numbers[:, None] / DRIFT_PERIODS + self.drift_phases)
        level = np.exp(self.drift * waves.sum(axis=1, keepdims=True))
        return np.array([product.requests for product in self.products]) * week * season * level

    def expected_requests(self, departures: ArrayLike) -> Floats:
        """Expected requests [departure, product, days before departure]."""
        return self.expected_totals(departures)[:, :, None] * self.booking_curves()

    def expected_seats_to_come(self, departures: ArrayLike, days_before: int) -> Floats:
        """The true mean of θ [departure, product], not knowing the departure's shocks.

        That is the seats asked for from `days_before` through departure day, less those cancelled again.
        """
        if days_before < 0:
            raise ValueError(f"days_before must be 0 or more, not {days_before}")
        net = self.booking_curves() * self.net_seats_per_request()
        return self.expected_totals(departures) * net[:, : days_before + 1].sum(axis=1)

    def draw(self, departures: ArrayLike, rng: np.random.Generator) -> Requests:
        """Draw every request for these departures. A date given twice is drawn twice, independently."""
        means = self.expected_totals(departures)
        counts = rng.poisson(means * self._draw_shocks(len(means), rng))
        departure, product = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(self.products))
        days_before = _draw_columns(self.booking_curves(), product, rng)
        order = np.argsort(departure * (self.horizon + 1) - days_before + rng.random(len(product)))
        departure, product, days_before = departure[order], product[order], days_before[order]
        seats = 1 + _draw_columns(self._party_probabilities(), product, rng)
        cancel_days_before = self._draw_cancellations(product, days_before, rng)
        return Requests(len(means), departure, product, days_before, seats, cancel_days_before)

    def _party_probabilities(self) -> Floats:
        return np.array([product.fare_class.party_probabilities() for product in self.products])

    def _draw_shocks(self, departure_count: int, rng: np.random.Generator) -> Floats:
        spans = [(product.legs.start, product.legs.stop) for product in self.products]
        ods, od = np.unique(spans, axis=0, return_inverse=True)
        shared = rng.lognormal(-(self.shock_sd**2) / 2, self.shock_sd, (departure_count, 1))
        own = rng.lognormal(-(self.od_shock_sd**2) / 2, self.od_shock_sd, (departure_count, len(ods)))
        return shared * own[:, od.ravel()]

    def _draw_cancellations(
        self, product: Integers, days_before: Integers, rng: np.random.Generator
    ) -> Integers:
        is_cancelled = rng.random(len(product)) < self.cancel_probabilities()[product, days_before]
        booked = days_before[is_cancelled]
        quick_shares = np.array([each.fare_class.quick_cancel_share for each in self.products])
        is_quick = rng.random(len(booked)) < quick_shares[product[is_cancelled]]
        quick = np.maximum(booked - (rng.geometric(0.35, len(booked)) - 1), 0)
        late = ((booked + 1) * rng.random(len(booked)) ** 2).astype(np.int64)
        cancel_days_before = np.full(len(product), NEVER)
        cancel_days_before[is_cancelled] = np.where(is_quick, quick, late)
        return cancel_days_before


def _days(departures: ArrayLike) -> NDArray[np.datetime64]:
    return np.atleast_1d(np.asarray(departures, dtype="datetime64[D]"))


def _draw_columns(probabilities: Floats, rows: Integers, rng: np.random.Generator) -> Integers:
    """Draw a column from each given row's distribution, with one search over all rows' CDFs end to end."""
    row_count, width = probabilities.shape
    cdfs = np.minimum(probabilities.cumsum(axis=1), 1) + np.arange(row_count)[:, None]
    found = np.searchsorted(cdfs.ravel(), rows + rng.random(len(rows)), side="right")
    return np.minimum(found - rows * width, width - 1)
