"""History in, θ out: the mean and variance of the demand still to come, per departure and ODF."""

from forecasting.history import Bookings, History
from forecasting.model import Forecast, forecast_demand

__all__ = ["Bookings", "Forecast", "History", "forecast_demand"]
