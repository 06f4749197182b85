"""The connection to a Dask cluster."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeVar

from pipeline.console import warn
from pipeline.errors import InputError, RunError
from pipeline.runtime.memory import collect_garbage_rarely, keep_freed_memory
from pipeline.settings import Settings

T = TypeVar("T")

_CONNECT_SECONDS = 30  # Dask's own default
_POLL_SECONDS = 1.0  # each poll is a request to the scheduler
_LEAST_IN_FLIGHT = 32  # steps handed over at once, so that workers which join later find work


def _no_workers(settings: Settings) -> str:
    return f"the Dask scheduler at {settings.dask_scheduler} has no workers"


def _say_waiting(settings: Settings) -> None:
    warn(f"{_no_workers(settings)}: waiting up to {settings.dask_wait_seconds:g} s for one")


def _gave_up(settings: Settings) -> RunError:
    return RunError(
        f"{_no_workers(settings)}, and none came in {settings.dask_wait_seconds:g} s (dask_wait_seconds). "
        "Start one, or unset dask_scheduler to run on this machine"
    )


def connect(settings: Settings) -> Any:
    """A `distributed.Client` on the configured scheduler, once it has a worker."""
    if not settings.db_url.startswith("postgres"):
        raise InputError("setting dask_scheduler needs a PostgreSQL database, which all workers can reach")
    try:
        from distributed import Client
    except ImportError:
        raise RunError("setting dask_scheduler needs the dask extra: pip install '.[dask]'") from None
    try:
        client = Client(settings.dask_scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise RunError(f"the Dask scheduler at {settings.dask_scheduler} does not answer") from None
    if not client.nthreads():
        _say_waiting(settings)
        try:
            client.wait_for_workers(1, timeout=settings.dask_wait_seconds)
        except TimeoutError:
            client.close()
            raise _gave_up(settings) from None
    return client


def _as_a_local_worker(call: Callable[[], T]) -> T:
    """Dask has its workers give freed memory back at once, which makes a night half as long again."""
    collect_garbage_rarely()
    keep_freed_memory()
    return call()


class Cluster:
    """Runs plain functions on the workers, which so need only the scheduler and the database.

    `run` may be called from `count` threads.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._client = settings, connect(settings)
        self.count = max(sum(self._client.nthreads().values()), _LEAST_IN_FLIGHT)
        self._turn = threading.Lock()
        self._polled_at = time.monotonic()
        self._empty_since: float | None = None
        self._has_given_up = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def run(self, call: Callable[[], T]) -> T:
        self._check_workers()
        future = self._client.submit(_as_a_local_worker, call, pure=False)
        try:
            while not future.done():
                self._check_workers()
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)  # only waits
            result: T = future.result()
            return result
        finally:
            future.release()  # a worker that comes too late must not start it

    def _check_workers(self) -> None:
        with self._turn:
            now = time.monotonic()
            if not self._has_given_up and now - self._polled_at >= _POLL_SECONDS:
                self._polled_at = now
                if self._client.nthreads():
                    self._empty_since = None
                elif self._empty_since is None:
                    self._empty_since = now
                    _say_waiting(self._settings)
                else:
                    self._has_given_up = now - self._empty_since >= self._settings.dask_wait_seconds
            if self._has_given_up:
                raise _gave_up(self._settings)
