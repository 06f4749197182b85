import doctest
import subprocess
import sys

import pytest

from optimizer import Demand, Product, flight, od_span, routes, solve_flight


def certain(od, fare, seats):
    return Product(od[0], od[1], "Y", fare, Demand.normal(seats, 0))


def allocations(stops, capacity, *products):
    return [limit.od_allocation for limit in solve_flight(list(stops), capacity, products).limits]


@pytest.mark.parametrize(
    ("stops", "od", "span"),
    [
        ("ABC", "AC", (0, 1)),
        ("ABC", "CA", None),
        ("ABC", "AA", None),
        ("ABC", "AX", None),
        ("ABCA", "CA", (2, 2)),
        ("ABCA", "AA", (0, 2)),
        ("ABCAC", "AC", (3, 3)),
        ("ABAB", "AB", (0, 0)),
    ],
)
def test_od_takes_the_shortest_span_and_then_the_earliest(stops, od, span):
    assert od_span(list(stops), *od) == span


@pytest.mark.parametrize(("through_fare", "seats"), [(190, [6, 4, 6]), (210, [2, 8, 2])])
def test_a_through_fare_must_beat_the_two_local_ones(through_fare, seats):
    products = certain("AB", 100, 6), certain("AC", through_fare, 8), certain("BC", 100, 6)
    assert allocations("ABC", [10, 10], *products) == seats


def test_a_sold_out_leg_closes_its_ods_only():
    products = certain("AB", 100, 6), certain("AC", 900, 8), certain("BC", 100, 6)
    assert allocations("ABC", [10, 0], *products) == [10, 0, 0]


def test_a_leg_with_no_local_od_may_fly_with_empty_seats():
    assert allocations("ABC", [10, 10], certain("AB", 300, 7), certain("AC", 200, 9)) == [7, 3]


def test_a_flight_back_to_its_first_airport():
    products = certain("AC", 200, 9), certain("BA", 300, 4), certain("CA", 50, 9)
    assert allocations("ABCA", [10, 10, 10], *products) == [6, 4, 6]


def test_a_reading_date_closes_the_cheap_class_once_seats_are_short():
    products = [
        Product("A", "B", "M", 60, Demand.poisson(40)),
        Product("A", "B", "Y", 100, Demand.poisson(15)),
    ]
    limits = [solve_flight(["A", "B"], [left], products).limits[0].booking_limit for left in (50, 15, 14)]
    assert limits == [36, 1, 0]


def test_examples_in_the_docstrings_run():
    results = [doctest.testmod(flight), doctest.testmod(routes)]
    assert all(result.attempted and not result.failed for result in results)


def test_import_leaves_scipys_slow_modules_alone():
    slow = "{'scipy.stats', 'scipy.signal', 'scipy.optimize', 'scipy.integrate'}"
    code = f"import sys, optimizer; print(sorted({slow} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
