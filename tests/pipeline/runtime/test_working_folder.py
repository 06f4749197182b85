"""The user's own Python files in the working folder are none of seatline's business."""

import os
import subprocess
import sys
from pathlib import Path

from tests.pipeline.test_flows import post, records
from tests.user import AS_OF, seatline, small_airline, view, wait_for


def test_serve_runs_beside_a_db_py(prefect_server, sqlite_url):
    seatline("ingest", small_airline(), "--db", sqlite_url)
    for name in ("db", "pipeline", "optimizer"):
        Path(f"{name}.py").write_text("raise SystemExit('not seatline')")
    env = {"PREFECT_API_URL": prefect_server.api_url, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    env |= {"SEATLINE_CRON": "0 0 29 2 *", "SEATLINE_READING_DATES": "[7]"}
    before = records(prefect_server, "deployments")
    known = {(each["id"], each["updated"]) for each in before}

    def served():
        assert process.poll() is None
        found = records(prefect_server, "deployments")
        return [
            d for d in found if d["name"].startswith("backfill-") and (d["id"], d["updated"]) not in known
        ]

    command = [Path(sys.executable).with_name("seatline"), "serve", "--db", sqlite_url]
    with subprocess.Popen(command, env=os.environ | env) as process:
        try:
            (deployment,) = wait_for(served)
            period = {"first": str(AS_OF), "last": str(AS_OF)}
            post(prefect_server, f"deployments/{deployment['id']}/create_flow_run", parameters=period)
            wait_for(lambda: len(view(sqlite_url, "limit_history")) == 6, seconds=120)
        finally:
            process.terminate()
    assert process.returncode == 0
