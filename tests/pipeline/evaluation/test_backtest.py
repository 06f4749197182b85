"""`seatline backtest`"""

import json
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pipeline.evaluation.backtest.comparison import compare, paired_interval
from pipeline.evaluation.backtest.replay import CONTENDERS
from pipeline.evaluation.backtest.requests import NEVER, Requests
from pipeline.evaluation.backtest.selling import Seller, seats_in_hindsight
from pipeline.inventory.flight import Pool
from pipeline.inventory.seats import Seats
from tests.user import AS_OF, BOOKINGS, seatline, small_airline, view, write_csv

FIRST, LAST = AS_OF - timedelta(10), AS_OF - timedelta(1)
# A-B in two classes, B-C and A-C
POOL = Pool("Y", ("A", "B", "C"), None, None, np.arange(4), np.array([0, 0, 1, 0]), np.array([0, 0, 1, 1]))
FARES = np.array([300.0, 100, 150, 350])


def requests(*rows):
    """From rows of ODF, lead, seats and the lead of the cancellation."""
    return Requests(*np.array(rows).T, np.zeros(len(rows), bool))


def test_a_sale_fits_every_dearer_limit_and_a_cancellation_gives_its_seats_back():
    asked = requests((1, 9, 2, 5), (1, 8, 1, NEVER), (0, 7, 2, NEVER), (0, 6, 1, NEVER), (1, 4, 2, NEVER))
    seller = Seller(Seats(POOL, None, np.array([[9, 9]]), np.zeros((1, 4), int)), FARES, asked)
    seller.set_limits(np.array([3, 2, 0, 0]))
    seller.sell_until(-1)
    assert list(seller.is_sold) == [True, False, False, True, True]
    assert seller.left == [6, 9]


@pytest.mark.parametrize("seed", range(5))
def test_hindsight_is_the_best_of_all_choices(seed):
    odf = np.random.default_rng(seed).integers(4, size=10)
    asked, seats = requests(*((j, 0, 1, NEVER) for j in odf)), np.array([3, 2])
    choices = np.array(list(product((0, 1), repeat=10)))
    best = (choices @ FARES[odf])[(choices @ POOL.incidence[odf] <= seats).all(axis=1)].max()
    assert seats_in_hindsight(POOL, seats, FARES, asked) @ FARES[odf] == best


@pytest.mark.parametrize("days", [20, 84])
def test_the_paired_interval_holds_the_truth_95_times_in_100(days):
    random, dates = np.random.default_rng(0), pd.date_range("2025-01-06", periods=days)
    bounds = [paired_interval(pd.Series(random.normal(1, 3, days), dates)) for _ in range(600)]
    assert np.mean([low < days < high for low, high in bounds]) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("best", "lead", "advice"),
    [
        ("network", 5, "no recommendation"),
        ("network", 90, "network is recommended"),
        ("first_come", 90, "none is recommended"),
    ],
)
def test_a_policy_is_recommended_only_where_its_lead_is_significant(best, lead, advice):
    counts = dict.fromkeys(("capacity", "empty_seats", "requests", "sampled_requests", "refused_requests"), 1)
    rows = [
        {"flight": "F", "departure_date": day, "policy": policy, **counts}
        | {"revenue": 1000 + (lead + 100 * (-1) ** n) * (policy == best)}
        for n, day in enumerate(pd.date_range("2025-01-01", periods=30))
        for policy in CONTENDERS
    ]
    assert advice in compare(pd.DataFrame(rows), lambda _: "partitioned").notes[-1]


def backtest(url, *flags):
    """The printed table, and the stored rows."""
    out = seatline("backtest", "--from", FIRST, "--to", LAST, "--format", "json", *flags, "--db", url).out
    last = "run_id = (SELECT max(run_id) FROM backtest_results)"
    return pd.DataFrame(json.loads(out)).set_index("policy"), view(url, "backtest_results", last)


def test_a_backtest_counts_real_sales_exactly_and_samples_only_closed_days(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_READING_DATES", "[21, 7, 2]")
    seatline("ingest", small_airline(seats=100), "--db", db_url)
    table, stored = backtest(db_url)
    sales = pd.read_csv("input/bookings.csv").merge(pd.read_csv("input/fares.csv"))
    flown = sales[sales.departure_date.between(str(FIRST), str(LAST)) & sales.cancel_date.isna()]
    assert list(table.index) == list(CONTENDERS)
    assert set(table.revenue[["as_sold", "first_come", "hindsight"]]) == {flown.fare @ flown.seats}
    assert stored.sampled_requests.sum() == 0
    assert view(db_url, "limit_history").empty

    closed = [("SL1", FIRST, "AAA", "CCC", "Q", FIRST - timedelta(60), "")]
    header = "flight,departure_date,origin,destination,fare_class,closed_from,closed_to"
    seatline("ingest", write_csv("closed.csv", header, closed), "--db", db_url)
    stored = backtest(db_url)[1]
    assert set(stored.departure_date[stored.sampled_requests > 0]) == {str(FIRST)}
    assert_frame_equal(backtest(db_url)[1], stored)
    assert not backtest(db_url, "--seed", 1)[1].equals(stored)


def test_control_pays_on_a_full_flight_and_no_policy_sees_the_future(sqlite_url):
    seatline("ingest", small_airline(seats=14), "--db", sqlite_url)
    table, stored = backtest(sqlite_url)
    revenue = table.revenue
    assert revenue.first_come < revenue[["emsrb", "partitioned", "network"]].min()
    by_day = stored.pivot(index="departure_date", columns="policy", values="revenue").drop(columns="as_sold")
    assert (by_day.max(axis=1) == by_day.hindsight).all()
    rush = [("SL1", AS_OF + timedelta(n), "AAA", "CCC", "Y", AS_OF, 5, "") for n in range(7)] * 20
    seatline("ingest", write_csv("later.csv", BOOKINGS, rush), "--db", sqlite_url)
    assert_frame_equal(backtest(sqlite_url)[1], stored)
