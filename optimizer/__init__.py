"""Seats, fares and demand in; nested booking limits out. docs/model.md maps equations to functions."""

from optimizer.across_ods import Allocation, allocate_seats, allocate_seats_by_dp
from optimizer.continuous import continuous_protection_levels, continuous_seats_held
from optimizer.demand import Demand
from optimizer.departures import Limits, solve_departures
from optimizer.flight import FlightLimits, Product, ProductLimit, solve_flight
from optimizer.kernel import MOST_SEATS
from optimizer.probabilities import DISTRIBUTIONS
from optimizer.routes import od_span
from optimizer.single_od import booking_limits, expected_revenue, protection_levels, revenue_curve

__all__ = [
    "DISTRIBUTIONS",
    "MOST_SEATS",
    "Allocation",
    "Demand",
    "FlightLimits",
    "Limits",
    "Product",
    "ProductLimit",
    "allocate_seats",
    "allocate_seats_by_dp",
    "booking_limits",
    "continuous_protection_levels",
    "continuous_seats_held",
    "expected_revenue",
    "od_span",
    "protection_levels",
    "revenue_curve",
    "solve_departures",
    "solve_flight",
]
