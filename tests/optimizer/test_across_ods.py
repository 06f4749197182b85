from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer import allocate_seats, allocate_seats_by_dp
from tests.optimizer import reference


@st.composite
def small_flights(draw):
    """Whole-number seat values, so ties and worthless seats are common."""
    capacity = draw(st.lists(st.integers(0, 4), min_size=1, max_size=4))
    spans = [(a, b) for a in range(len(capacity)) for b in range(a, len(capacity))]
    values = st.lists(st.integers(0, 9), max_size=3).map(lambda v: np.cumsum([0, *sorted(v, reverse=True)]))
    return capacity, draw(st.dictionaries(st.sampled_from(spans), values, max_size=5))


def seats_left(capacity, seats):
    return [n - sum(u for (a, b), u in seats.items() if a <= leg <= b) for leg, n in enumerate(capacity)]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(small_flights())
def test_flow_and_dynamic_programme_match_brute_force(flight):
    capacity, curves = flight
    choices = (dict(zip(curves, u, strict=True)) for u in product(*(range(len(c)) for c in curves.values())))
    feasible = [seats for seats in choices if min(seats_left(capacity, seats)) >= 0]
    best = max(sum(curves[span][u] for span, u in seats.items()) for seats in feasible)
    for allocate in (allocate_seats, allocate_seats_by_dp):
        found = allocate(capacity, curves)
        assert found.seats in feasible
        assert found.expected_revenue == sum(curves[span][u] for span, u in found.seats.items()) == best
        assert not any({**found.seats, span: u + 1} in feasible for span, u in found.seats.items())


@pytest.mark.parametrize("legs", [2, 7, 20])
def test_flow_matches_an_lp_with_different_seats_on_each_leg(legs):
    rng = np.random.default_rng(legs)
    capacity = rng.integers(0, 60, legs)
    spans = [(a, b) for a in range(legs) for b in range(a, legs) if a == 0 or rng.random() < 0.6]
    curves = {(a, b): np.append(0, np.sort(rng.random(25))[::-1].cumsum() * (b - a + 1)) for a, b in spans}
    found = allocate_seats(capacity, curves)
    assert found.expected_revenue == pytest.approx(reference.lp_optimum(capacity, curves), rel=1e-10)
    assert min(seats_left(capacity, found.seats)) >= 0


def test_only_the_dynamic_programme_takes_a_curve_that_is_not_concave():
    curves = {(0, 0): [0, 1, 10], (0, 1): [0, 4, 8]}
    assert allocate_seats_by_dp([2, 2], curves).seats == {(0, 0): 2, (0, 1): 0}
    with pytest.raises(ValueError, match=r"\[2\] is 10.0: a revenue curve must be concave"):
        allocate_seats([2, 2], curves)


def test_dynamic_programme_refuses_a_large_flight():
    with pytest.raises(ValueError, match="too many"):
        allocate_seats_by_dp([180] * 4, {(0, 3): [0, 1]})
