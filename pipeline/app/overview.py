"""The worklist's data, kept in memory. Each request checks what has changed, and reads only those flights."""

import gzip
import json
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

import db
from db.inputs.flights import flights_departing
from db.results import fleet, publications
from pipeline.analyst.report.summaries import summary_of
from pipeline.settings import Settings

_SECONDS_BETWEEN_LOOKS = 10  # a night's run is then read as it goes, and not by the first person to sign in
_FLIGHTS_AT_ONCE = 50  # their alerts are read together, and stale limits give every departure one


class Overview:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._stamp: Any = None
        self._scheduled: list[str] = []
        self._flights: dict[str, tuple[Any, bytes | None]] = {}  # its stamp, and its summary if it has one
        self._packed = b""

    def gzipped(self) -> bytes:
        """JSON: a list of every flight's summary, as of this moment."""
        with self._lock, db.reading(db.open_database(self._settings.db_url)) as connection:
            if self._refresh(connection) or not self._packed:
                parts = [part for _, (_, part) in sorted(self._flights.items()) if part]
                self._packed = gzip.compress(b"[" + b",".join(parts) + b"]", 1)
            return self._packed

    def _refresh(self, connection: db.Connection) -> bool:
        if (stamp := (self._settings.today(), fleet.fleet_stamp(connection))) != self._stamp:
            self._flights, self._scheduled, self._packed = {}, flights_departing(connection, date.min), b""
            self._stamp = stamp
        stamps = dict.fromkeys(self._scheduled) | fleet.flight_stamps(connection)
        due = [name for name in stamps if name not in self._flights or self._flights[name][0] != stamps[name]]
        for start in range(0, len(due), _FLIGHTS_AT_ONCE):
            self._packed, names, alerts = b"", due[start : start + _FLIGHTS_AT_ONCE], defaultdict(list)
            for row in fleet.read_alerts(connection, names, date.min, date.max):
                alerts[row.flight].append(row)
            for name in names:
                summary = summary_of(connection, name, publications.in_force(connection, name), alerts[name])
                text = json.dumps(summary, separators=(",", ":"), allow_nan=False).encode()
                self._flights[name] = stamps[name], text if summary["departures"] else None
        return bool(due)

    def keep_fresh(self) -> Callable[[], None]:
        """Returns the function that stops it."""
        stop = threading.Event()

        def look() -> None:
            while not stop.wait(_SECONDS_BETWEEN_LOOKS):
                with suppress(db.StoreError, db.DatabaseError):  # the next request will say what is wrong
                    self.gzipped()

        threading.Thread(target=look, daemon=True).start()
        return stop.set
