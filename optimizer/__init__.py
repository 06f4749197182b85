"""Seats, fares and demand in; nested booking limits out. docs/model.md maps equations to functions."""

from optimizer.departures import Limits, solve_departures
from optimizer.kernel import MOST_SEATS
from optimizer.probabilities import DISTRIBUTIONS
from optimizer.routes import od_span

__all__ = ["DISTRIBUTIONS", "MOST_SEATS", "Limits", "od_span", "solve_departures"]
