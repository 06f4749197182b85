import numpy as np
import pytest
from scipy import integrate, stats

from optimizer import Demand, continuous_protection_levels, continuous_seats_held

NORMAL = [Demand.normal(m, sd**2) for m, sd in [(17.3, 5.8), (45.1, 15.0), (39.6, 13.2), (34.0, 11.3)]]
FARES = [1050, 950, 699, 520]


def test_two_classes_follow_littlewoods_rule():
    expected = stats.norm.isf(567 / 1050, 17.3, 5.8)
    assert continuous_seats_held([1050, 567], NORMAL[:2]) == pytest.approx([expected], abs=1e-6)


@pytest.mark.parametrize("variance", [20, 300])
def test_gamma_levels_solve_eq_9_by_quadrature(variance):
    demands = [Demand.gamma(10, 30), Demand.gamma(12, variance), Demand.gamma(5, 5)]
    one, two = stats.gamma(10 / 3, scale=3), stats.gamma(144 / variance, scale=variance / 12)
    y1, y2 = continuous_seats_held([400, 250, 100], demands)
    both = one.sf(y2) + integrate.quad(lambda x: one.pdf(x) * two.sf(y2 - x), y1, y2)[0]
    assert [400 * one.sf(y1), 400 * both] == pytest.approx([250, 100], rel=1e-5)


def test_levels_solve_eq_9_in_simulation_down_to_the_lowest_fare():
    draws = np.random.default_rng(2).normal([17.3, 45.1, 39.6], [5.8, 15.0, 13.2], (500_000, 3)).clip(0)
    is_full = np.logical_and.accumulate(draws.cumsum(axis=1) > continuous_seats_held(FARES, NORMAL), axis=1)
    assert is_full.mean(axis=0) == pytest.approx(np.divide(FARES[1:], FARES[0]), abs=0.003)


def test_levels_round_to_those_for_whole_seats():
    assert continuous_seats_held(FARES, NORMAL).round().tolist() == [10, 54, 98]


def test_levels_are_cut_off_at_the_seats():
    y1, y2, y3 = continuous_seats_held(FARES, NORMAL)
    assert continuous_protection_levels(FARES, NORMAL, 60) == pytest.approx([y1, y2 - y1, 60 - y2, 0])
    assert continuous_protection_levels(FARES, NORMAL, 120)[-1] == pytest.approx(120 - y3)


def test_equal_fares_act_as_one_class():
    demands = [Demand.gamma(6, 12), Demand.gamma(10, 20), Demand.gamma(5, 5)]
    pooled = stats.gamma.isf(0.3, 8, scale=2)
    assert continuous_seats_held([100, 100, 30], demands) == pytest.approx([0, pooled], abs=1e-5)


def test_one_class_no_demand_and_certain_demand():
    assert continuous_protection_levels([100], NORMAL[:1], 7.5).tolist() == [7.5]
    demands = [Demand.normal(0, 0), Demand.normal(8.25, 0), NORMAL[0]]
    assert continuous_seats_held([100, 80, 30], demands) == pytest.approx([0, 8.25], abs=1e-3)
    assert continuous_seats_held([100, 99], [Demand.normal(1, 25), NORMAL[0]]).tolist() == [0]


def test_counts_and_free_seats_are_errors():
    with pytest.raises(ValueError, match="needs normal or gamma"):
        continuous_seats_held([100, 50], [Demand.poisson(3)] * 2)
    with pytest.raises(ValueError, match=r"fares\[1\] is 0"):
        continuous_seats_held([100, 0], NORMAL[:2])
