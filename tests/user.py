"""What a user does, in few words: write files, type commands, read views."""

import contextlib
import csv
import gc
import io
import os
import re
import subprocess
import sys
import time
from collections import namedtuple
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from db.connection.engine import make_engine
from pipeline.cli import main

KEY = ["flight", "departure_date", "cabin", "origin", "destination", "fare_class"]
AS_OF = date(2025, 6, 2)


@dataclass
class Result:
    code: int
    out: str
    err: str


def seatline(*words, expect=0):
    """Run a command in this process and check its exit code, unless that is None."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(word) for word in words])
        except SystemExit as ending:
            result = Result(ending.code, out.getvalue(), err.getvalue())
    gc.unfreeze()  # Hypothesis asks the collector what refers to its generator, and frozen objects are hidden
    assert expect in (None, result.code), result
    return result


def override(*words, expires=AS_OF + timedelta(days=5), expect=0):
    """Add an override that is in force from AS_OF, unless the words say otherwise."""
    defaults = ("--effective", AS_OF, "--expires", expires, "--reason", "a test")
    return seatline("override", "add", *defaults, *words, expect=expect)


def start_seatline(*words, env=None, **options):
    """Start a command as a process of its own."""
    command = [sys.executable, "-m", "pipeline", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env={**os.environ, **(env or {})}, **(pipes | options))


LogLine = namedtuple("LogLine", "level run source text")


def log_lines(log):
    """Every line must have the time with its zone, a level and a source."""
    form = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d ([A-Z]+)(?: run=(\d+))? ([\w.]+): (.*)"
    assert [line for line in log.splitlines() if not re.fullmatch(form, line)] == []
    return [LogLine(*re.fullmatch(form, line).groups()) for line in log.splitlines()]


def skip_unless_in_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI skips nothing for that", pytrace=False)
    pytest.skip(reason)


def wait_for(condition, seconds=60):
    """Asks less often as time passes, since asking takes a core from what is awaited."""
    start = time.monotonic()
    while not (found := condition()):
        waited = time.monotonic() - start
        assert waited < seconds
        time.sleep(min(0.05 + waited / 10, 0.5))
    return found


def sql(url, statement):
    """A statement's rows as a frame, with dates as ISO text on both databases."""
    with make_engine(url).begin() as connection:
        result = connection.execute(text(statement))
        if not result.returns_rows:
            return None
        rows = [[v.isoformat() if isinstance(v, date) else v for v in row] for row in result]
        return pd.DataFrame(rows, columns=list(result.keys()))


def view(url, name, where="1 = 1", drop=("run_id",)):
    frame = sql(url, f"SELECT * FROM {name} WHERE {where}").drop(columns=list(drop))
    return frame.sort_values(list(frame.columns), ignore_index=True)


def write_csv(path, header, rows):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


SCHEDULE = "flight,departure_date,leg,origin,destination,capacity"
FARES = "origin,destination,fare_class,fare"
BOOKINGS = "flight,departure_date,origin,destination,fare_class,booking_date,seats,cancel_date"


def small_airline(
    folder="input", as_of=AS_OF, flights=("SL1",), past=56, ahead=7, seats=30, seed=0, until=None
):
    """Write daily flights AAA-BBB-CCC with classes Y and Q.

    Bookings run on past `as_of`, or stop at `until`.
    """
    random = np.random.default_rng(seed)
    days = [as_of + timedelta(days=n) for n in range(-past, ahead)]
    ods = {("AAA", "BBB"): 100, ("BBB", "CCC"): 120, ("AAA", "CCC"): 190}
    fares = [(*od, name, fare * times) for od, fare in ods.items() for name, times in (("Y", 2.5), ("Q", 1))]
    legs, bookings = [], []
    for flight in flights:
        for day in days:
            legs += [(flight, day, 1, "AAA", "BBB", seats), (flight, day, 2, "BBB", "CCC", seats)]
            for origin, destination, name, _ in fares:
                for lead in random.geometric(0.3 if name == "Y" else 0.1, random.poisson(5)) - 1:
                    booked = day - timedelta(days=int(lead))
                    cancelled = booked + timedelta(days=int(random.integers(lead + 1)))
                    tail = (random.choice([1, 1, 1, 2]), cancelled if random.random() < 0.1 else "")
                    bookings.append((flight, day, origin, destination, name, booked, *tail))
    if until:
        bookings = [
            (*row[:7], row[7] if row[7] and row[7] < until else "") for row in bookings if row[5] < until
        ]
    write_csv(Path(folder, "schedule.csv"), SCHEDULE, legs)
    write_csv(Path(folder, "fares.csv"), FARES, fares)
    write_csv(Path(folder, "bookings.csv"), BOOKINGS, bookings)
    return Path(folder)
