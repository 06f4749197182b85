"""A seeded synthetic airline whose true demand is known, for the demo, tests and benchmarks.

`market` holds a flight's true demand, `design` makes plausible markets, `selling` sells their requests,
`airline` turns the sales into input tables, and `files` writes those. `hub` has flights that connect.
"""

from pipeline.simulation.airline import Frames, demo_airline, demo_markets, simulate, simulate_flight
from pipeline.simulation.design import make_market
from pipeline.simulation.files import write_files
from pipeline.simulation.hub import Hub
from pipeline.simulation.market import NEVER, FareClass, Market, Product, Requests
from pipeline.simulation.selling import Sales, sell

__all__ = [
    "NEVER",
    "FareClass",
    "Frames",
    "Hub",
    "Market",
    "Product",
    "Requests",
    "Sales",
    "demo_airline",
    "demo_markets",
    "make_market",
    "sell",
    "simulate",
    "simulate_flight",
    "write_files",
]
