"""The report, in a real browser."""

import shlex
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.user import AS_OF, SCHEDULE, override, seatline, small_airline, view, write_csv
from tests.workbench import browsing

NAME = '</SCRIPT><IMG SRC=X ONERROR=A()><B>"%{Y}&AMP;/#'
AIRPORT = "<I>B"
DAY = AS_OF + timedelta(5)


@pytest.fixture
def page():
    with browsing("file:", offline=True) as (page, faults):
        yield page
    assert faults == []


def open_report(page, *flags):
    seatline("report", "--out", "r.html", *flags)
    page.goto("about:blank")
    page.goto(Path("r.html").resolve().as_uri())
    expect(page.locator("h1")).to_contain_text("The fleet")


def charts(page, count):
    """Each chart's traces by name, once all are drawn with both axes labelled."""
    for axis in (".xtitle", ".ytitle"):
        expect(page.locator(axis)).to_have_count(count)
    found = page.evaluate("[...document.querySelectorAll('.chart')].map((node) => node.data)")
    return [{trace.get("name"): trace for trace in traces} for traces in found]


def download(page):
    with page.expect_download() as started:
        page.get_by_role("button", name="Download CSV").click()
    return pd.read_csv(started.value.path())


def test_the_worklist_has_the_money_and_leads_to_a_command_that_works(page):
    name, reason, url = "=A'$B", '-it\'s $HOME `x` "y"', "sqlite:///seatline.db"
    seatline("run", "--as-of", AS_OF, "--input", small_airline(flights=("SL1", name, "SL3")))
    open_report(page)
    assert download(page).alerts.notna().all()
    page.get_by_label("Alert", exact=True).select_option("")
    money, rows = view(url, "departure_revenue"), download(page)
    for n, column in enumerate(("booked_revenue", "expected_revenue")):
        expect(page.locator(".tile b").nth(n)).to_have_text(f"{money[column].sum():,.0f}")
        assert rows[column].sum() == pytest.approx(money[column].sum())
    assert set(rows.flight) == {"SL1", "SL3", f"'{name}"}
    assert rows.at_stake.fillna(0).is_monotonic_decreasing
    shown = page.locator(".paged").first.locator("tbody tr")
    expect(shown).to_have_count(10)
    page.get_by_role("button", name="Next").click()
    expect(shown.first).to_contain_text(rows.departure_date[10])
    page.get_by_role("button", name="Booked revenue").first.click()
    assert download(page).booked_revenue.is_monotonic_decreasing

    page.set_viewport_size({"width": 375, "height": 700})
    page.get_by_label("Market").select_option("AAA-CCC")
    page.get_by_label("Search").fill("=a")
    for label in ("From", "To"):
        page.get_by_label(label, exact=True).fill(str(DAY))
    expect(shown).to_have_count(1)
    assert shown.bounding_box()["width"] < 375
    shown.get_by_role("link").click()
    page.get_by_role("button", name="AAA-CCC Q").click()
    page.get_by_label("Reason").fill(reason)
    booked = sum(map(int, page.locator("tfoot td").all_inner_texts()))
    assert booked == sum(int(text.split()[0]) for text in page.locator(".booked").all_inner_texts()) > 0
    words = shlex.split(page.locator("code").last.inner_text())
    assert (words[4], words[-1]) == (name, f"--reason={reason}")
    seatline(*words[1:], "--effective", AS_OF)
    page.go_back()
    expect(shown).to_have_count(1)


def test_last_year_is_compared_like_with_like(page):
    seatline("run", "--as-of", AS_OF, "--input", small_airline())
    open_report(page)
    new = {"capacity": 10, "booked_revenue": 900, "passengers": 9, "booked_load": 0.9}
    old = {"capacity": 30, "booked_revenue": 330, "passengers": 3, "booked_load": 0.1}
    old |= {"booked_revenue_last_year": 300, "passengers_last_year": 6, "booked_load_last_year": 0.2}
    found = page.evaluate(
        """(cabins) => {
            const money = moneyOf(cabins.map((each) => ({ money: [each] })));
            return [money.revenue, money.load, ...["revenue", "fare", "load"].map((n) => changeIn(money, n))];
        }""",
        [new, old],
    )
    assert found == [1230, pytest.approx(0.3), "+10%", "+120%", "-10 pts"]


def test_every_page_shows_the_views_numbers_and_markup_stays_text(page, db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", db_url)
    monkeypatch.setenv("SEATLINE_READING_DATES", "[14, 7, 2]")
    for file in small_airline(flights=("SL1", NAME), seats=40).iterdir():
        file.write_text(file.read_text().replace("BBB", AIRPORT))
    seatline("run", "--as-of", AS_OF - timedelta(2), "--input", "input")
    override("close", NAME, "--class", "Q", "--date", DAY, "--origin", "AAA", "--reason", "<u>why</u>")
    swap = [
        (NAME, DAY + timedelta(1), n, *ends, 2) for n, *ends in ((1, "AAA", AIRPORT), (2, AIRPORT, "CCC"))
    ]
    seatline("run", "--as-of", AS_OF, "--input", write_csv("swap.csv", SCHEDULE, swap), expect=1)
    seatline("approve", NAME)
    seatline("backtest", "--from", AS_OF - timedelta(3), "--to", AS_OF)
    open_report(page)

    charts(page, 1)
    expect(page.locator("g.ytick").first).to_have_text(NAME)
    expect(page.locator(".banner")).to_contain_text("Stale limits on every flight")
    alerts = view(db_url, "alerts", "alert <> 'stale_limits'")
    count = len(alerts.drop_duplicates(["flight", "departure_date"]))
    expect(page.locator("main")).to_contain_text(f"Alerts on {count} of")
    page.get_by_label("Alert", exact=True).select_option("oversold")
    expect(page.locator(".paged").first.locator("tbody tr")).to_have_count(1)
    for message in alerts.message[alerts.alert == "oversold"]:
        assert message in download(page).reasons[0]
    assert page.locator("main img, main i, main u").count() == 0

    page.get_by_role("link", name=f"{NAME} · ").first.click()
    page.get_by_role("link", name="Previous").click()
    expect(page.locator("h1")).to_have_text(f"{NAME} on Sat {DAY}")
    own = f"flight = '{NAME}' AND departure_date = '{DAY}'"
    legs = view(db_url, "leg_history", f"{own} AND as_of_date = '{AS_OF}'")
    page.get_by_label("Leg").select_option(index=1)
    page.get_by_label("OD", exact=True).select_option("AAA-CCC")
    load, curve, history = charts(page, 3)
    assert load["Booked"]["x"] == list(legs.seats_booked)
    assert (curve["Booked"]["x"][-1], curve["Booked"]["y"][-1]) == (5, legs.seats_booked[1])
    to_come = view(db_url, "demand_forecasts", f"{own} AND as_of_date = '{AS_OF}' AND destination = 'CCC'")
    cancelled = legs.seats_booked[1] + to_come["mean"].sum() - curve["Forecast"]["y"][-1]
    assert 0 < cancelled < 0.1 * legs.seats_booked[1]  # a tenth of bookings are, at any time
    assert curve["10% point"]["y"][-1] < curve["Forecast"]["y"][-1] < curve["80% band"]["y"][-1]
    stored = view(
        db_url, "limit_history", f"{own} AND origin = 'AAA' AND destination = 'CCC' AND fare_class = 'Q'"
    )
    assert history["Q"]["x"] == [7, 5]
    assert history["Q"]["y"] == list(stored.sort_values("as_of_date").booking_limit)
    limits = view(db_url, "published_limits", own)
    assert page.locator("td.closed").count() == (limits.booking_limit == 0).sum()
    shown = page.locator("td.open b").all_inner_texts()
    assert sorted(map(int, shown)) == sorted(limits.booking_limit[limits.booking_limit > 0])
    expect(page.locator("td.overridden")).to_have_count(2)
    expect(page.locator("main")).to_contain_text("<u>why</u>")
    expect(page.locator("g.ytick").first).to_have_text(f"AAA-{AIRPORT}")
    assert page.locator("main img, main i, main u").count() == 0

    page.get_by_role("link", name="Accuracy").click()
    assert "Sold" in charts(page, 2)[0]
    page.get_by_role("link", name="Backtest").click()
    charts(page, 1)
    earned = view(db_url, "backtest_results", "policy = 'hindsight'").revenue.sum()
    expect(page.get_by_role("row", name="hindsight")).to_contain_text(f"{earned:,.0f}")


def test_it_narrows_and_shows_flown_departures_and_those_without_limits(page):
    assert "type `seatline run`" in seatline("report", expect=2).err
    unpriced = write_csv("new.csv", SCHEDULE, [("SL3", DAY, 1, "XXX", "YYY", 9)])
    seatline("run", "--as-of", AS_OF - timedelta(3), "--input", small_airline(flights=("SL1", "SL2")))
    seatline("run", "--as-of", AS_OF, "--input", unpriced)
    open_report(page, "--flight", "sl2", "--from", AS_OF - timedelta(2), "--to", AS_OF)
    expect(page.locator("main")).to_contain_text("1 flight, 1 departure")
    expect(page.get_by_role("link", name="Backtest")).to_have_count(0)
    page.get_by_role("link", name="Departure").click()
    page.evaluate("(hash) => { location.hash = hash; }", f"#departure/SL2/{AS_OF - timedelta(2)}")
    expect(page.locator("main")).to_contain_text("It has flown")
    expect(page.locator("main")).not_to_contain_text("to come")
    curve, _, limits = charts(page, 3)
    assert (curve["Booked"]["x"][-1], limits["Y"]["x"]) == (-1, [1])

    open_report(page)
    page.get_by_role("link", name="SL3 · ").click()
    expect(page.locator("main")).to_contain_text("no limits are published")
    assert "not in the schedule" in seatline("report", "--flight", "SL9", expect=2).err
    assert "must name an .html file" in seatline("report", "--out", "seatline.db", expect=2).err


def test_last_months_report_shows_what_was_earned_and_lost(page, db_url, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", db_url)
    seatline(
        "run", "--as-of", AS_OF - timedelta(6), "--input", small_airline(flights=("SL1", NAME), seats=20)
    )
    override("close", NAME, "--class", "Q", "--effective", AS_OF - timedelta(6), "--author", "<u>Anna</u>")
    seatline("run", "--as-of", AS_OF)
    period = "--from", AS_OF - timedelta(28), "--to", AS_OF - timedelta(1)
    seatline("trial", "start", "<i>dry</i>", *period)
    assert "the results of 56 flown departures" in seatline("report", "--out", "r.html", *period).out
    page.goto(Path("r.html").resolve().as_uri())
    expect(page.locator("h1")).to_have_text("Results")
    flown = view(db_url, "departure_results", f"departure_date >= '{period[1]}'")
    for n, column in (
        (0, "revenue"),
        (1, "passengers"),
        (3, "lost_to_empty_seats"),
        (4, "lost_to_early_sales"),
    ):
        expect(page.locator(".tile b").nth(n)).to_have_text(f"{flown[column].sum():,.0f}")
    assert sum(charts(page, 2)[0]["Revenue"]["y"]) == pytest.approx(flown.revenue.sum())
    for text in ("<i>dry</i>", "Dry run", "are estimates", "By week", "By flight", "AAA-CCC", "<u>Anna</u>"):
        expect(page.locator("main")).to_contain_text(text)
    assert page.locator("main img, main i, main u").count() == 0

    links = page.locator(".paged").first.get_by_role("link")
    expect(links).to_have_count(10)
    worst = flown.loc[(flown.lost_to_empty_seats + flown.lost_to_early_sales).idxmax()]
    links.first.click()
    expect(page.locator("h1")).to_contain_text(f"{worst.flight} on")
    expect(page.locator("h1")).to_contain_text(worst.departure_date)
    expect(page.locator(".tile b").first).to_have_text(f"{worst.revenue:,.0f}")
    expect(page.locator(".xtitle").nth(1)).to_be_visible()
