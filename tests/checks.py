"""An independent check of published limits, from the views alone: SciPy's distributions and HiGHS."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.user import KEY, view


def _sell(values, row, most):
    """Expected revenue with x seats when this class books first and takes at most most[x]."""
    seats = np.arange(len(values))
    if row.variance > row.mean:
        demand = stats.nbinom(row.mean**2 / (row.variance - row.mean), row.mean / row.variance)
    else:
        demand = stats.poisson(row.mean)
    exactly, at_least = demand.pmf(seats), demand.sf(seats - 1)
    result = np.empty(len(values))
    for x in seats:
        outcome = row.fare * seats[: x + 1] + values[x::-1]
        by_limit = np.r_[0, np.cumsum(exactly[: x + 1] * outcome)[:-1]] + at_least[: x + 1] * outcome
        result[x] = by_limit.max() if most is None else by_limit[most[x]]
    return result


def _od_revenue(classes, seats):
    """The best revenue for 0..seats, and the revenue of the published limits."""
    allocation = classes.od_allocation.iloc[0]
    best, given = np.zeros(seats + 1), np.zeros(allocation + 1)
    for row in classes.sort_values(["fare", "fare_class"], ascending=[False, True]).itertuples():
        best = _sell(best, row, None)
        given = _sell(given, row, np.maximum(np.arange(allocation + 1) - allocation + row.booking_limit, 0))
    return best, given[-1]


def assert_optimal_within_seats_left(url):
    """For flights that do not come back to an airport."""
    moment = ["flight", "departure_date", "cabin", "as_of_date"]
    limits = view(url, "published_limits").merge(
        view(url, "demand_forecasts", "run_kind = 'run'"), on=[*KEY, "as_of_date"]
    )
    all_legs = view(url, "leg_history", "run_kind = 'run'").groupby(moment)
    assert len(limits)
    for key, rows in limits.groupby(moment):
        legs = all_legs.get_group(key).sort_values("leg")
        left = legs.seats_left.to_numpy()
        gains, columns, earned, used = [], [], 0.0, np.zeros(len(legs))
        for (origin, destination), classes in rows.groupby(["origin", "destination"]):
            first, last = list(legs.origin).index(origin), list(legs.destination).index(destination)
            uses = (first <= np.arange(len(legs))) & (np.arange(len(legs)) <= last)
            best, given = _od_revenue(classes, left[uses].min())
            gains += list(np.diff(best))
            columns += [uses] * (len(best) - 1)
            earned += given
            used += uses * classes.od_allocation.iloc[0]
            assert classes.protection_level.sum() == classes.od_allocation.iloc[0]
        assert (used <= left).all()
        if gains:
            lp = optimize.linprog(-np.array(gains), np.array(columns, float).T, left, bounds=(0, 1))
            assert earned == pytest.approx(-lp.fun, rel=1e-7)
