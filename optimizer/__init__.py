"""Seats, fares and demand in; nested booking limits out. docs/optimiser.md maps equations to functions."""

from optimizer.across_ods import Allocation, allocate_seats, allocate_seats_by_dp
from optimizer.bid_prices import (
    BidPrices,
    ProratedPrices,
    bid_price_tables,
    lp_bound,
    prorated_prices,
    solve_network,
)
from optimizer.bounds import bounded_limits, seat_values
from optimizer.continuous import continuous_protection_levels, continuous_seats_held
from optimizer.demand import Demand
from optimizer.departures import Limits, solve_departures
from optimizer.emsrb import emsrb_limits, emsrb_seats_held
from optimizer.flight import FlightLimits, Product, ProductLimit, solve_flight
from optimizer.kernel import MOST_SEATS
from optimizer.network import network_limits
from optimizer.overbooking import authorized_capacity, expected_denied
from optimizer.probabilities import DISTRIBUTIONS
from optimizer.routes import od_span
from optimizer.sell_up import marginal_revenue
from optimizer.shared_seats import SharedLimits
from optimizer.single_od import booking_limits, expected_revenue, protection_levels, revenue_curve

__all__ = [
    "DISTRIBUTIONS",
    "MOST_SEATS",
    "Allocation",
    "BidPrices",
    "Demand",
    "FlightLimits",
    "Limits",
    "Product",
    "ProductLimit",
    "ProratedPrices",
    "SharedLimits",
    "allocate_seats",
    "allocate_seats_by_dp",
    "authorized_capacity",
    "bid_price_tables",
    "booking_limits",
    "bounded_limits",
    "continuous_protection_levels",
    "continuous_seats_held",
    "emsrb_limits",
    "emsrb_seats_held",
    "expected_denied",
    "expected_revenue",
    "lp_bound",
    "marginal_revenue",
    "network_limits",
    "od_span",
    "prorated_prices",
    "protection_levels",
    "revenue_curve",
    "seat_values",
    "solve_departures",
    "solve_flight",
    "solve_network",
]
