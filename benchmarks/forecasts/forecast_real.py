"""Leg totals against real sales, by rolling origin, at every lead time up to 330 days.

Run: python -m benchmarks.forecasts.forecast_real [--data FOLDER]

seatline's origins start after eight flown weeks. `leg_sales` has the plain forecasts, and `boosted` the
boosted one. The trains are one class here, so the forecasts know nothing of their prices.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.forecasts.boosted import boosted
from benchmarks.forecasts.leg_sales import PLAIN
from benchmarks.forecasts.real_data import DATA_SETS, HELD_OUT, TITLES, rolling_origins
from benchmarks.options import parser_for
from benchmarks.report import print_table, print_targets, publish

LEADS = pd.IntervalIndex.from_breaks([0, 4, 8, 29, 91, 181, 331], closed="left")


def measure(data: Path, name: str) -> pd.DataFrame:
    rows = rolling_origins(data, name)
    return rows.assign(boosted=boosted(rows)).dropna(subset="seatline")


def figures(rows: pd.DataFrame) -> pd.Series:
    """Mean absolute errors, and seatline's over that of the plain forecast that did best on these rows."""
    errors = rows[["seatline", "boosted", *PLAIN]].sub(rows["actual"], axis=0).abs().mean()
    best = errors[PLAIN].min()
    own = {"plain": best, "ratio": errors["seatline"] / best, "held": rows["held"].mean()}
    return pd.Series({**errors, **own, "bias": rows["seatline"].sum() / rows["actual"].sum() - 1})


def _cells(x: pd.Series) -> list[str]:
    errors = (f"{error:.1f}" for error in (x.seatline, x.plain, x.boosted))
    return [*errors, f"{x.ratio:.2f}", f"{x.bias:+.1%}", f"{x.held:.0%}"]


def main() -> int:
    parser = parser_for(__doc__, has_data=True)
    with ProcessPoolExecutor() as pool:
        results, targets = list(pool.map(partial(measure, parser.parse_args().data), DATA_SETS)), {}
    summary = []
    for name, rows in zip(DATA_SETS, results, strict=True):
        by_lead = rows.groupby(pd.cut(rows["lead"], LEADS))
        table = {f"{span.left}-{span.right - 1} days": figures(own) for span, own in by_lead}
        worst, late = max(each.ratio for each in table.values()), table["0-3 days"].bias
        held_out = rows[rows["departure_date"] >= HELD_OUT[name]]
        table["all"], table[f"from {HELD_OUT[name]}"] = figures(rows), figures(held_out)
        table["of those, 0-3 days"] = figures(held_out[held_out["lead"] < 4])
        print_table(
            f"{name}: {len(rows):,} leg totals",
            [
                "Lead time",
                "seatline",
                "Best plain",
                "LightGBM",
                "Ratio to plain",
                "Bias",
                "80% interval holds",
            ],
            ([label, *_cells(each)] for label, each in table.items()),
        )
        shown = {"all": table["all"], "0-3": table["0-3 days"], "all, held out": figures(held_out)}
        for n, (label, x) in enumerate(shown.items()):
            summary.append(
                [TITLES[name] * (n == 0), label, *_cells(x)[:3], f"{x.bias:+.0%}", f"{x.held:.0%}"]
            )
        own = table["all"]
        targets[f"{name}: no worse than the best plain forecast at any lead time: {worst:.2f}"] = worst <= 1
        targets[f"{name}: bias within 10%: {own.bias:+.1%}"] = abs(own.bias) <= 0.1
        targets[f"{name}: the last four days' bias within 10%: {late:+.1%}"] = abs(late) <= 0.1
        targets[f"{name}: the interval holds 72-88%: {own.held:.0%}"] = 0.72 <= own.held <= 0.88
    header = ["Data", "Days out", "seatline", "Best plain", "LightGBM", "Bias", "80% interval holds"]
    publish("forecast-real", header, summary)
    return print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
