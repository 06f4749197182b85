"""`seatline accuracy` against sums worked out from the input files and the views."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import db
from pipeline.evaluation.accuracy import COLUMNS, choose_solutions, score_forecasts
from pipeline.evaluation.actuals import Case
from pipeline.settings import Settings
from tests.user import AS_OF, BOOKINGS, KEY, SCHEDULE, seatline, small_airline, sql, view, write_csv

CLOSURES = "flight,departure_date,origin,destination,fare_class,closed_from,closed_to"


def day(number):
    return AS_OF + timedelta(days=number)


def run(url):
    """Forecasts for days 0 to 6, of 6 ODFs each, on an aircraft that never fills."""
    seatline("run", "--db", url, "--as-of", AS_OF, "--input", small_airline(past=21, seats=500))


def ingest(url, header, *rows):
    seatline("ingest", "--db", url, write_csv("more.csv", header, rows))


def score(url, today=None, **settings):
    with db.reading(db.open_database(url)) as connection:
        return score_forecasts(connection, Settings(**settings), today=today)


def with_actuals(url):
    sales = pd.read_csv("input/bookings.csv").assign(cabin="Y")
    sales = sales[(sales["booking_date"] >= str(AS_OF)) & sales["cancel_date"].isna()]
    rows = view(url, "demand_forecasts").join(sales.groupby(KEY)["seats"].sum(), on=KEY)
    return rows.fillna({"seats": 0}).assign(error=lambda rows: rows["mean"] - rows["seats"])


def summed_crps(row):
    counts, p = np.arange(500), row["mean"] / row["variance"]
    forecast = stats.poisson(row["mean"]) if p == 1 else stats.nbinom(row["mean"] * p / (1 - p), p)
    return ((forecast.cdf(counts) - (counts >= row["seats"])) ** 2).sum()


def test_the_table_matches_sums_over_the_files(db_url, monkeypatch):
    monkeypatch.setattr("pipeline.evaluation.accuracy._SOLUTIONS_AT_ONCE", 3)
    run(db_url)
    result = seatline("accuracy", "--db", db_url, "--format", "json")
    table, rows = json.loads(result.out), with_actuals(db_url)
    rows["reading_date"] = rows["days_to_departure"].replace({4: 5, 6: 7})
    order = [(days, name) for days in (7, 5, 3, 2, 1, 0) for name in ("Q", "Y", "all")]
    assert [(line["reading_date"], line["fare_class"]) for line in table] == order
    for line in table:
        own = rows[rows["reading_date"] == line["reading_date"]]
        own = own if line["fare_class"] == "all" else own[own["fare_class"] == line["fare_class"]]
        expected = [len(own), *own[["mean", "seats", "error"]].mean(), own.apply(summed_crps, axis=1).mean()]
        assert [line[name] for name in COLUMNS[3:8]] == pytest.approx(expected, abs=1e-5)
    assert "Scored 42 of 42 forecasts" in result.err
    some = seatline("accuracy", "--db", db_url, "--flight", "sl1", "--from", day(1), "--to", day(2))
    assert "Scored 12 of 12 forecasts" in some.out


def test_each_kind_of_closed_day_is_left_out_and_counted(db_url):
    run(db_url)
    ingest(
        db_url,
        CLOSURES,
        ("SL1", day(1), "AAA", "BBB", "Q", day(-9), day(0)),
        ("SL1", day(1), "BBB", "CCC", "Q", day(-9), ""),
        ("SL1", day(1), "AAA", "CCC", "Q", day(1), day(1)),
        ("SL1", day(1), "AAA", "BBB", "Y", day(-9), day(-1)),  # over before the forecast
        ("SL1", day(1), "AAA", "CCC", "Y", day(2), ""),  # after departure
    )
    on_leg = pd.read_csv("input/bookings.csv").query(f"departure_date == '{day(2)}' and destination == 'CCC'")
    most_held = max(
        on_leg.seats[(on_leg.booking_date <= end) & ~(on_leg.cancel_date <= end)].sum()
        for end in on_leg.booking_date
    )
    legs = [
        (2, 1, "AAA", "BBB", 500),
        (2, 2, "BBB", "CCC", most_held),
        (3, 1, "AAA", "BBB", 0),
        (3, 2, "BBB", "CCC", 0),
    ]
    ingest(db_url, SCHEDULE, *(("SL1", day(number), *leg) for number, *leg in legs))
    events = [
        ("Strike", day(6), day(9), "yes"),
        ("Storm", day(-9), day(-1), "yes"),
        ("Fair", day(0), day(9), ""),
    ]
    ingest(db_url, "name,start_date,end_date,ignore_history", *events)
    expected = {Case.CLOSURE: 3, Case.SOLD_OUT: 4, Case.NOT_OFFERED: 6, Case.IGNORED: 6, Case.OPEN: 23}
    assert score(db_url).cases == expected

    result = seatline("accuracy", "--db", db_url, "--format", "json")
    (line,) = [r for r in json.loads(result.out) if (r["reading_date"], r["fare_class"]) == (1, "Q")]
    closed = with_actuals(db_url).query("days_to_departure == 1 and fare_class == 'Q'")
    assert (line["count"], line["closed"], line["bias"]) == (0, 3, None)
    assert line["bias_with_closed"] == pytest.approx(closed["error"].mean(), abs=1e-5)
    assert "a leg was sold out: 4" in result.err
    assert "lean quiet" in result.err


def test_own_limits_close_a_class_only_if_they_are_applied(sqlite_url):
    run(sqlite_url)
    sql(sqlite_url, "UPDATE solution_limits SET booking_limit = 0, protection_level = 0")
    assert score(sqlite_url).cases == {Case.OPEN: 42}
    assert score(sqlite_url, limits_are_applied=True).cases == {Case.OWN_LIMIT: 42}


def test_only_departures_flown_and_covered_by_the_feed_count(sqlite_url):
    run(sqlite_url)
    assert "none has flown yet" in score(sqlite_url, today=AS_OF).notes[0]
    legs = [("SL1", day(2), 1, "AAA", "BBB", 500, 0), ("SL1", day(2), 2, "BBB", "CCC", 500, 1)]
    ingest(sqlite_url, f"{SCHEDULE},day_offset", *legs)
    assert score(sqlite_url, today=day(3)).cases == {Case.OPEN: 12, Case.NOT_FLOWN: 6}


def test_a_stale_feed_is_not_scored_as_no_demand(sqlite_url):
    folder = small_airline(past=21, seats=500)
    sales = pd.read_csv(folder / "bookings.csv", keep_default_na=False)
    write_csv(folder / "bookings.csv", BOOKINGS, sales[sales["booking_date"] < str(AS_OF)].to_numpy())
    seatline("run", "--db", sqlite_url, "--as-of", AS_OF, "--input", folder)
    out = seatline("accuracy", "--db", sqlite_url).out
    assert out.startswith("Nothing to score")
    assert f"does not reach the departure: 42 (it has nothing from {AS_OF} on)" in out


def test_a_hole_in_the_feed_is_not_scored_as_no_demand(sqlite_url):
    folder = small_airline(past=56, seats=500, ahead=14)
    sales = pd.read_csv(folder / "bookings.csv", keep_default_na=False)
    kept = sales[~sales["booking_date"].isin([str(day(3)), str(day(4))])]
    write_csv(folder / "bookings.csv", BOOKINGS, kept.to_numpy())
    for as_of in (AS_OF, day(5)):
        seatline("run", "--db", sqlite_url, "--as-of", as_of, "--input", folder)
    # Departures 0 to 2 left before the hole, and the second run's forecast of departure 5 begins after it.
    assert score(sqlite_url, today=day(6)).cases == {Case.OPEN: 4 * 6, Case.FEED_HOLE: 3 * 6}


def test_with_nothing_to_score_it_says_why(sqlite_url):
    empty = seatline("accuracy", "--db", sqlite_url, "--format", "csv")
    assert empty.out == ",".join(COLUMNS) + "\n"
    assert "holds no forecasts" in empty.err
    run(sqlite_url)
    assert "Flights with some are SL1" in seatline("accuracy", "--db", sqlite_url, "--flight", "X").out
    assert "in the period asked for" in seatline("accuracy", "--db", sqlite_url, "--to", day(-1)).out
    assert (
        "is after --to"
        in seatline("accuracy", "--from", day(1), "--to", day(0), "--db", sqlite_url, expect=2).err
    )


def test_the_forecast_nearest_each_reading_date_is_chosen_and_a_live_one_first():
    made = [(40, "run"), (20, "run"), (7, "backfill"), (7, "run"), (6, "run"), (2, "backfill"), (1, "run")]
    solutions = pd.DataFrame(made, columns=["days_to_departure", "run_kind"])
    solutions = solutions.assign(departure_date=0, as_of_date=-solutions["days_to_departure"])
    assert choose_solutions(solutions, (14, 7, 3, 0))["reading_date"].to_dict() == {1: 14, 3: 7, 5: 3}
