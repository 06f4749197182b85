"""The time that a command or a function takes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable


def seatline(url: str, *words: object) -> tuple[float, float]:
    """Seconds and peak MiB of a command."""
    # A child starts with its parent's peak memory, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "pipeline", *map(str, words)]
    start = time.perf_counter()
    peak = subprocess.check_output(command, env={**os.environ, "SEATLINE_DB": url})
    return time.perf_counter() - start, int(peak) / 1024


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
