from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer import DISTRIBUTIONS, Demand, allocate_seats_by_dp, expected_revenue, solve_departures
from tests.optimizer import reference


def random_batch(seed, legs, seats, load, departures=1):
    """Shuffled products of every distribution, with tied fares, zero demand and ODs that are not sold."""
    rng = np.random.default_rng(seed)
    spans = np.column_stack(np.triu_indices(legs))
    first, last = spans[rng.integers(len(spans), size=3 * len(spans))].T
    shape, names = (departures, len(first)), rng.choice(DISTRIBUTIONS, len(first))
    mean = rng.exponential(load * max(seats, 1) / (3 * legs), shape) * (rng.random(shape) > 0.15)
    on_sale = rng.random(shape) > 0.15
    on_sale[:, 0] = True
    return {
        "seats_left": rng.integers(0, seats + 1, (departures, legs)),
        "first_leg": first,
        "last_leg": last,
        "fares": np.where(on_sale, 40.0 * rng.integers(1, 8, shape) * (last - first + 1), np.nan),
        "mean": np.where(on_sale, mean, np.nan),
        "variance": mean * np.where(names == "poisson", 1, rng.uniform(1.1, 4, shape)),
        "distribution": names,
        "on_sale": on_sale,
    }


def ods(batch):
    """Each OD of the first departure: its span, its products dearest first, their fares and demands."""
    by_span = {}
    for j in sorted(np.flatnonzero(batch["on_sale"][0]), key=lambda j: -batch["fares"][0, j]):
        by_span.setdefault((batch["first_leg"][j], batch["last_leg"][j]), []).append(j)
    for span, js in by_span.items():
        demands = [Demand(batch["distribution"][j], batch["mean"][0, j], batch["variance"][0, j]) for j in js]
        yield span, js, batch["fares"][0, js], demands


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 2**32),
    st.integers(1, 5),
    st.sampled_from([1, 6, 30, 90]),
    st.sampled_from([0.01, 0.3, 1, 3, 100]),
)
def test_limits_are_feasible_optimal_and_priced(seed, legs, seats, load):
    batch = random_batch(seed, legs, seats, load)
    solved, capacity = solve_departures(**batch), batch["seats_left"][0]
    limit, level, allocation, revenue, prices, seat_value = (field[0] for field in astuple(solved))
    left, earned, curves = capacity.copy(), 0.0, {}
    tolerance = 1e-8 * np.nanmax(batch["fares"])
    for (a, b), js, fares, demands in ods(batch):
        u, curve = limit[js[0]], reference.curve(fares, demands, seats + 1)
        curves[a, b] = curve
        left[a : b + 1] -= u
        earned += expected_revenue(fares, demands, limit[js])
        assert (allocation[js] == u).all()
        assert np.array_equal(level[js][::-1].cumsum()[::-1], limit[js])
        assert prices[a : b + 1].sum() >= curve[u + 1] - curve[u] - tolerance
        if u > 0:
            opening = 1e-6 * fares[0] if u == 1 else 0
            assert prices[a : b + 1].sum() <= max(curve[u] - curve[u - 1], opening) + tolerance
            worth = [np.diff(reference.curve(fares[:k], demands[:k], u))[-1] for k in range(len(js))]
            assert seat_value[js] == pytest.approx(worth, abs=tolerance)
            assert np.array_equal(limit[js] == 0, seat_value[js] > fares)
    assert left.min() >= 0
    assert prices.min() >= 0
    assert not prices[left > 0].any()
    assert all(left[a : b + 1].min() == 0 for a, b in curves), "an OD could still use a seat"
    assert not np.any([field[~batch["on_sale"][0]] for field in (limit, level, allocation, seat_value)])
    assert revenue == pytest.approx(earned, rel=1e-10)
    assert revenue == pytest.approx(reference.lp_optimum(capacity, curves), rel=1e-9, abs=100 * tolerance)


@pytest.mark.parametrize("seed", range(4))
def test_optimum_is_that_of_the_papers_dynamic_programme(seed):
    batch = random_batch(seed, legs=3, seats=25, load=1.5)
    curves = {span: reference.curve(fares, demands, 25) for span, _, fares, demands in ods(batch)}
    best = allocate_seats_by_dp(batch["seats_left"][0], curves).expected_revenue
    assert solve_departures(**batch).expected_revenue[0] == pytest.approx(best, rel=1e-10)


def test_expected_revenue_is_what_simulated_sales_earn():
    batch, rng, n = random_batch(5, legs=4, seats=60, load=1), np.random.default_rng(0), 40_000
    solved, sales = solve_departures(**batch), np.zeros(n)
    for _, js, fares, demands in ods(batch):
        requests = np.column_stack([rng.choice(61, n, p=reference.capped_pmf(d, 60)) for d in demands])
        sales += reference.sell(fares, requests, solved.booking_limit[0, js])
    assert solved.expected_revenue[0] == pytest.approx(sales.mean(), abs=4 * sales.std() / n**0.5)


def test_a_departure_is_solved_the_same_alone_and_in_a_batch():
    batch = random_batch(3, legs=4, seats=50, load=0.5, departures=6)
    together = astuple(solve_departures(**batch))
    for d in range(6):
        alone = solve_departures(**{k: v[d : d + 1] if v.ndim == 2 else v for k, v in batch.items()})
        for one, whole in zip(astuple(alone), together, strict=True):
            assert np.array_equal(one[0], whole[d])


def test_a_dear_od_gets_far_more_than_its_share_of_demand():
    mean = [[150.0, 1e6]]
    solved = solve_departures([[200, 200]], [0, 0], [1, 0], [[900, 1]], mean, [[9000, 1e6]])
    worth = 900 * reference.tail(Demand.negative_binomial(150, 9000), 199)
    assert solved.expected_revenue[0] == pytest.approx(np.maximum(worth, 1).sum())
    assert solved.od_allocation.tolist() == [[200, 0]]


def test_demand_far_above_capacity_fills_the_dearest_class():
    mean = [[5000, 5000]]
    solved = solve_departures([[100]], [0, 0], [0, 0], [[90, 300]], mean, mean)
    assert solved.booking_limit.tolist() == [[0, 100]]
    assert solved.expected_revenue[0] == pytest.approx(30_000)


@pytest.mark.parametrize("demand", [0, 0.2, 1.5])
def test_every_class_of_every_od_is_open_on_a_nearly_empty_flight(demand):
    first, last = np.repeat(np.triu_indices(4), 3, axis=1)
    mean = np.where((first == 0) & (last == 3), 0.0, demand)[None]
    solved = solve_departures([[180] * 4], first, last, [[300, 200, 100] * 10], mean, 2 * mean)
    assert solved.booking_limit.min() >= 1


def test_worthless_seats_are_shared_in_proportion():
    none = np.zeros((1, 3))
    for fares in ([[100, 900, 100]], none):
        solved = solve_departures([[90, 90]], [0, 0, 1], [0, 1, 1], fares, none, none)
        assert solved.booking_limit.tolist() == [[60, 30, 60]]
        assert not solved.leg_prices.any()


def test_empty_batches():
    none = np.empty((0, 1))
    assert solve_departures(np.empty((0, 2)), [0], [1], none, none, none).leg_prices.shape == (0, 2)
    assert solve_departures([[5]], [], [], [[]], [[]], [[]]).expected_revenue.tolist() == [0]
    unsold = solve_departures([[5]], [0], [0], [[np.nan]], [[np.nan]], [[np.nan]], on_sale=[[False]])
    assert unsold.booking_limit.tolist() == [[0]]


GOOD = {
    "seats_left": [[5, 5]],
    "first_leg": [0, 1],
    "last_leg": [1, 1],
    "fares": [[9, 5]],
    "mean": [[2, 2]],
    "variance": [[3, 3]],
}


@pytest.mark.parametrize("name", ["seats_left", "fares", "mean", "variance"])
@pytest.mark.parametrize("value", [np.nan, -1, np.inf, 1e200])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_nan_negative_or_infinite_input_is_an_error(name, value, distribution):
    with pytest.raises(ValueError, match=rf"{name}\[0, 1\] is "):
        solve_departures(**{**GOOD, name: [[3, value]]}, distribution=distribution)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variance": [[3, 1.9]]}, "at least its mean"),
        ({"seats_left": [[5, 2.5]]}, "whole number"),
        ({"seats_left": [[5, 10**9]]}, "from 0 to 100,000"),
        ({"seats_left": [5, 5]}, "seats_left has shape"),
        ({"first_leg": [-1, 1]}, r"first_leg\[0\] is -1"),
        ({"last_leg": [1, 2]}, r"last_leg\[1\] is 2"),
        ({"last_leg": [1, 0]}, "before first_leg"),
        ({"last_leg": [1]}, "have shapes"),
        ({"mean": [[2]]}, "mean has shape"),
        ({"on_sale": [[True, np.nan]]}, "must be True or False"),
        ({"distribution": "beta"}, "must be one of"),
        ({"distribution": ["normal"]}, "1 names for 2 products"),
    ],
)
def test_impossible_input_is_an_error(change, message):
    with pytest.raises(ValueError, match=message):
        solve_departures(**{**GOOD, **change})
