"""`seatline explain` agrees with the views, and with Littlewood's rule."""

import json
import re
from datetime import timedelta

import pytest
from scipy import stats

from tests.user import AS_OF, SCHEDULE, override, seatline, small_airline, view, write_csv

DAY = AS_OF + timedelta(5)


def explain(*words, day=DAY, od=("aaa", "ccc"), expect=0):
    return seatline("explain", "SL1", day, *od, *words, expect=expect)


@pytest.mark.parametrize("policy", ["partitioned", "network", "emsrb"])
def test_each_class_is_open_exactly_when_its_reason_says_so(sqlite_url, policy, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", sqlite_url)
    seatline("run", "--as-of", AS_OF, "--input", small_airline(seats=18, ahead=12), "--policy", policy)
    published, states = view(sqlite_url, "published_limits"), set()
    for day, rows in published[(published.origin == "AAA") & (published.destination == "BBB")].groupby(
        "departure_date"
    ):
        dear, cheap = json.loads(explain("--format", "json", day=day, od=("AAA", "BBB")).out)
        assert [cheap["booking_limit"], dear["booking_limit"]] == list(rows.booking_limit)
        if dear["booking_limit"] == 0:
            continue
        states.add(is_open := cheap["booking_limit"] > 0)
        if policy == "emsrb":
            held, left = map(int, re.search(r"holds (\d+) of its (\d+)", cheap["why"]).groups())
            assert cheap["booking_limit"] == left - held
        else:
            assert is_open == (cheap["next_seat_value"] <= cheap["fare"]) == ("covers" in cheap["why"])
        if policy == "partitioned":
            mean, variance = dear["mean"], dear["variance"]
            chance = stats.nbinom.sf(dear["booking_limit"] - 1, mean**2 / (variance - mean), mean / variance)
            assert cheap["next_seat_value"] == pytest.approx(dear["fare"] * chance, abs=1e-3)
    assert states == {True, False}


def test_it_names_the_binding_leg_the_override_and_what_changed(db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", db_url)
    eve = AS_OF - timedelta(1)
    seatline("run", "--as-of", eve, "--input", small_airline(seats=200))
    out = explain().out
    assert "No leg binds" in out
    assert "No earlier run" in out
    assert "own_history: " in out

    def swap(seats, is_held=False):
        legs = [("SL1", DAY, 1, "AAA", "BBB", 200), ("SL1", DAY, 2, "BBB", "CCC", seats)]
        seatline(
            "run", "--as-of", AS_OF, "--input", write_csv("swap.csv", SCHEDULE, legs), expect=int(is_held)
        )
        if is_held:
            seatline("approve", "SL1")
        return explain().out

    override("close", "SL1", "--class", "Q", "--destination", "CCC")
    out = swap(22, is_held=True)
    leg = view(db_url, "leg_history", f"departure_date = '{DAY}' AND as_of_date = '{AS_OF}'").iloc[1]
    assert f"Leg BBB-CCC: {leg.seats_booked} of 22 seats booked, {leg.seats_left} left." in out
    assert "The leg that binds is BBB-CCC." in out
    assert "Q is closed. Override 1 (close) holds it there: a test" in out
    assert f"Since run 1, as of {eve}" in out
    assert "capacity from 200 to 22" in out
    assert "Q closed: limit from" in out
    assert "Y is closed. Leg BBB-CCC has no seat left." in swap(1)
    assert "No leg binds" in explain("--as-of", eve).out

    assert "but for AAA-BBB in cabin Y" in explain(od=("CCC", "AAA"), expect=2).err
    assert "no limits for AAA-CCC in cabin J" in explain("--cabin", "J", expect=2).err
    assert f"--as-of can be {eve}" in explain(day=eve, expect=2).err
    assert "it has limits for departures from" in explain(day="2030-01-01", expect=2).err
