"""The time that a command or a function takes."""

import ctypes
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36  # as Linux's prctl.h numbers it


def seatline(url: str, *words: object, **settings: str) -> tuple[float, float]:
    """A command's seconds, and the most MiB that one of its processes held."""
    # A child starts with its parent's peak memory, so a small process in between does the measuring.
    between = f"import sys, {__name__} as timing; timing.measure(sys.argv[1:])"
    command = [sys.executable, "-c", between, sys.executable, "-m", "pipeline", *map(str, words)]
    own = {f"SEATLINE_{name.upper()}": value for name, value in {"db": url, **settings}.items()}
    seconds, peak = map(float, subprocess.check_output(command, env=os.environ | own).split())
    return seconds, peak


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(command: list[str]) -> None:
    """Workers are children of a fork server, which outlives the command by a moment. This adopts it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    seconds = timed(lambda: subprocess.run(command, check=True, stdout=sys.stderr))
    with suppress(ChildProcessError):
        while True:
            os.wait()
    print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
