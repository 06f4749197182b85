"""The forecast's scores in a few sentences."""

import numpy as np

from pipeline.evaluation.accuracy import ALL, Accuracy

_A_TIE = 0.03  # a few weeks of departures cannot tell errors apart that are this close


def verdict_on(scores: Accuracy) -> list[str]:
    """Over all reading dates. Errors are in seats: what they cost in money takes a backtest."""
    found, legs, classes = (
        [],
        scores.legs,
        scores.table[scores.table["fare_class"] == ALL].dropna(subset="bias"),
    )
    if len(legs):
        error, *plain = np.average(legs[["error", "error_pickup", "error_last_year"]], 0, legs["count"])
        gap = error / max(min(plain), 1e-9) - 1
        judged = (
            "about as good as"
            if abs(gap) < _A_TIE
            else f"{abs(gap):.0%} {'worse' if gap > 0 else 'better'} than"
        )
        found.append(
            f"The forecast was {judged} the best plain one: a leg's demand was off by {error:.1f} seats on "
            f"average, against {min(plain):.1f}."
        )
    if len(classes):
        forecast, sold, held = np.average(
            classes[["mean_forecast", "mean_actual", "coverage_80"]], 0, classes["count"]
        )
        level = (
            f"was {abs(forecast / sold - 1):.0%} {'above' if forecast > sold else 'below'} their sales"
            if sold
            else "met no sale"
        )
        found.append(
            f"For classes that stayed open it {level}, and its 80% interval held {held:.0%} of the time."
        )
    return found
