import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from optimizer.hindsight import best_sales


@given(st.integers(1, 4), st.integers(1, 9), st.integers(0, 10_000))
def test_it_earns_what_a_linear_programme_does(legs, products, seed):
    random = np.random.default_rng(seed)
    first, last = np.sort(random.integers(legs, size=(2, products)), axis=0)
    seats, fares = random.integers(12, size=legs), random.integers(5, size=products) * 50.0
    asked, uses = (
        random.integers(6, size=(3, products)),
        (first <= np.arange(legs)[:, None]) & (np.arange(legs)[:, None] <= last),
    )
    for sold, demand in zip(best_sales(seats, first, last, fares, asked), asked, strict=True):
        assert ((sold >= 0) & (sold <= demand)).all()
        assert (uses @ sold <= seats).all()
        best = linprog(-fares, uses.astype(float), seats, bounds=[(0, most) for most in demand])
        assert sold @ fares == pytest.approx(-best.fun)
