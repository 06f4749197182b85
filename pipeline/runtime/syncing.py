"""Runs `sync` every `sync_minutes` until it is stopped: `python -m pipeline.runtime.syncing`.

One process does them all, and not through Prefect, since a flow run takes many times as long to start as a
sync takes to finish.
"""

import time
from typing import NoReturn

import db
from pipeline import jobs
from pipeline.console import say, warn
from pipeline.publishing.notify import notify
from pipeline.runtime.compiling import compile_network, compile_partitioned
from pipeline.runtime.memory import collect_garbage_rarely
from pipeline.runtime.runner import LocalRunner
from pipeline.runtime.summaries import describe_run
from pipeline.settings import Settings, load_settings

_SECONDS_FOR_OTHERS = 1.0  # between syncs, so that a run or a rollback that waits gets the lock


def keep_in_step(settings: Settings, seconds: float) -> NoReturn:
    """A fault is told of once, and the next sync is tried all the same. One that overruns delays the next."""
    said, due = set[str](), time.monotonic()
    while True:
        try:
            summary = jobs.sync(LocalRunner(settings))
            lines = [f"{note.severity}: {note}" for note in summary.notes]
            lines += [describe_run(summary)] * bool(summary.run.id)
        except Exception as error:
            lines = [f"error: a sync failed: {db.describe_fault(error)}"]
            for message in (
                notify(settings, "seatline: a sync failed", lines[0]) if lines[0] not in said else ()
            ):
                warn(message)
        for line in lines:
            if line not in said:
                say(line)
        said, due = set(lines), max(due + seconds, time.monotonic() + min(seconds, _SECONDS_FOR_OTHERS))
        time.sleep(max(due - time.monotonic(), 0))


if __name__ == "__main__":
    collect_garbage_rarely()
    own = load_settings()
    compile_partitioned()
    if "network" in (own.policy, *own.flight_policies.values()):
        compile_network()
    keep_in_step(own, 60 * (own.sync_minutes or 1))
