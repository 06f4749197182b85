import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimizer import emsrb_seats_held, marginal_revenue


def test_the_six_classes_of_fiig_and_others():
    mean, sd = [31.2, 10.9, 14.8, 19.9, 26.9, 36.3], np.array([11.2, 6.6, 7.7, 8.9, 10.4, 12.0])
    fares, demand = marginal_revenue([1200, 1000, 800, 600, 400, 200], mean)
    assert fares == pytest.approx([1200, 428, 228, 28, -172, -372], abs=4)
    assert (100 - emsrb_seats_held(fares[:4], demand[:4], sd[:4] ** 2)).round().tolist() == [65, 48, 16]


@pytest.mark.parametrize(
    ("frat5", "expected"),
    [(1.63, [500, 307.6, 207.6, 122.7, 62.1, 25.8]), (2.83, [500, 51.9, -48.1, -134.7, -196.5, -233.7])],
)
def test_the_figures_of_passengersim(frat5, expected):
    fares = np.array([500, 400, 300, 225, 175, 150])
    demand = np.diff(0.5 ** ((fares / 150 - 1) / (frat5 - 1)), prepend=0)
    assert marginal_revenue(fares, demand)[0] == pytest.approx(expected, abs=0.06)


@given(
    st.lists(st.tuples(st.integers(1, 500), st.integers(0, 30), st.floats(0, 1)), min_size=1, max_size=7),
    st.integers(0, 400),
)
def test_at_any_bid_price_it_earns_what_the_best_offer_does(classes, price):
    fares, won, share = np.array(sorted(classes, reverse=True)).T
    loyal = won * share
    offers = [
        (loyal @ ((fares - price) * own) + (won - loyal) @ own * (fares[own][-1] - price))
        for own in np.tri(len(won), dtype=bool)
    ]
    adjusted, demand = marginal_revenue(fares, won, loyal)
    assert demand @ np.maximum(adjusted - price, 0) == pytest.approx(max(0, *offers), abs=1e-5)
