"""The scores against sums over SciPy's distributions, and against simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from forecasting.scoring import central_interval, coverage, crps


def distribution(mean, ratio):
    return stats.poisson(mean) if ratio == 1 else stats.nbinom(mean / (ratio - 1), 1 / ratio)


MEANS = st.floats(-6, 3.5).map(lambda power: 10**power)
RATIOS = st.just(1) | st.floats(-6, 2.5).map(lambda power: 1 + 10**power)


@given(MEANS, RATIOS, st.floats(0, 2), st.integers(0, 5))
def test_crps_is_the_sum_of_squared_differences(mean, ratio, times, more):
    actual, forecast = int(mean * times) + more, distribution(mean, ratio)
    counts = np.arange(actual + 3 * mean + 40 * ratio)
    expected = ((forecast.cdf(counts) - (counts >= actual)) ** 2).sum()
    assert crps(mean, mean * ratio, actual) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@given(MEANS, RATIOS)
def test_the_interval_has_scipys_quantiles(mean, ratio):
    assert list(central_interval(mean, mean * ratio)) == distribution(mean, ratio).ppf([0.1, 0.9]).tolist()


@pytest.mark.parametrize("level", [0.5, 0.8])
@pytest.mark.parametrize(("mean", "ratio"), [(0.01, 1), (0.3, 4), (7, 1), (120, 9)])
def test_a_true_forecast_is_covered_at_its_level(mean, ratio, level):
    counts = np.arange(1000)
    chances = distribution(mean, ratio).pmf(counts)
    assert chances @ coverage(mean, mean * ratio, counts, level) == pytest.approx(level)


def test_coverage_of_too_narrow_a_forecast_matches_a_randomised_transform():
    random, forecast = np.random.default_rng(0), stats.poisson(3)
    actual = distribution(3, 4).rvs(50_000, random_state=random)
    transform = forecast.cdf(actual - 1) + random.random(len(actual)) * forecast.pmf(actual)
    assert coverage(3, 3, actual).mean() == pytest.approx((abs(transform - 0.5) < 0.4).mean(), abs=0.005)


def test_a_forecast_of_nothing_scores_its_absolute_error():
    assert crps(0, 0, [0, 4]).tolist() == [0, 4]
    assert coverage(0, 0, [0, 4]) == pytest.approx([0.8, 0])


def test_arguments_broadcast_over_both_distributions():
    together = crps([[2], [3]], [3, 5], 1)
    assert together == pytest.approx(np.array([[crps(m, v, 1) for v in (3, 5)] for m in (2, 3)]))
    assert crps([], [], []).shape == coverage([], [], []).shape == (0,)


@pytest.mark.parametrize("score", [crps, coverage])
@pytest.mark.parametrize(
    "case", [(2, 1, 0), (-1, 1, 0), (np.nan, 1, 0), (1, np.inf, 0), (1, 1, -1), (1, 1, 0.5)]
)
def test_what_is_no_forecast_of_a_count_is_refused(score, case):
    with pytest.raises(ValueError, match="every"):
        score(*case)
