"""Serves one flow until it is stopped: `python -m pipeline.runtime.deployments nightly|backfill`.

Each flow has a process of its own that runs one flow run at a time, so nightly runs keep their order
and never queue behind a backfill.
"""

import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from httpx import HTTPError
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from pipeline import flows
from pipeline.console import say
from pipeline.runtime import logs
from pipeline.runtime.installation import installation_name
from pipeline.settings import load_settings

_UNSERVED_AFTER = timedelta(minutes=1)  # whoever serves a deployment asks for its runs every ten seconds


def retire(name: str, inputs: list[str] | None) -> None:
    """Delete the deployment that all installations of earlier releases shared, once none of them serves it.

    One that watches another drop folder is not this installation's, and stays.
    """
    while True:
        try:
            with get_client(sync_client=True) as client:
                old = client.read_deployment_by_name(name)
                if old.parameters.get("inputs") and old.parameters["inputs"] != inputs:
                    return
                if not old.last_polled or datetime.now(UTC) - old.last_polled > _UNSERVED_AFTER:
                    client.delete_deployment(old.id)
                    say(f"Deleted the deployment {name} of an earlier release, which nothing serves.")
                    return
        except ObjectNotFound:
            return
        except HTTPError:  # the server is busy or restarting
            pass
        time.sleep(_UNSERVED_AFTER.total_seconds() / 4)


def serve_flow(name: str) -> None:
    settings = load_settings()
    logs.start(settings)
    options: dict[str, Any] = {}
    if name == "nightly":
        inputs = [str(settings.drop_folder.resolve())] if settings.drop_folder else []
        options = {
            "schedule": Cron(settings.cron, timezone=settings.timezone),
            "parameters": {"inputs": inputs, "catch_up": True},
        }
    flow = getattr(flows, name)
    inputs = options.get("parameters", {}).get("inputs")
    threading.Thread(target=retire, args=(f"{flow.name}/{name}", inputs), daemon=True).start()
    flow.serve(
        name=f"{name}-{installation_name(settings)}",
        limit=1,
        pause_on_shutdown=False,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
        **options,
    )


if __name__ == "__main__":
    serve_flow(sys.argv[1])
