"""Exceptions to a timetable, its next issue, and a number that flies twice a day. 8 March is a Monday."""

import pytest

PERIODS = "flight,valid_from,valid_to,days_of_week,leg,origin,destination,capacity,departure_date"


def period(flight, days, first=8, last=21):
    return f"{flight},2027-03-{first:02},2027-03-{last},{days},1,RIX,OSL,80,"


@pytest.mark.parametrize("order", [1, -1])
def test_a_dated_row_beats_its_period(desk, order):
    rows = [period("ZZ7", "13"), "ZZ7,,,,1,RIX,OSL,0,2027-03-10", "ZZ7,,,,1,RIX,OSL,120,2027-03-15"]
    desk.send(PERIODS, *rows[::order])
    assert desk.capacity() == {("ZZ7", 8): 80, ("ZZ7", 15): 120, ("ZZ7", 17): 80}


def test_a_new_issue_cancels_what_it_omits_within_its_dates(desk, db_url):
    desk.send(PERIODS, period("ZZ7", "13", last=28), period("ZZ8", "5"))
    before = desk.capacity()
    desk.set("full_schedule = true")
    assert "cancelled 4 stored departures" in desk.send(PERIODS, period("ZZ7", "1"))
    assert desk.capacity() == {("ZZ7", day): 80 for day in (8, 15, 22, 24)}
    desk.load("--undo")
    assert desk.capacity() == before


def test_without_the_setting_the_omitted_departures_are_named(desk):
    desk.send(PERIODS, period("ZZ7", "daily"), period("ZZ8", "5"))
    said = desk.send(PERIODS, period("ZZ7", "1234567"))
    assert "stay on sale: ZZ8 on 2027-03-12, ZZ8 on 2027-03-19" in said
    assert len(desk.capacity()) == 16


@pytest.mark.parametrize(("seats", "code"), [(80, 0), (120, 2)])
def test_a_number_that_flies_twice_a_day_is_called_that(desk, seats, code):
    header = "flight,departure_date,leg,origin,destination,capacity"
    said = desk.send(
        header, "ZZ7,2027-03-08 07:00,1,RIX,OSL,80", f"ZZ7,2027-03-08 19:00,1,RIX,OSL,{seats}", expect=code
    )
    assert "flies twice that day" in said
    assert "a number of its own" in said
