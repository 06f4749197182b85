"""Floors and caps, against enumeration of every nested set of limits under eq 2."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from optimizer import Demand, bounded_limits, expected_revenue, seat_values, solve_departures

# A-B, B-C and A-C, in three classes each, dearest first
FIRST, LAST = np.repeat([0, 1, 0], 3), np.repeat([0, 1, 1], 3)
NO_CAP = 99


def problem(seed):
    random = np.random.default_rng(seed)
    fares = -np.sort(-random.uniform(50, 400, (3, 3))) * [[1], [1], [1.6]]
    mean = random.uniform(0.2, 4, 9)
    return random.integers(4, 8, 2), fares.ravel(), mean, mean * (1 + mean * random.uniform(0, 0.5, 9))


def revenue(fares, mean, variance, limits):
    return expected_revenue(fares, list(map(Demand.negative_binomial, mean, variance)), limits)


@pytest.mark.parametrize("seed", range(40))
def test_bounded_limits_are_the_best_within_their_bounds(seed):
    seats, *theta = problem(seed)
    random = np.random.default_rng(1000 + seed)
    floor = (random.random(9) < 0.25) * random.integers(1, 3, 9)
    needed = np.maximum.accumulate(floor.reshape(3, 3)[:, ::-1], axis=1)[:, ::-1].ravel()
    cap = np.where(random.random(9) < 0.3, needed + random.integers(0, 3, 9), NO_CAP)
    ods, best = [slice(n, n + 3) for n in (0, 3, 6)], [{}, {}, {}]
    for od, by_seats in zip(ods, best, strict=True):
        for limits in combinations_with_replacement(range(7, -1, -1), 3):
            if (floor[od] <= limits).all() and (limits <= cap[od]).all():
                earned = revenue(*(each[od] for each in theta), limits)
                by_seats[limits[0]] = max(by_seats.get(limits[0], 0), earned)
    optimum = max(
        best[0][a] + best[1][b] + best[2][c]
        for a, b, c in product(*best)
        if a + c <= seats[0] and b + c <= seats[1]
    )
    solved = bounded_limits(seats, FIRST, LAST, *theta, floor, cap)
    limits = solved.booking_limit
    assert ((floor <= limits) & (limits <= cap)).all()
    assert (limits[[0, 3]] + limits[6] <= seats).all()
    assert sum(revenue(*(x[od] for x in theta), limits[od]) for od in ods) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_without_bounds_it_is_the_usual_solve(seed):
    seats, fares, mean, variance = problem(seed)
    theta, seats = (fares, 8 * mean, 8 * variance), 9 * seats
    usual = solve_departures(seats[None], FIRST, LAST, *(each[None] for each in theta))
    solved = bounded_limits(seats, FIRST, LAST, *theta, np.zeros(9), np.full(9, NO_CAP))
    assert list(solved.booking_limit) == list(usual.booking_limit[0])
    assert list(solved.protection_level) == list(usual.protection_level[0])


def test_bounds_that_cannot_hold_are_errors():
    _, *theta = problem(0)
    none, high = np.zeros(9, int), np.full(9, NO_CAP)
    with pytest.raises(ValueError, match="above a cap"):
        bounded_limits([9, 9], FIRST, LAST, *theta, [0, 0, 3, *none[3:]], [9, 2, *high[2:]])
    with pytest.raises(ValueError, match="less than the floors"):
        bounded_limits([5, 9], FIRST, LAST, *theta, [3, 0, 0, 0, 0, 0, 0, 0, 3], high)


def test_a_seats_value_is_what_dearer_classes_lose_without_it():
    fares, mean, limits = np.array([300, 200, 90]), np.array([3, 4, 6]), np.array([9, 7, 2])
    next_seat, refused = seat_values(fares, list(map(Demand.poisson, mean)), limits)
    for k in (1, 2):
        dearer = [
            revenue(fares[:k], mean[:k], mean[:k], np.maximum(limits[:k] - sold, 0)) for sold in range(9)
        ]
        assert [next_seat[k], refused[k]] == pytest.approx(-np.diff(dearer)[[0, limits[k]]])
