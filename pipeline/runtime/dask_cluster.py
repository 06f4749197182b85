"""The connection to a Dask cluster."""

from typing import Any

from pipeline.errors import InputError, RunError
from pipeline.settings import Settings

_WAIT_SECONDS = 30


def connect(settings: Settings) -> Any:
    """A `distributed.Client` on the configured scheduler, once it has a worker."""
    if not settings.db_url.startswith("postgres"):
        raise InputError("setting dask_scheduler needs a PostgreSQL database, which all workers can reach")
    try:
        from distributed import Client
    except ImportError:
        raise RunError("setting dask_scheduler needs the dask extra: pip install '.[dask]'") from None
    try:
        client = Client(settings.dask_scheduler, timeout=_WAIT_SECONDS, set_as_default=False)
    except OSError:
        raise RunError(f"the Dask scheduler at {settings.dask_scheduler} does not answer") from None
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        client.close()
        raise RunError(f"the Dask scheduler at {settings.dask_scheduler} has no workers") from None
    return client
