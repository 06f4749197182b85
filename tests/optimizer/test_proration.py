"""Prorated bid prices, against values worked out in exact fractions and against the full programme."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimizer import network_limits, prorated_prices
from optimizer.network import Products, Programmes, bucket_of

# Legs A-H, H-B and H-C. Products A-H, H-B, H-C, A-B dear, A-B cheap and A-C.
SEATS, FARES = [2, 2, 1], np.array([100, 120, 80, 260, 130, 150])
USES = np.array([[1, 0, 0, 1, 1, 1], [0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 0, 1]])
CHANCE = np.repeat([[0.1, 0.1, 0.2, 0, 0.4, 0.1], [0.2, 0.2, 0.1, 0.2, 0, 0.2]], 3, axis=0)


def revenue(seats, uses, fares, chance, tables=None):
    """Over every state of the network: the optimum, or what selling by these prices earns."""

    @cache
    def value(t, left):
        if t == len(chance):
            return 0.0
        total = stay = value(t + 1, left)
        for j, legs in enumerate(uses.T):
            if (after := np.array(left) - legs).min() >= 0:
                gain = fares[j] + value(t + 1, tuple(after)) - stay
                price = (
                    fares[j] - gain
                    if tables is None
                    else sum(tables[n][t, left[n] - 1] for n in np.flatnonzero(legs))
                )
                total += chance[t, j] * gain * (fares[j] >= price)
        return total

    return value(0, tuple(seats))


@pytest.mark.parametrize(
    ("rounds", "shares", "prices", "total", "earned"),
    [
        (1, [118.1819, 59.0910, 83.3332], [76.7279, 73.7739, 65.6650], 419.3441, 369.0634),
        (2, [132.5516, 66.2758, 80.8269], [77.8877, 67.6490, 66.5904], 414.7460, 369.4134),
        (3, [139.1455, 69.5728, 80.8644], [79.1894, 65.0724, 66.5766], 413.7777, 372.0493),
    ],
)
def test_each_round_of_the_three_leg_example(rounds, shares, prices, total, earned):
    solved = prorated_prices(SEATS, USES, FARES, CHANCE, rounds=rounds, displacement=0)
    assert solved.splits[1:4] == pytest.approx(shares, abs=1e-4)
    assert solved.leg_prices == pytest.approx(prices, abs=1e-4)
    assert solved.values.sum() == pytest.approx(total, abs=1e-4)
    assert revenue(SEATS, USES, FARES, CHANCE, solved.tables) == pytest.approx(earned, abs=1e-4)


def test_the_last_round_is_halfway_to_the_fare_less_the_other_legs_prices():
    solved = prorated_prices(SEATS, USES, FARES, CHANCE)
    less_others = np.array([260 - 67.6490, 130 - 67.6490, 150 - 66.5904]) - 0.001
    assert solved.splits[1:4] == pytest.approx(
        (less_others + np.array([139.1455, 69.5728, 80.8644])) / 2, abs=1e-3
    )
    assert revenue(SEATS, USES, FARES, CHANCE) == pytest.approx(375.06236)
    assert revenue(SEATS, USES, FARES, CHANCE, solved.tables) > 369


@given(st.integers(0, 10**6))
def test_prorated_values_bound_the_optimum_on_any_network(seed):
    random = np.random.default_rng(seed)
    seats, uses = (
        random.integers(0, 3, 3),
        np.eye(3, 6, dtype=int)
        | (random.random((3, 6)) < 0.4)
        | (np.arange(3)[:, None] == 0) & (np.arange(6) > 2),
    )
    fares, chance = random.uniform(10, 300, 6), random.dirichlet(np.ones(7), 4)[:, :6]
    solved, best = (
        prorated_prices(seats, uses, fares, chance, displacement=0),
        revenue(seats, uses, fares, chance),
    )
    assert revenue(seats, uses, fares, chance, solved.tables) - 1e-9 <= best <= solved.values.sum() + 1e-9


def test_flights_that_trade_prices_find_what_one_solve_of_both_does():
    """Two legs as one flight, and as two that know only each other's price."""
    fares, demand = (
        np.array([300.0, 100, 250, 90, 380, 150]),
        np.random.default_rng(0).uniform(0.2, 2, (8, 6)),
    )
    first, last = np.array([0, 0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 1, 1])
    seats, variance, uses = np.array([20, 30]), 2 * demand.sum(axis=0), np.array([first == 0, last == 1])

    def tables(legs, elsewhere, **options):
        own = uses[legs].any(axis=0)
        products = Products(
            uses[legs][:, own],
            fares[None, None, own],
            demand[None, :, own],
            variance[None, own],
            (elsewhere * (first < last))[None, own],
        )
        return Programmes(seats[None, legs], 0 * seats[None, legs], np.zeros(1), products).tables(**options)[
            0
        ]

    prices = [300.0, 250.0]
    for _ in range(3):
        apart = [tables([n], prices[1 - n] + 0.001, start=[[prices[n]]], is_last=False)[0] for n in (0, 1)]
        prices = [table[-1] for table in apart]
    assert np.concatenate(apart) == pytest.approx(np.concatenate(tables([0, 1], 0.0)))
    assert 90 < prices[0] < 300


def test_many_thin_products_count_as_much_as_one_thick_one():
    thick = network_limits([10], [0, 0], [0, 0], [300, 100], [[0, 20], [8, 0]], [8, 20])
    daily = np.block([[np.zeros(4000), 20], [np.full(4000, 0.002), 0]])
    thin = network_limits([10], [0] * 4001, [0] * 4001, [300] * 4000 + [100], daily, daily.sum(axis=0))
    assert thin.bid_prices[0] == pytest.approx(thick.bid_prices[0], rel=1e-6)


def test_buckets_have_geometric_bounds_around_the_lowest_local_fare():
    assert bucket_of(np.array([331, 329, 123, 121, 46, 44, -5.0]), 100).tolist() == [0, 1, 3, 4, 6, 7, 7]
