"""A reservation system's table, in a database of its own, and the setting that makes it a source."""

import json
from collections import Counter
from datetime import datetime, timedelta

from tests.user import AS_OF, sql

QUERY = (
    "SELECT ref AS booking_id, flight, day AS departure_date, 'AAA' AS origin, 'BBB' AS destination, "
    "class AS fare_class, sold AS booking_date, pax AS seats, gone AS cancel_date, changed "
    "FROM pnr WHERE ref NOT LIKE '%:x' -- all"
)


class Reservations:
    def __init__(self, url, monkeypatch):
        self.url, self._monkeypatch = url, monkeypatch
        self.now = datetime.fromisoformat(f"{AS_OF} 08:00")
        columns = "ref text, flight text, day date, class text, sold date, pax integer, gone date"
        sql(url, f"CREATE TABLE pnr ({columns}, changed timestamp)")
        self.connect()

    def connect(self, **options):
        url = self.url.replace("postgresql://", "postgresql+psycopg://")
        source = {"url": url, "query": QUERY, "cursor": "changed"} | options
        self._monkeypatch.setenv("SEATLINE_SOURCES", json.dumps({"pss": source}))

    def stamp(self, minutes_ago=0):
        self.now += timedelta(minutes=20)
        return self.now - timedelta(minutes=minutes_ago)

    def sell(self, *refs, pax=1, days=3, flight="SL1", fare_class="Y", stamp=None):
        day, stamp = AS_OF + timedelta(days), stamp or self.stamp()
        own = f"'{flight}', '{day}', '{fare_class}', '{self.now.date()}', {pax}, NULL, '{stamp}'"
        sql(self.url, "INSERT INTO pnr VALUES " + ", ".join(f"('{ref}', {own})" for ref in refs))

    def change(self, ref, values, stamp=None):
        sql(self.url, f"UPDATE pnr SET {values}, changed = '{stamp or self.stamp()}' WHERE ref = '{ref}'")

    def delete(self, where):
        sql(self.url, f"DELETE FROM pnr WHERE {where}")

    def seats(self):
        return _count(self.url, "SELECT flight, day, class, pax FROM pnr WHERE gone IS NULL")


def mirrored_seats(url):
    """As `Reservations.seats`, of the stored bookings that have an id."""
    return _count(
        url,
        "SELECT flight, departure_date, fare_class, seats FROM bookings JOIN odfs o ON o.id = odf_id "
        "WHERE booking_id IS NOT NULL AND cancel_date IS NULL",
    )


def _count(url, query):
    found = Counter()
    for *key, seats in sql(url, query).to_numpy():
        found[tuple(key)] += seats
    return found
