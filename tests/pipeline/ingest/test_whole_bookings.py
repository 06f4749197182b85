"""Files in which a booking moves, or stands in several versions."""

import pytest

from tests.user import sql

HEADER = "booking_id,flight,departure_date,origin,destination,fare_class,booking_date,seats"
OUT, BACK = "RIX,OSL,Q,2027-02-20", "OSL,RIX,Q,2027-02-20"


@pytest.fixture
def booked(desk):
    rows = f"A,ZZ7,2027-03-10,{OUT},2", f"A,ZZ9,2027-03-15,{BACK},2", f"B,ZZ7,2027-03-10,{OUT},5"
    desk.open_for_sale().send(HEADER, *rows)
    return desk


def test_a_bookings_rows_replace_its_upcoming_segments(booked, db_url):
    before = booked.held()
    booked.set("whole_bookings = true")
    booked.send(HEADER, "A,ZZ8,2027-03-11,RIX,OSL,Q,2027-02-26,2")
    assert booked.held() == {("ZZ7", 10): 5, ("ZZ8", 11): 2}
    gone = sql(db_url, "SELECT cancel_date FROM bookings WHERE cancel_date IS NOT NULL")
    assert list(gone.cancel_date) == ["2027-02-26"] * 2
    booked.load("--undo")
    assert booked.held() == before


def test_a_flown_segment_is_kept(booked):
    booked.send("flight,departure_date,leg,origin,destination,capacity", "ZZ7,2027-02-22,1,RIX,OSL,80")
    booked.send(HEADER, f"C,ZZ7,2027-02-22,{OUT},1", f"C,ZZ9,2027-03-04,{BACK},1")
    booked.set("whole_bookings = true")
    booked.send(HEADER, "C,ZZ9,2027-03-05,OSL,RIX,Q,2027-02-27,1")
    assert booked.held() == {("ZZ7", 22): 1, ("ZZ9", 5): 1, ("ZZ7", 10): 7, ("ZZ9", 15): 2}


@pytest.mark.parametrize(
    ("row", "is_moved"), [(f"B,ZZ8,2027-03-11,{OUT},5", True), (f"B,ZZ9,2027-03-11,{BACK},5", False)]
)
def test_without_the_setting_a_move_is_pointed_out_and_a_return_is_not(booked, row, is_moved):
    assert ("looks moved" in booked.send(HEADER, row)) == is_moved
    assert sum(booked.held().values()) == 14


@pytest.mark.parametrize(
    "versions",
    [
        ("9", "10"),
        ("v1", "v2"),
        ("", "2027-02-21"),
        ("2027-02-21 11:00+02:00", "2027-02-21T10:00Z"),
        ("21/02/2027 9:00 AM", "21/02/2027 1:00 PM"),
    ],
)
def test_only_a_bookings_newest_version_counts(desk, versions):
    old, new = versions
    rows = [
        f"A,ZZ7,2027-03-12,{OUT},3,{new}",
        f"A,ZZ7,2027-03-10,{OUT},4,{old}",
        f"A,ZZ9,2027-03-15,{BACK},3,{new}",
        f"B,ZZ7,2027-03-10,{OUT},1,{old}",
    ]
    desk.open_for_sale().set('version_column = "Last changed"')
    desk.send(f"{HEADER},Last changed", *rows)
    assert desk.held() == {("ZZ7", 10): 1, ("ZZ7", 12): 3, ("ZZ9", 15): 3}


def test_versions_that_were_added_up_are_pointed_out(desk):
    said = desk.open_for_sale().send(
        f"{HEADER},revision", f"A,ZZ7,2027-03-10,{OUT},4,1", f"A,ZZ7,2027-03-10,{OUT},3,2"
    )
    assert 'version_column = "revision"' in said
