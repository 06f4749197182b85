"""Slow, plain solutions built on SciPy, sharing no code with the optimiser."""

import numpy as np
from scipy import stats
from scipy.optimize import linprog


def tail(demand, seats):
    """P(X > d) for d = 0..seats."""
    d, mean, variance = np.arange(seats + 1), demand.mean, demand.variance
    if mean == 0:
        return np.zeros(seats + 1)
    if demand.distribution == "normal":
        return stats.norm.sf(d + 0.5, mean, variance**0.5)
    if demand.distribution == "gamma":
        return stats.gamma.sf(d + 0.5, mean**2 / variance, scale=variance / mean)
    if variance == mean:
        return stats.poisson.sf(d, mean)
    return stats.nbinom.sf(d, mean**2 / (variance - mean), mean / variance)


def capped_pmf(demand, seats):
    """The distribution of min(X, seats)."""
    return -np.diff(np.concatenate([[1], tail(demand, seats)[:-1], [0]]))


def curve(fares, demands, seats):
    """R(0..seats) by Bellman's equation, trying every number of sales: no protection levels assumed."""
    x = np.arange(seats + 1)
    value, kept = np.zeros(seats + 1), x[:, None] - x
    for fare, demand in zip(fares, demands, strict=True):
        selling = np.where(kept >= 0, fare * x + value[kept], -np.inf)
        value = np.maximum.accumulate(selling, axis=1) @ capped_pmf(demand, seats)
    return value


def lp_optimum(capacity, curves):
    """Eqs 15-17 as a linear programme with a variable for each OD and seat."""
    values = np.concatenate([np.diff(revenue) for revenue in curves.values()])
    spans = np.repeat(list(curves), [len(revenue) - 1 for revenue in curves.values()], axis=0)
    legs = np.arange(len(capacity))[:, None]
    uses = (spans[:, 0] <= legs) & (legs <= spans[:, 1])
    options = {"dual_feasibility_tolerance": 1e-10}
    return -linprog(-values, uses.astype(float), capacity, bounds=(0, 1), options=options).fun


def sell(fares, requests, limits):
    """Revenue of each row of requests[trial, class], with the cheapest class booking first."""
    sold, revenue = np.zeros(len(requests)), np.zeros(len(requests))
    for k in reversed(range(len(fares))):
        sales = np.minimum(requests[:, k], limits[k] - sold)
        sold += sales
        revenue += fares[k] * sales
    return revenue
