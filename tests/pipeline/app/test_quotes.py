"""A group's least fare, against a run with its seats gone and against exact values."""

import json

import pytest

from optimizer import solve_departures
from pipeline.policy_names import POLICIES
from tests.pipeline.publishing.operating import on_sqlite, seats
from tests.user import seatline, view

pytestmark = on_sqlite
GROUP = 15


def quote(desk, count=GROUP, expect=200, **more):
    asked = {"flight": "SL1", "departure_date": desk.day(12), "origin": "AAA", "destination": "CCC"}
    return desk.ask("GET", "quote", role="viewer", expect=expect, params=asked | {"seats": count} | more)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("setting", [None, "sell_up", "denied_boarding_cost"])
def test_the_least_fare_covers_what_a_run_loses_without_the_seats(desk, policy, setting, monkeypatch):
    monkeypatch.setenv("SEATLINE_POLICY", policy)
    if setting:
        monkeypatch.setenv(f"SEATLINE_{setting.upper()}", "true" if setting == "sell_up" else "150")
    own = f"flight = 'SL1' AND departure_date = '{desk.day(12)}'"

    def worth():
        denied = view(desk.url, "published_legs", own).expected_denied.sum()
        return desk.revenue(own) - 150 * denied * (setting == "denied_boarding_cost")

    desk.open()
    before, found = worth(), quote(desk)
    printed = seatline("quote", "SL1", desk.day(12), "AAA", "CCC", GROUP, "--format", "json").out
    assert json.loads(printed)[0]["least_fare"] == found["least_fare"] > quote(desk, 3)["least_fare"]
    seatline("run", "--input", seats(40 - GROUP, [desk.day(12)]))
    assert found["least_fare"] == pytest.approx((before - worth()) / GROUP, abs=0.02)


def test_it_is_near_the_exact_optimum_and_an_authorisation_loses_the_seats_too(desk):
    own = f"flight = 'SL1' AND departure_date = '{desk.open().day(12)}'"
    rows = view(desk.url, "demand_forecasts", own).merge(view(desk.url, "published_limits", own))
    left = view(desk.url, "leg_history", own).seats_left.to_numpy()
    legs = (rows.origin == "BBB").astype(int), (rows.destination == "CCC").astype(int)
    both = ([rows[name]] * 2 for name in ("fare", "mean", "variance"))
    whole, without = solve_departures([left, left - GROUP], *legs, *both).expected_revenue
    plain = quote(desk)["least_fare"]
    assert plain == pytest.approx((whole - without) / GROUP, rel=0.1)
    desk.ask("POST", "overrides", desk.order("authorize", 12, value=40))
    assert quote(desk)["least_fare"] == pytest.approx(plain, rel=0.01)

    assert "does not fit" in quote(desk, 41, 400)["detail"]
    assert "does not fly CCC-AAA" in quote(desk, expect=400, origin="CCC", destination="AAA")["detail"]
    assert "no published limits" in quote(desk, expect=400, departure_date=desk.day(99))["detail"]
    quote(desk, 0, 422)
