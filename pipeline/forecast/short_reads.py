"""Fitting with no transaction open. Managed servers end one that idles, and it holds back their clean-up."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import db
from forecasting import History
from pipeline.forecast.demand import Forecaster
from pipeline.inventory.flight import Flight


class ShortReadForecaster(Forecaster):
    """Outlives the transaction that it was made in: each later look-up has a short one of its own."""

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with db.reading(self._connection.engine) as connection:
            self._connection = connection
            yield

    def history(self, flight: Flight, as_of: date) -> History:
        if not self._settings.has_applied_limits:  # then it reads nothing
            return super().history(flight, as_of)
        with self._reading():
            return super().history(flight, as_of)

    def _choose_donors(self, *arguments: Any, **options: Any) -> list[Flight]:
        with self._reading():
            return super()._choose_donors(*arguments, **options)

    def _flights_of_market(self, as_of: date, warnings: list[str]) -> list[Flight]:
        with self._reading():
            return super()._flights_of_market(as_of, warnings)
