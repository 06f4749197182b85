"""Leg totals against real bookings, by rolling origin, at every lead time up to 330 days.

Run: python -m benchmarks.forecast_real DATA [--every 14]

DATA holds `resort` and `booking-curves`; docs/forecasting.md names their sources. Seats are taken never to
fill, so that sales are demand. Origins start after eight flown weeks. A leg's total is the seats booked on it
from the origin on and not cancelled. The plain forecasts are that total's mean, from the same lead time,
over:

- 4 weeks, 12 weeks: the departures flown in them. "same weekday" takes only that weekday's, over 4 weeks.
- last year: the five weeks around a year before. Until those have flown, the last 4 weeks.
- 4 weeks and last year: both of those together.

Exits with 1 if seatline misses a target.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_data import write_booking_curves
from benchmarks.report import print_table, print_targets
from benchmarks.stored_flight import BlindForecaster, StoredFlight, stored_files
from forecasting.scoring import coverage
from pipeline.forecast.leg_totals import leg_totals

LEADS = pd.IntervalIndex.from_breaks([0, 8, 29, 91, 181, 331], closed="left")


def plain_windows(days: np.ndarray, origin: int, day: int) -> dict[str, np.ndarray]:
    recent, year = (origin - 28 <= days) & (days < origin), (abs(days - day + 364) <= 17) & (days < origin)
    return {
        "4 weeks": recent,
        "same weekday": recent & ((days - day) % 7 == 0),
        "12 weeks": (origin - 84 <= days) & (days < origin),
        "last year": year if year.any() else recent,
        "4 weeks and last year": recent | year,
    }


def forecasts(stored: StoredFlight, every: int) -> Iterator[pd.DataFrame]:
    flight, forecaster = stored.flight, stored.forecaster(BlindForecaster)
    (pool,), days = flight.pools, flight.departure_dates.astype(np.int64)
    kept = flight.bookings.where(np.isnat(flight.bookings.cancel_date))
    lead = np.clip(days[kept.departure] - kept.booking_date.astype(np.int64), 0, 331)
    totals = np.zeros((len(days), 332, len(pool.stops) - 1))
    np.add.at(totals, (kept.departure, lead), kept.seats[:, None] * pool.incidence[kept.odf])
    totals = totals.cumsum(axis=1)
    for origin in range(days[0] + 56, days[-1] + 1, every):
        theta = forecaster.fit(np.datetime64(origin, "D").astype(date)).theta
        ahead = np.flatnonzero((origin <= days) & (days <= origin + 330))
        for row, mean, variance in zip(ahead, *leg_totals(theta, flight, pool, ahead), strict=True):
            lead = days[row] - origin
            windows = plain_windows(days, origin, days[row])
            plain = {name: totals[own, lead].mean(axis=0) for name, own in windows.items()}
            actual = totals[row, lead]
            labels = {"lead": lead, "has_year": days[row] - 364 >= days[0], "actual": actual}
            yield pd.DataFrame(
                {**labels, "held": coverage(mean, variance, actual), "seatline": mean, **plain}
            )


def resort(path: Path, every: int) -> pd.DataFrame:
    with stored_files(path / "resort", "RESORT") as stored:
        return pd.concat(forecasts(stored, every))


def booking_curves(path: Path, every: int) -> pd.DataFrame:
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        for name in write_booking_curves(path / "booking-curves", Path(folder)):
            with stored_files(Path(folder), name) as stored:
                parts += forecasts(stored, max(every // 2 - 1, 1))  # a short history, so twice as often
    return pd.concat(parts)


def figures(rows: pd.DataFrame) -> pd.Series:
    """Mean absolute errors, and seatline's over that of the plain forecast that did best on these rows."""
    errors = rows.loc[:, "seatline":].sub(rows["actual"], axis=0).abs().mean()
    best = errors.iloc[1:].idxmin()
    own = {"best": best, "ratio": errors["seatline"] / errors[best], "held": rows["held"].mean()}
    return pd.Series({**errors, **own, "bias": rows["seatline"].sum() / rows["actual"].sum() - 1})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("path", type=Path)
    parser.add_argument("--every", type=int, default=14, help="days between origins")
    options, targets = parser.parse_args(), {}
    with ProcessPoolExecutor() as pool:
        results = {
            each.__name__: pool.submit(each, options.path, options.every) for each in (resort, booking_curves)
        }
    for name, result in results.items():
        rows = result.result().reset_index(drop=True)
        parts = {
            f"{span.left}-{span.right - 1} days": own
            for span, own in rows.groupby(pd.cut(rows["lead"], LEADS))
        }
        if rows["has_year"].any():
            parts |= {"first year": rows[~rows["has_year"]], "second year": rows[rows["has_year"]]}
        table = {label: figures(own) for label, own in (parts | {"all": rows}).items()}
        print_table(
            f"{name}: {len(rows):,} leg totals",
            ["Lead time", "Error", "Best plain forecast", "Its error", "Ratio", "Bias", "80% interval holds"],
            (
                [
                    label,
                    f"{x.seatline:.1f}",
                    x.best,
                    f"{x[x.best]:.1f}",
                    f"{x.ratio:.2f}",
                    f"{x.bias:+.1%}",
                    f"{x.held:.0%}",
                ]
                for label, x in table.items()
            ),
        )
        own = table["all"]
        targets[f"{name}: error no more than the best plain forecast's: {own.ratio:.2f}"] = own.ratio <= 1
        targets[f"{name}: bias within 10%: {own.bias:+.1%}"] = abs(own.bias) <= 0.1
        targets[f"{name}: the interval holds 72-88%: {own.held:.0%}"] = 0.72 <= own.held <= 0.88
    return print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
