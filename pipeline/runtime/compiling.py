"""Compiles the optimiser on a spare core, so that a first start need not wait for all of it.

numba keeps the machine code on disk, where the process that asked for it then finds it.
"""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from pipeline.runtime.workers import Workers


@contextmanager
def compiling() -> Iterator[tuple[Future[None], Future[None]]]:
    """Yields the work for `partitioned` and for `network`, which is done in that order."""
    with ThreadPoolExecutor(1) as thread, Workers(2) as workers:
        yield thread.submit(workers.run, compile_partitioned), thread.submit(workers.run, compile_network)


def compile_partitioned() -> None:
    from optimizer import solve_departures

    solve_departures([[1]], [0], [0], [[1.0]], [[1.0]], [[2.0]])


def compile_network() -> None:
    from optimizer import network_limits

    network_limits([1], [0], [0], [1.0], [[1.0]], [2.0])
