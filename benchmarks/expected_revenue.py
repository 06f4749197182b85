"""Expected revenue against what departures then earned, beside a pickup forecast.

Run: python -m benchmarks.expected_revenue [--resort DATA/resort]

The sales were not made under seatline's limits, which the expectation assumes.
"""

import argparse
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from benchmarks.stored_flight import StoredFlight, stored_files, stored_frames
from pipeline.analyst.revenue import Books, revenues_of
from pipeline.control.solve import solve_as_of
from pipeline.inventory.run_inputs import read_inventory
from pipeline.simulation import make_market, simulate_flight

LEADS, DATES, APART = (7, 28, 56), 10, 28  # as-of dates, and the days between them


def errors(stored: StoredFlight, name: str) -> list[list[object]]:
    flight, settings = stored.flight, stored.settings.model_copy(update={"policy": "network"})
    dates, forecaster, rows = flight.departure_dates, stored.forecaster(), []

    def books(day: date) -> np.ndarray:
        return Books.read(stored.connection, flight, day, date.min, date.max, False).revenue.sum(axis=1)

    final = books(date(2200, 1, 1))
    for n in range(DATES):
        as_of = dates[-2].astype(date) - timedelta(max(LEADS) + APART * n)
        due = np.searchsorted(dates, np.datetime64(as_of) + np.array(LEADS))
        solved = solve_as_of(
            flight, as_of, due, flight.seats_booked(as_of), forecaster.fit(as_of).theta, settings
        )
        inventory = read_inventory(stored.connection, flight.name, as_of, is_today=False, flight=flight)
        own = revenues_of(stored.connection, inventory, solved).groupby("departure").sum()
        for lead, at, row in zip(LEADS, due, own.itertuples(), strict=True):
            peers = np.searchsorted(dates, np.datetime64(as_of) - np.arange(7, 29, 7))
            pickup = np.mean([final[p] - books(dates[p].astype(date) - timedelta(lead))[p] for p in peers])
            rows.append(
                (lead, final[at], row.expected_revenue - final[at], row.booked_revenue + pickup - final[at])
            )
    return [
        [
            name,
            lead,
            *(
                f"{x / own.final.sum():.1%}"
                for x in (own.ours.abs().sum(), own.ours.sum(), own.plain.abs().sum())
            ),
        ]
        for lead, own in pd.DataFrame(rows, columns=["lead", "final", "ours", "plain"]).groupby("lead")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--resort", type=Path)
    rows, end = [], date(2026, 1, 5)
    if path := parser.parse_args().resort:
        with stored_files(path, "RESORT") as stored:
            rows += errors(stored, "Hotel")
    frames = simulate_flight(
        make_market("ZZ1", 2, 120, 4, 1.0), end - timedelta(730), end, end + timedelta(1)
    )
    with stored_frames(frames, "ZZ1") as stored:
        rows += errors(stored, "Synthetic")
    print_table(
        "Mean absolute error, over the revenue", ["Data", "Days out", "Error", "Bias", "Pickup's error"], rows
    )


if __name__ == "__main__":
    main()
