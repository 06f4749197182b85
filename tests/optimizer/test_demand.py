import numpy as np
import pytest

from optimizer import DISTRIBUTIONS, Demand
from tests.optimizer import reference

SPREADS = [(1e-6, 3), (0.02, 40), (0.7, 1.5), (12.5, 1.001), (40, 3), (3, 900), (900, 1.1), (5000, 2)]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize(("mean", "dispersion"), SPREADS)
@pytest.mark.parametrize("seats", [0, 25, 100, 6000])
def test_probabilities_match_scipy_far_into_the_tail(distribution, mean, dispersion, seats):
    demand = Demand(distribution, mean, mean if distribution == "poisson" else mean * dispersion)
    pmf, tail = demand.probabilities(seats)
    expected = reference.tail(demand, seats)
    np.testing.assert_allclose(tail, expected, rtol=1e-8, atol=5e-16)
    np.testing.assert_allclose(pmf, -np.diff(expected, prepend=1), atol=1e-10)


@pytest.mark.parametrize("variance", [1.0, 0.2])
def test_narrow_gamma_on_both_sides_of_the_switch_to_an_approximation(variance):
    demand = Demand.gamma(900.3, variance)
    np.testing.assert_allclose(demand.probabilities(1000)[1], reference.tail(demand, 1000), atol=1e-8)


@pytest.mark.parametrize("excess", [0, 1e-13, -1e-13])
def test_negative_binomial_without_extra_variance_is_poisson(excess):
    near = Demand.negative_binomial(30, 30 + excess).probabilities(80)
    np.testing.assert_allclose(near, Demand.poisson(30).probabilities(80), atol=1e-13)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS[1:])
def test_mean_zero_is_no_demand_whatever_the_variance(distribution):
    assert np.array_equal(Demand(distribution, 0, 4).probabilities(2), [[1, 0, 0], [0, 0, 0]])


@pytest.mark.parametrize("distribution", ["normal", "gamma"])
@pytest.mark.parametrize("variance", [0, 1e-9, 5e-324])
def test_demand_without_spread_is_the_nearest_seat(distribution, variance):
    assert Demand(distribution, 2.6, variance).probabilities(4)[0].tolist() == [0, 0, 0, 1, 0]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS[1:])
def test_extreme_theta_still_gives_probabilities(distribution):
    sizes = [5e-324, 1e-200, 1e-20, 1.0, 1e20, 1e100]
    for mean in sizes:
        for variance in sizes:
            if variance >= mean or distribution != "negative_binomial":
                pmf, tail = Demand(distribution, mean, variance).probabilities(20)
                assert min(pmf.min(), tail.min()) >= 0, (mean, variance)
                assert pmf.sum() + tail[-1] == pytest.approx(1), (mean, variance)


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        (("normal", np.nan, 1), "mean is nan"),
        (("normal", -1, 1), "mean is -1"),
        (("gamma", 1, np.inf), "variance is inf"),
        (("negative_binomial", 5, 4), "at least its mean"),
        (("poisson", 5, 9), "variance is its mean"),
        (("weibull", 5, 9), "must be one of poisson"),
    ],
)
def test_impossible_theta_is_an_error(theta, message):
    with pytest.raises(ValueError, match=message):
        Demand(*theta)
