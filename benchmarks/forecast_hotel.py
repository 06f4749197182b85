"""θ against the pickup in the resort hotel data, by weekly rolling origin, up to nine weeks out.

Run: python -m benchmarks.forecast_hotel PATH [--quick]

PATH holds schedule.csv, fares.csv and bookings.csv of flight RESORT, one departure a week, made from Antonio,
de Almeida and Nunes, "Hotel booking demand datasets", Data in Brief 22 (2019). Origins are departure days
with 12 or more departures flown. Each ODF is scored on its pickup: rooms booked from the origin on and not
cancelled. The data records no refusals. The baselines are the moments of pickup from the same lead:

- pickup: over the last 12 flown departures.
- seasonal pickup: half the weight on those, falling by a fifth a week, and half on the five weeks around the
  same week last year, once they have been flown.

seatline forecasts demand and is scored on sales, so it is also shown with sold-out days taken as open.

Exits with 1 if seatline's CRPS is over 0.92 of pickup's.
"""

import argparse
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast_scores import fitted_theta, print_by, print_overall, score, summary
from benchmarks.report import print_targets
from benchmarks.stored_flight import BlindForecaster, StoredFlight, stored_files
from pipeline.inventory.flight import Flight

RECENT = 12
WEEKS_OUT = 9
YEAR = 52
MOST_RATIO = 0.92


def pickups(flight: Flight) -> np.ndarray:
    """[weeks out, departure, ODF]"""
    rows = flight.bookings
    lead = (flight.departure_dates[rows.departure] - rows.booking_date).astype(np.int64)
    kept = rows.seats * np.isnat(rows.cancel_date)
    return np.array([flight.total(rows, kept * (lead <= 7 * weeks)) for weeks in range(WEEKS_OUT + 1)])


def moments(flown: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted mean and unbiased variance [2, ODF] of [departure, ODF]."""
    weights = weights / weights.sum()
    mean = weights @ flown
    return np.array([mean, weights @ (flown - mean) ** 2 / (1 - weights @ weights)])


def recent_weights(flown: int, weeks_out: int) -> np.ndarray:
    return (np.arange(flown) >= flown - RECENT).astype(float)


def seasonal_weights(flown: int, weeks_out: int) -> np.ndarray:
    recent = recent_weights(flown, weeks_out) * 0.8 ** np.arange(flown)[::-1]
    last_year = np.abs(np.arange(flown) - (flown + weeks_out - YEAR)) <= 2
    return recent / recent.sum() + last_year / 5


def score_origins(stored: StoredFlight, step: int) -> Iterator[pd.DataFrame]:
    flight = stored.flight
    forecasters = {"seatline": stored.forecaster(), "closures ignored": stored.forecaster(BlindForecaster)}
    dates, pickup = flight.departure_dates, pickups(flight)
    if len(dates) <= RECENT or (np.diff(dates).astype(np.int64) != 7).any():
        raise ValueError(f"flight {flight.name} needs one departure a week for more than {RECENT} weeks")
    for today in range(RECENT, len(dates), step):
        weeks = np.arange(min(WEEKS_OUT + 1, len(dates) - today))
        thetas = {
            name: list(np.stack([moments(pickup[w, :today], weights(today, int(w))) for w in weeks], axis=1))
            for name, weights in (("pickup", recent_weights), ("seasonal pickup", seasonal_weights))
        }
        for name, forecaster in forecasters.items():
            thetas[name] = list(fitted_theta(forecaster, dates[today].astype(date), today + weeks))
        labels = {
            "weeks out": np.repeat(weeks, len(flight.odfs)),
            "class": np.tile(flight.odfs["fare_class"], len(weeks)),
            "history": "a year or more" if today >= YEAR else "under a year",
            "quarter of origin": str(pd.Period(dates[today], "Q")),
        }
        for name, theta in thetas.items():
            yield score(theta, pickup[weeks, today + weeks]).assign(method=name, **labels)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("path", type=Path, help="the folder of the hotel data")
    parser.add_argument("--quick", action="store_true", help="every fourth origin")
    arguments = parser.parse_args()
    if not arguments.path.is_dir():
        parser.error(f"{arguments.path} is not a folder")
    with stored_files(arguments.path, "RESORT") as stored:
        scores = pd.concat(score_origins(stored, 4 if arguments.quick else 1), ignore_index=True)
    print_overall(scores, "pickup")
    for column in ("history", "weeks out", "class", "quarter of origin"):
        print_by(scores, "pickup", column)
    ratio = summary(scores, "pickup").loc["seatline", "ratio"]
    return print_targets({f"CRPS at most {MOST_RATIO} of pickup's: {ratio:.3f}": ratio <= MOST_RATIO})


if __name__ == "__main__":
    sys.exit(main())
