"""Fail unless the demo's folder holds its example files, open limits for their flights, and a report."""

import csv
import sqlite3
import sys
from contextlib import closing
from pathlib import Path


def flights_in(folder: Path, name: str) -> set[str]:
    (path,) = folder.rglob(name)
    with path.open(newline="") as file:
        return {row["flight"] for row in csv.DictReader(file)}


def main(folder: Path) -> None:
    (database,) = folder.rglob("*.db")
    with closing(sqlite3.connect(database)) as connection:
        rows = connection.execute("SELECT DISTINCT flight FROM published_limits WHERE booking_limit > 0")
        published = {flight for (flight,) in rows}
        if not connection.execute(
            "SELECT 1 FROM itinerary_availability WHERE seats_available > 0"
        ).fetchone():
            sys.exit("no journey is on sale")
    for name in ("schedule.csv", "bookings.csv"):
        flights = flights_in(folder, name)
        if not flights or flights != published:
            sys.exit(f"{name} has flights {sorted(flights)}, but limits are open for {sorted(published)}")
    priced = {"" if name.startswith("HB") else name for name in published}  # the hub's fares name no flight
    if (flights := flights_in(folder, "fares.csv")) != priced:
        sys.exit(f"fares.csv has flights {sorted(flights)}, and should have {sorted(priced)}")
    if "Departures that need attention" not in (folder / "report.html").read_text(encoding="utf-8"):
        sys.exit("report.html lacks its scripts")
    print(f"Limits are published for {', '.join(sorted(published))}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
