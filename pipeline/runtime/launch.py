"""Starts a job: as a recorded flow run when a Prefect server is configured, else directly.

Without a server Prefect would start a temporary one, which takes longer than most runs and keeps no history.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

from pipeline import jobs
from pipeline.errors import RunError
from pipeline.ingest import FileReport
from pipeline.runtime.runner import LocalRunner
from pipeline.settings import Settings


def configured_server() -> str | None:
    """Prefect's API URL, if one is set. Prefect is slow to import, so it is asked only when one may be."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    signs = {
        str(profiles): b"prefect_api_url",
        ".env": b"prefect_",
        "prefect.toml": b"",
        "pyproject.toml": b"tool.prefect",
    }
    may_be_set = any(name in os.environ for name in ("PREFECT_API_URL", "PREFECT_PROFILE")) or any(
        Path(path).is_file() and sign in Path(path).read_bytes().lower() for path, sign in signs.items()
    )
    if not may_be_set:
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def check_server(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise RunError(
                f"the Prefect server at {urlsplit(url).netloc.rpartition('@')[2]} does not answer "
                f"({type(error).__name__}). Start it, or unset PREFECT_API_URL to run without it"
            )


@contextmanager
def _flows(settings: Settings) -> Iterator[ModuleType | None]:
    """The flows, ready to run with these settings; None without a server."""
    url = configured_server()
    if url is None:
        yield None
        return
    from pipeline import flows

    check_server(url)
    with flows.using(settings):
        yield flows


def load_files(settings: Settings, paths: Sequence[Path]) -> Iterable[FileReport]:
    with _flows(settings) as flows:
        return flows.ingest(list(paths)) if flows else jobs.load(LocalRunner(settings), paths)


def nightly(settings: Settings, as_of: date, inputs: Sequence[Path] = (), **options: Any) -> jobs.RunSummary:
    return _launch("nightly", settings, as_of, list(inputs), **options)


def sync(settings: Settings) -> jobs.RunSummary:
    return _launch("sync", settings)


def backfill(settings: Settings, first: date, last: date, flight: str | None = None) -> jobs.RunSummary:
    return _launch("backfill", settings, first, last, flight)


def backtest(
    settings: Settings, first: date, last: date, flight: str | None, seed: int, capacity: float | None = None
) -> jobs.RunSummary:
    return _launch("backtest", settings, first, last, flight, seed, capacity)


def _launch(job: str, settings: Settings, *arguments: Any, **options: Any) -> jobs.RunSummary:
    """A job and its flow have the same name and arguments."""
    summary: jobs.RunSummary
    with _flows(settings) as flows:
        if flows is None:
            summary = getattr(jobs, job)(LocalRunner(settings), *arguments, **options)
        else:
            try:
                summary = getattr(flows, job)(*arguments, **options)
            except flows.RunFailed as failure:
                summary = failure.summary
    return summary
