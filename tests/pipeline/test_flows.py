"""The flows, against a real Prefect server."""

import json
import time

import httpx
import pandas as pd

from tests.user import AS_OF, seatline, small_airline, sql, start_seatline, view

PASSWORD = "s3cret-Word"


def records(server, kind):
    return httpx.post(f"{server.api_url}/{kind}/filter", json={}).json()


def with_server(server, *words, **env):
    return start_seatline(*words, env={"PREFECT_API_URL": server.api_url, **env})


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def test_a_run_is_a_recorded_flow_with_the_same_limits_and_no_password(
    prefect_server, postgres_url, sqlite_url
):
    url = f"{postgres_url}?password={PASSWORD}"
    arguments = ("run", "--as-of", AS_OF, "--input", small_airline(flights=("FLOW1", "FLOW2")))
    process = with_server(prefect_server, *arguments, "--db", url)
    out, err = process.communicate()
    assert process.returncode == 0, err
    seatline(*arguments, "--db", sqlite_url)
    pd.testing.assert_frame_equal(view(url, "published_limits"), view(sqlite_url, "published_limits"))

    def flight_tasks():
        tasks = [t for t in records(prefect_server, "task_runs") if t["name"].startswith("run_flight FLOW")]
        return len(tasks) == 2 and all(t["state_type"] == "COMPLETED" for t in tasks)

    wait_for(flight_tasks)
    kept = [records(prefect_server, kind) for kind in ("flow_runs", "task_runs", "logs", "artifacts")]
    assert PASSWORD not in out + err + json.dumps(kept) + sql(url, "SELECT * FROM run_log").to_csv()


def test_the_ingest_flow_retries_until_the_database_is_back(prefect_server, postgres, postgres_url):
    postgres.stop()
    try:
        process = with_server(
            prefect_server, "ingest", small_airline(), "--db", postgres_url, SEATLINE_RETRY_DELAY_SECONDS="1"
        )
        assert any("Retry 1/5" in line for line in process.stderr)
    finally:
        postgres.start()
    process.communicate()
    assert process.returncode == 0
    assert len(sql(postgres_url, "SELECT * FROM input_files")) == 3


def test_a_server_that_does_not_answer_is_an_error(prefect_server, sqlite_url):
    process = start_seatline(
        "run", "--db", sqlite_url, env={"PREFECT_API_URL": prefect_server.api_url + "/none"}
    )
    _, err = process.communicate()
    assert process.returncode == 1
    assert "does not answer" in err
