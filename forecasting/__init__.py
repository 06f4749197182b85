"""History in, θ out: the mean and variance of the demand still to come, per departure and ODF.

`fit_demand` takes one flight's `History` and returns a `DemandModel`. A flight for which `is_new` holds is
better served by `borrow_demand`. docs/forecasting.md gives the model.
"""

from forecasting.cold_start import borrow_demand, is_new
from forecasting.fit import day_sales, fit_demand
from forecasting.gaps import feed_holes, stale_since
from forecasting.history import Bookings, Closures, Event, History, Hole
from forecasting.model import DemandModel, Method
from forecasting.sell_up.model import SellUp, fit_sell_up
from forecasting.shows import ShowModel, fit_shows

__all__ = [
    "Bookings",
    "Closures",
    "DemandModel",
    "Event",
    "History",
    "Hole",
    "Method",
    "SellUp",
    "ShowModel",
    "borrow_demand",
    "day_sales",
    "feed_holes",
    "fit_demand",
    "fit_sell_up",
    "fit_shows",
    "is_new",
    "stale_since",
]
