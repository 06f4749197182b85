"""docs/guide.md, followed from top to bottom with its dates moved to today."""

import re
import shlex
import signal
from datetime import date
from pathlib import Path

import psutil

from tests.servers import NO_BLOCKS, free_port
from tests.user import BOOKINGS, seatline, small_airline, sql, start_seatline, view, wait_for, write_csv

GUIDE = (Path(__file__).parents[1] / "docs/guide.md").read_text(encoding="utf-8")
URL = "sqlite:///seatline.db"


def serve_until_a_scheduled_run_has_published(today):
    """The schedule is every five seconds. Ctrl-C must leave no process behind."""
    write_csv("incoming/new.csv", BOOKINGS, [("SL1", today, "AAA", "CCC", "Y", "2020-01-01", 99, "")])
    env = {
        "PREFECT_HOME": str(Path("prefect").resolve()),
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
        "PREFECT_RUNNER_POLL_FREQUENCY": "2",
        "SEATLINE_CRON": "* * * * * */5",
        **NO_BLOCKS,
    }
    log, runs = Path("serve.log"), "SELECT * FROM run_log WHERE outcome = 'succeeded' AND run_kind = 'run'"
    before = len(sql(URL, runs))
    with log.open("w") as file:
        process = start_seatline("serve", "--port", free_port(), env=env, stdout=file, stderr=file)
    try:
        wait_for(lambda: process.poll() is not None or len(sql(URL, runs)) > before, 300)
        assert process.poll() is None, log.read_text()
        family = psutil.Process(process.pid).children(recursive=True)
        assert "oversold" in seatline("status", expect=1).out
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)
    assert process.returncode == 0
    assert len(family) >= 3
    _, alive = psutil.wait_procs(family, timeout=2)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    limits = view(URL, "published_limits", f"departure_date = '{today}'")
    assert (set(limits.as_of_date), set(limits.booking_limit)) == ({str(today)}, {0})


def test_the_guide_ends_with_a_scheduled_run_that_publishes(noon):
    shift, commands = noon - date(2026, 3, 2), []
    guide = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + shift), GUIDE)
    small_airline("exports", as_of=noon, seats=20)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL):
        if language == "sql":
            assert len(sql(URL, block)), block
        elif language == "toml":
            Path("seatline.toml").write_text(block)
        else:
            for program, *words in map(shlex.split, block.splitlines()):
                commands.append(words[0])
                if program == "mkdir":
                    Path(*words).mkdir()
                elif words == ["serve"]:
                    serve_until_a_scheduled_run_has_published(noon)
                    seatline("run")  # Ctrl-C may have cut one of the many runs short
                elif words == ["status"]:
                    assert "oversold" in seatline("status", expect=1).out
                else:
                    assert seatline(*words).out
    assert {"ingest", "run", "report", "override", "serve", "status"} <= set(commands)
