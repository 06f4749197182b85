"""Files and look-ups for the `fleet` fixture."""

import json
from datetime import timedelta

import pandas as pd
import pytest

from tests.user import AS_OF, BOOKINGS, FARES, KEY, SCHEDULE, seatline, view, write_csv

on_sqlite = pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)
UPCOMING = f"departure_date >= '{AS_OF}'"
DAYS = [AS_OF + timedelta(n) for n in range(30)]


def seats(count, days=DAYS, name="seats.csv", flight="SL1"):
    legs = ((1, "AAA", "BBB"), (2, "BBB", "CCC"))
    return write_csv(name, SCHEDULE, [(flight, day, *leg, count) for day in days for leg in legs])


def fare(amount, name="fare.csv"):
    return write_csv(name, f"{FARES},flight", [("AAA", "BBB", "Q", amount, "SL1")])


def sale(count, day, origin, destination, fare_class="Y", cancelled="", name="sale.csv"):
    return write_csv(name, BOOKINGS, [("SL1", day, origin, destination, fare_class, AS_OF, count, cancelled)])


def limits(url, flight="SL1"):
    return view(url, "published_limits", f"flight = '{flight}' AND {UPCOMING}")


def offered(url, day, flight="SL1"):
    """Seats available by OD and class, which must be the same in the view and in an export."""
    where = f"flight == '{flight}' and departure_date == '{day}'"
    seatline("export", "--out", "offered.csv")
    both = [
        view(url, "availability", where.replace("==", "=")),
        pd.read_csv("offered.csv").query("record == 'class'"),
    ]
    shown, exported = (rows.query(where).set_index(KEY[3:]).seats_available.sort_index() for rows in both)
    assert shown.to_dict() == exported.to_dict()
    return shown


def checks():
    return {row["check"]: row for row in json.loads(seatline("status", "--format", "json", expect=None).out)}
