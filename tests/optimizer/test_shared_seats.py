"""Bid prices against the exact dynamic programme, and EMSR-b against published values."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from optimizer import (
    bid_price_tables,
    emsrb_limits,
    emsrb_seats_held,
    lp_bound,
    network_limits,
    solve_network,
)

TRIANGLE = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1]]).repeat(2, axis=1)


def exact_value(uses, fares, chance, tables=None):
    """V(t, seats) over every state: of the best policy, or of selling by these bid prices."""

    @cache
    def value(t, seats):
        if t == len(chance):
            return 0.0
        total = refusing = value(t + 1, seats)
        for j, fare in enumerate(fares):
            if min(after := tuple(seats - uses[:, j])) >= 0:
                gain = fare + value(t + 1, after) - refusing
                price = tables and sum(tables[leg][t, seats[leg] - 1] for leg in np.flatnonzero(uses[:, j]))
                total += chance[t, j] * gain * (gain > 0 if tables is None else fare >= price)
        return total

    return value


def random_network(seed, uses):
    random = np.random.default_rng(seed)
    fares = random.uniform(20, 200, uses.shape[1]) * np.sqrt(uses.sum(axis=0))
    return fares, random.dirichlet(np.ones(uses.shape[1] + 1), 14)[:, 1:]


def test_one_leg_is_solved_exactly():
    uses = np.ones((1, 4), int)
    fares, chance = random_network(0, uses)
    value, solved = exact_value(uses, fares, chance), solve_network([6], uses, fares, chance)
    expected = [[value(t + 1, (x,)) - value(t + 1, (x - 1,)) for x in range(1, 7)] for t in range(14)]
    assert solved.tables[0] == pytest.approx(np.array(expected))
    assert solved.upper_bound == pytest.approx(value(0, (6,)))


@pytest.mark.parametrize("seats", [(3, 4, 2), (5, 5, 5), (0, 3, 3), (1, 20, 1)])
def test_a_network_that_is_no_line_earns_nearly_the_optimum_which_lies_under_both_bounds(seats):
    fares, chance = random_network(sum(seats), TRIANGLE)
    tables = bid_price_tables(seats, TRIANGLE, fares, chance)
    assert [table.shape for table in tables] == [(14, x) for x in seats]
    best, earned = (exact_value(TRIANGLE, fares, chance, t)(0, seats) for t in (None, tables))
    bound = solve_network(seats, TRIANGLE, fares, chance).upper_bound
    assert 0.97 * best <= earned <= best <= bound <= lp_bound(seats, TRIANGLE, fares, chance)


def test_the_lp_bound_of_a_case_worked_by_hand():
    # Two through seats at 150 give way to one pair of locals at 100 each.
    assert lp_bound([2, 2], [[1, 0, 1], [0, 1, 1]], [100, 100, 150], [[0.2, 0.2, 0.6]] * 5) == pytest.approx(
        350
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1], [[1]], [np.nan], [[0.5]]), "fares"),
        (([-1], [[1]], [1], [[0.5]]), "capacity"),
        (([1], [[1, 1]], [1, 1], [[0.7, 0.7]]), "at most one request"),
        (([1], [[0]], [1], [[0.5]]), "some leg"),
        (([1, 1], [[1]], [1], [[0.5]]), r"\[L, J\]"),
    ],
)
def test_bad_networks_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bid_price_tables(*arguments)


def test_emsrb_gives_talluri_and_van_ryzins_levels():
    held = emsrb_seats_held([1050, 567, 534, 520], [17.3, 45.1, 39.6, 34], np.square([5.8, 15, 13.2, 11.3]))
    assert held == pytest.approx([16.7, 50.9, 83.1], abs=0.1)


def test_emsrb_gives_the_levels_of_fiig_et_al():
    mean, variance = [31.2, 10.9, 14.8, 19.9, 26.9, 36.3], np.square([11.2, 6.6, 7.7, 8.9, 10.4, 12])
    solved = emsrb_limits([150], [0] * 6, [0] * 6, range(1200, 0, -200), mean, variance, list("ABCDEF"))
    assert list(150 - solved.booking_limit) == [0, 20, 35, 54, 80, 117]


def test_emsrb_prorates_a_through_fare_by_the_local_fares():
    # On the first leg, the through fare of 400 counts 100 against the local 300: Littlewood at 1/3.
    solved = emsrb_limits(
        [50, 500], [0, 1, 0], [0, 1, 1], [300, 900, 400], [30, 1, 40], [36, 1, 40], list("YYQ")
    )
    assert solved.booking_limit[2] == 50 - round(stats.norm.isf(1 / 3, 30, 6))


@pytest.mark.parametrize("variance", [30, 90])
def test_network_protects_as_littlewood_does_when_the_cheap_class_books_first(variance):
    solved = network_limits([60], [0, 0], [0, 0], [500, 100], [[0, 1e-3], [30, 0]], [variance, 1e-3])
    demand = stats.poisson(30) if variance == 30 else stats.nbinom(15, 1 / 3)
    assert solved.protection_level[0] == pytest.approx(demand.isf(0.2), abs=1)


def test_a_seat_is_worth_more_when_the_cheap_class_can_fill_it_last():
    def price(daily):
        return network_limits([60], [0, 0], [0, 0], [500, 100], daily, [30, 90]).bid_prices[0][-1]

    assert price([[30, 0], [0, 90]]) > price([[0, 90], [30, 0]])


@given(data=st.data(), seats=st.lists(st.integers(0, 40), min_size=1, max_size=4))
def test_limits_are_nested_and_within_the_seats_left(data, seats):
    leg = st.integers(0, len(seats) - 1)
    product = st.tuples(leg, leg, st.sampled_from([0, 50, 50, 120, 900]), st.sampled_from([0, 1e-6, 3, 500]))
    one, other, fares, mean = np.array(data.draw(st.lists(product, min_size=1, max_size=8))).T
    first, last = np.minimum(one, other).astype(int), np.maximum(one, other).astype(int)
    room = [min(seats[a : b + 1]) for a, b in zip(first, last, strict=True)]
    for solved in (
        network_limits(seats, first, last, fares, [mean / 2, mean / 2], 3 * mean),
        emsrb_limits(seats, first, last, fares, mean, 3 * mean, fares.astype(str)),
    ):
        limit = solved.booking_limit
        assert ((limit >= 0) & (limit <= room)).all()
        assert np.isfinite(solved.leg_prices).all()
        for j in range(len(fares)):
            same = (first == first[j]) & (last == last[j])
            assert (limit[same & (fares > fares[j])] >= limit[j]).all()
            assert solved.protection_level[same].sum() == solved.od_allocation[j] == limit[same].max()


def test_seats_that_will_be_freed_lower_the_prices_but_are_not_offered():
    demand = [0, 0], [0, 0], [300, 100], np.full((10, 2), 1.0), [10, 10]
    with_returns, roomier = network_limits([8], *demand, returning=[9]), network_limits([17], *demand)
    assert list(with_returns.bid_prices[0]) == list(roomier.bid_prices[0][9:])
    assert list(with_returns.booking_limit) == [8, roomier.booking_limit[1]]
    assert network_limits([8], *demand).booking_limit[1] == 0 < with_returns.booking_limit[1]
