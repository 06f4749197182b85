"""Families are scored at the prices that were open, on sales whose true means are known."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import db
from pipeline.evaluation.accuracy import score_forecasts
from pipeline.evaluation.family_accuracy import deviance
from pipeline.settings import load_settings
from tests.user import AS_OF, BOOKINGS, FARES, SCHEDULE, seatline, view, write_csv

CLOSURES = "flight,departure_date,origin,destination,fare_class,closed_from,closed_to"
PRICES, LEADS = {"Y": 300, "M": 200, "K": 100, "Q": 50}, 14


def test_the_deviance_is_twice_the_log_likelihood_lost():
    sold, mean = np.array([0, 1, 7, 40]), np.array([0.5, 1, 3.2, 55])
    assert deviance(sold, mean) == pytest.approx(
        2 * (poisson.logpmf(sold, sold) - poisson.logpmf(sold, mean))
    )


def sales():
    """Elasticity −1, and a level for each departure that the regression cannot know. Q was never open."""
    random, rows = np.random.default_rng(0), []
    for day in (AS_OF + timedelta(n) for n in range(-130, LEADS)):
        level = random.lognormal(0, 0.3)
        for lead, name in enumerate(random.choice(list("YMK"), LEADS)):
            mean = 1200 / PRICES[name]
            rows.append((day, day - timedelta(lead), name, mean, random.poisson(level * mean)))
    return pd.DataFrame(rows, columns=["day", "sold_on", "name", "usual", "seats"]).query("sold_on < @AS_OF")


def load(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", db_url)
    monkeypatch.setenv("SEATLINE_SELL_UP", "true")
    rows, own = sales(), lambda row, name: ("SL1", row.day, "A", "B", name, row.sold_on)
    write_csv("in/schedule.csv", SCHEDULE, [("SL1", day, 1, "A", "B", 900) for day in rows.day.unique()])
    write_csv("in/fares.csv", FARES, [("A", "B", *each) for each in PRICES.items()])
    write_csv(
        "in/bookings.csv", BOOKINGS, [(*own(x, x.name), x.seats, "") for x in rows.itertuples() if x.seats]
    )
    closed = [
        (x, name) for x in rows.itertuples() for name, price in PRICES.items() if price < PRICES[x.name]
    ]
    write_csv("in/closures.csv", CLOSURES, [(*own(x, name), x.sold_on) for x, name in closed])
    seatline("run", "--input", "in", "--as-of", AS_OF - timedelta(3))
    return rows


def test_accuracy_scores_each_family_beside_the_regression_and_shows_what_its_curve_rests_on(
    db_url, monkeypatch
):
    rows = load(db_url, monkeypatch)
    last = AS_OF - timedelta(1)
    (found,) = json.loads(seatline("accuracy", "--to", last, "--families", "--format", "json").out)
    scored = rows[(rows.day <= last) & (rows.sold_on > last - timedelta(56))]
    assert (found["count"], found["mean_actual"]) == pytest.approx((len(scored), scored.seats.mean()))
    assert found["mean_forecast"] == pytest.approx(scored.seats.mean(), rel=0.1)
    assert found["deviance_regression"] == pytest.approx(
        deviance(scored.seats, scored.usual).mean(), rel=0.05
    )
    assert 1 < found["deviance"] < found["deviance_regression"]
    assert found["elasticity_low_80"] < found["elasticity"] < found["elasticity_high_80"]
    assert found["elasticity"] == pytest.approx(-1, abs=0.1)
    assert (found["lowest_price_seen"], found["highest_price_seen"]) == (100, 300)
    curves = view(db_url, "sell_up_curves")
    assert set(zip(curves.lowest_price_seen, curves.highest_price_seen, strict=True)) == {(100, 300)}
    assert "better than a regression on price" in " ".join(seatline("accuracy", "--to", last).out.split())


def test_a_period_of_years_ago_is_scored_as_it_was_then(sqlite_url, monkeypatch):
    load(sqlite_url, monkeypatch)
    settings = load_settings()
    with db.reading(db.open_database(sqlite_url)) as connection:
        soon, later = (
            score_forecasts(
                connection, settings, last=AS_OF - timedelta(1), today=AS_OF + timedelta(days)
            ).families
            for days in (10, 2000)
        )
    assert len(later) == 1
    pd.testing.assert_frame_equal(soon, later)
