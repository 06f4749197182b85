import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from optimizer import authorized_capacity, expected_denied


@pytest.mark.parametrize(
    ("rate", "by_service", "at_cost_2", "at_cost_4"),
    [(0.80, 177, 189, 184), (0.85, 168, 177, 173), (0.90, 161, 167, 164)],
)
def test_the_textbook_aircraft_of_150_seats(rate, by_service, at_cost_2, at_cost_4):
    assert authorized_capacity(150, rate, 1, [2, 4], max_overbooking=1).tolist() == [at_cost_2, at_cost_4]
    assert authorized_capacity(150, rate, 1, 0.01, max_overbooking=1, max_denied_rate=0.001) == by_service


@given(st.integers(0, 60), st.floats(0.5, 0.999), st.floats(1.1, 20), st.floats(0, 1))
def test_it_is_the_best_number_of_bookings_under_the_ceiling(seats, rate, cost, ceiling):
    held = np.arange(seats, int(seats * (1 + ceiling) + 1e-9) + 1)
    came = np.arange(held[-1] + 1)
    denied = stats.binom.pmf(came, held[:, None], rate) @ np.maximum(came - seats, 0)
    assert expected_denied(held, seats, rate) == pytest.approx(denied, abs=1e-9)
    found = authorized_capacity(seats, rate, 1, cost, max_overbooking=ceiling)
    assert (held - cost * denied)[found - seats] == pytest.approx((held - cost * denied).max())


def test_couples_are_denied_as_a_simulation_of_couples_says():
    came = 2 * np.random.default_rng(0).binomial(55, 0.9, 400_000)
    assert expected_denied(110, 100, 0.9, dispersion=2) == pytest.approx(
        np.maximum(came - 100, 0).mean(), 0.01
    )


def test_nothing_is_overbooked_where_everyone_comes():
    assert authorized_capacity(100, 1.0, fare=500, denied_boarding_cost=1) == 100
