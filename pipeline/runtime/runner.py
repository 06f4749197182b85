"""How steps are carried out without a Prefect server. `pipeline.flows` has the other way."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import db
from pipeline.console import warn
from pipeline.runs import outcomes
from pipeline.runtime import dask_cluster
from pipeline.runtime.workers import Workers, worker_count
from pipeline.settings import Settings

T = TypeVar("T")


def with_retries(step: Callable[..., T], settings: Settings, *arguments: Any) -> T:
    for delay in settings.retry_delays:
        try:
            return step(settings, *arguments)
        except db.DatabaseError as error:
            if not db.is_passing_fault(error):
                raise
            warn(f"{db.describe_fault(error)}; trying again in {delay:g} s")
            time.sleep(delay)
    return step(settings, *arguments)


class LocalRunner:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        return with_retries(step, self.settings, *arguments)

    def map(self, step: Callable[..., T], items: Sequence[Any], *shared: Any) -> Iterator[T | Exception]:
        calls = [partial(with_retries, step, self.settings, *shared, item) for item in items]
        if self.settings.dask_scheduler:
            cluster = dask_cluster.Cluster(self.settings)
            with ThreadPoolExecutor(cluster.count) as threads, cluster:
                yield from outcomes([threads.submit(cluster.run, call).result for call in calls])
            return
        count = worker_count(self.settings.workers, len(items))
        if count == 1:
            yield from outcomes(calls)
            return
        with ThreadPoolExecutor(count) as threads, Workers(count) as workers:
            yield from outcomes([threads.submit(workers.run, call).result for call in calls])
