"""`leg_forecasts`, its scores, and what reaches the policies of it."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from forecasting.scoring import central_interval
from optimizer import emsrb_limits, network_limits
from tests.user import AS_OF, FARES, SCHEDULE, override, seatline, small_airline, view, write_csv


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_legs_forecast_adds_up_its_odfs_and_is_no_narrower(published_airline, kind):
    url = published_airline(kind)
    odfs = view(url, "demand_forecasts")
    for leg in view(url, "leg_forecasts").itertuples():
        uses = odfs.origin == "AAA" if leg.leg == 1 else odfs.destination == "CCC"
        own = odfs[uses & (odfs.departure_date == leg.departure_date)]
        assert leg.mean == pytest.approx(own["mean"].sum(), abs=1e-5)
        assert leg.variance > own.variance.sum()
        demand = stats.nbinom(leg.mean**2 / (leg.variance - leg.mean), leg.mean / leg.variance)
        assert [leg.low_80, leg.high_80] == demand.ppf([0.1, 0.9]).tolist()


def test_the_interval_of_a_poisson_and_of_no_demand():
    low, high = central_interval([0, 0.05, 4, 900], [0, 0.05, 4, 900])
    assert [low.tolist(), high.tolist()] == [[0, 0, 2, 862], [0, 0, 7, 939]]


@pytest.mark.parametrize("policy", ["network", "emsrb"])
def test_shared_uncertainty_acts_as_that_much_more_variance_on_the_leg(policy):
    """Two dear products of mean 20 with covariance 0.1 × 20², and a cheap one without demand."""

    def limit(variance, shared):
        products = [50], [0] * 3, [0] * 3, [500, 500, 100]
        if policy == "emsrb":
            return emsrb_limits(*products, [20, 20, 0], [*variance, 0], list("YYQ"), shared).booking_limit[2]
        return network_limits(*products, [[2, 2, 0]] * 10, [*variance, 0], None, shared).booking_limit[2]

    assert limit([30, 30], 0.1) == limit([70, 70], 0) != limit([30, 30], 0)


def test_a_scale_override_does_not_square_the_variance_of_party_sizes(published_airline):
    """With variance = party × mean + doubt × mean², three factors give both terms and a check."""
    url, variances = published_airline("sqlite"), []
    for factor in (1, 2, 4):
        override("scale", "SL1", factor, "--db", url)
        seatline("run", "--as-of", AS_OF, "--db", url)
        variances.append((forecasts := view(url, "demand_forecasts")).variance / factor)
    doubt = variances[1] - variances[0]
    assert (variances[2] - variances[1]).tolist() == pytest.approx((2 * doubt).tolist(), abs=1e-4)
    party = (variances[0] - doubt).sum() / (forecasts["mean"].sum() / 4)
    assert party == pytest.approx(7 / 5, rel=0.15)  # E[size²] / E[size] of sizes 1, 1, 1 and 2


def test_accuracy_scores_leg_totals_beside_pickup(sqlite_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_READING_DATES", "[7]")
    day, as_of = AS_OF - timedelta(3), AS_OF - timedelta(10)
    seatline("ingest", small_airline(seats=200), "--db", sqlite_url)
    seatline("backfill", "--from", day, "--to", day, "--db", sqlite_url)
    (row,) = json.loads(seatline("accuracy", "--legs", "--format", "json", "--db", sqlite_url).out)

    sales = pd.read_csv("input/bookings.csv", parse_dates=["departure_date", "booking_date"])
    sales = sales[sales.cancel_date.isna() & ((sales.departure_date - sales.booking_date).dt.days <= 7)]
    legs = [
        sales[on].groupby("departure_date").seats.sum()
        for on in (sales.origin == "AAA", sales.destination == "CCC")
    ]
    actual = np.array([leg[str(day)] for leg in legs])
    pickup = [leg[str(as_of - timedelta(28)) : str(as_of - timedelta(1))].sum() / 28 for leg in legs]
    assert row["count"] == 2
    assert row["error"] == pytest.approx(
        abs(view(sqlite_url, "leg_forecasts")["mean"] - actual).mean(), abs=1e-4
    )
    assert (
        row["error_pickup"] == row["error_last_year"] == pytest.approx(abs(pickup - actual).mean(), abs=1e-4)
    )
    assert "error_pickup" in seatline("accuracy", "--db", sqlite_url).out


@pytest.mark.parametrize("flown_from", [60, 20], ids=["flown ones from 60 days out", "all from 20"])
def test_a_departure_without_a_snapshot_yet_is_not_empty(sqlite_url, flown_from):
    """Every departure gains 2 seats a day for 60 days. Upcoming ones get snapshots from 20 days out."""
    days, odf = [AS_OF + timedelta(n) for n in range(-60, 45)], ("AAA", "BBB", "Y")
    write_csv("input/schedule.csv", SCHEDULE, [("SL1", day, 1, *odf[:2], 150) for day in days])
    write_csv("input/fares.csv", FARES, [(*odf, 100)])
    rows = [
        ("SL1", day, *odf, day - timedelta(lead), 120 - 2 * lead)
        for day in days
        for lead in range(1 + (flown_from if day < AS_OF else 20))
        if day - timedelta(lead) < AS_OF
    ]
    write_csv(
        "input/totals.csv",
        "flight,departure_date,origin,destination,fare_class,snapshot_date,seats_booked",
        rows,
    )
    err = seatline("run", "--as-of", AS_OF, "--input", "input", "--db", sqlite_url).err
    assert "no snapshot yet for 25 upcoming departures" in err
    heading_for = view(sqlite_url, "leg_history").seats_booked + view(sqlite_url, "leg_forecasts")["mean"]
    assert heading_for.tolist() == pytest.approx([120] * 45, abs=4)
