"""The worklist is kept in memory, and must never be behind the database."""

import json
from datetime import date

from pipeline.analyst.report.flights import flight_part
from pipeline.settings import load_settings
from tests.pipeline.publishing.operating import checks, fare, on_sqlite, seats
from tests.user import SCHEDULE, seatline, view, write_csv


def test_the_worklist_is_the_reports_after_every_kind_of_change(desk):
    day = desk.open().day(2)
    subject, seen = {"flight": "SL1", "departure_date": day}, []

    def held_alone():
        seatline("run", "--flight", "SL1", "--input", fare(10_000), expect=1)
        assert "was held" in checks()["last_run"]["detail"]
        assert "succeeded" not in checks()["last_run"]["detail"]
        assert "SL1 is held" in seatline("limits", "SL1", day).out

    for change in (
        lambda: None,
        lambda: seatline("run", "--input", seats(15, [day])),
        lambda: desk.ask("POST", "acknowledgements", subject | {"reason": "known"}),
        lambda: seatline("acknowledge", "SL1", day, "--undo"),
        lambda: desk.ask("POST", "overrides", desk.order()),
        lambda: seatline("override", "add", "stop_sale", "SL2", "--date", day, "--reason", "x"),
        lambda: seatline("rollback"),
        lambda: seatline("ingest", seats(40, [desk.day(31)], "new.csv", "SL3")),
        held_alone,
        lambda: seatline("ingest", "--undo"),
    ):
        change()
        parts = (flight_part(load_settings(), None, date.max, name) for name in ("SL1", "SL2", "SL3"))
        seen.append(desk.ask("GET", "pages/flights"))
        assert seen[-1] == json.loads(json.dumps([part.summary for part in parts if part]))
        assert seen[-2:-1] != seen[-1:]
    assert seen[-2][0]["hold"]["file"]["name"] == "fare.csv"
    assert "held" not in str(seen[-2][0]["alerts"])
    assert desk.ask("GET", "pages/departure", params={"flight": "SL3", "departure_date": desk.day(31)})[
        "summary"
    ]["alerts"]
    assert {"acknowledge", "unacknowledge", "order", "rollback", "undo"} < set(
        view(desk.url, "activity_log", drop=()).action
    )


@on_sqlite
def test_a_flight_that_is_held_before_its_first_limits_has_its_pages(desk):
    desk.open("--dry-run")
    shorter = write_csv("short.csv", SCHEDULE, [("SL1", desk.day(3), 1, "AAA", "BBB", 40)])
    seatline("ingest", "input")
    seatline("run", "--input", shorter, expect=1)
    hold = desk.ask("GET", "pages/flights")[0]["hold"]
    assert (hold["file"]["name"], hold["earlierRun"]) == ("short.csv", None)
    assert isinstance(desk.ask("GET", "pages/differences", params={"flight": "SL1"}), list)
    desk.ask("POST", "approvals", {"flight": "SL1", "run_id": hold["run"], "reason": "a typing slip"})
    assert desk.ask("GET", "pages/flights")[0]["hold"] is None


def test_results_and_a_flown_departure_are_the_views(desk):
    first, last = desk.open().day(-9), desk.day(-3)
    found = desk.ask("GET", "pages/results", role="viewer", params={"first": first, "last": last})
    flown = view(desk.url, "departure_results", f"departure_date BETWEEN '{first}' AND '{last}'")
    assert (found["total"]["departures"], found["total"]["revenue"]) == (14, flown.revenue.sum())
    assert desk.ask("GET", "pages/results")["total"]["departures"] == 100
    one = desk.ask("GET", "pages/flown", params={"flight": "sl1", "departure_date": first})
    sales = [seats for each in one["cabins"][0]["classes"] for _, seats in each["sales"]]
    assert sum(sales) == flown.passengers[0]
    assert desk.ask("GET", "pages/flown", params={"flight": "SL1", "departure_date": desk.day(2)}) is None
    assert desk.ask("GET", "pages/results", params={"first": desk.day(0)}) is None
