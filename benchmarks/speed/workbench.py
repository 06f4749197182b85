"""The workbench on a large synthetic fleet: pages in Chromium, previews, orders, and a crowd during a run.

Run: python -m benchmarks.speed.workbench [--flights 200] [--postgres] [--export full|changed] [--keep FOLDER]

The fleet is that of `airlines/fleet.py`, with 330 days ahead. The baseline is the way without a workbench:
`override add --dry-run` for a preview, and `override add` then `run --flight` for an order. --keep uses a
folder's SQLite database again, since making one takes minutes.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir
from datetime import date, timedelta
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import httpx

from benchmarks.airlines.fleet import write_fleet
from benchmarks.options import parser_for
from benchmarks.report import print_table, print_targets, publish
from benchmarks.size import sized
from benchmarks.speed.timing import seatline, timed
from tests.servers import PostgresCluster
from tests.user import sql, start_seatline
from tests.workbench import add_user, browsing, serving

TRIES, PEOPLE = 8, sized(20, 2)
SECONDS_TO_THINK = sized(2, 0.1)  # between a person's requests, which is far less than anybody takes
AIMS = {"The worklist": 1, "A departure": 1, "A preview": 1, "An order in force": 3}
# By the browser's own clock, since a question from outside waits while the charts' library is parsed.
_NOTE_PAINTS = """
    window.paintedAt = {};
    new MutationObserver(() => {
        for (const selector of [".worklist", ".classes td"]) {
            if (selector in paintedAt || !document.querySelector(selector)) continue;
            paintedAt[selector] = 0;
            requestAnimationFrame(() => setTimeout(() => { paintedAt[selector] = performance.now(); }));
        }
    }).observe(document, { childList: true, subtree: true });"""
_FOLLOW = "(link) => { location.hash = link; return performance.now(); }"


def ask(client: httpx.Client, method: str, path: str, **options: Any) -> Any:
    response = client.request(method, f"/api/v1/{path}", **options)
    if response.status_code != 200:
        raise RuntimeError(f"{path}: {response.status_code} {response.text}")
    return response.json()


def order_for(flight: str, days: int, action: str = "scale") -> dict[str, Any]:
    terms = {"value": 1.3} if action == "scale" else {"fare_class": "M"}
    day = str(date.today() + timedelta(days))
    return {"action": action, "flight": flight, "departure_date": day, "reason": "a benchmark", **terms}


def alone(
    address: str, client: httpx.Client, token: str, flights: list[str], url: str
) -> dict[str, list[float]]:
    """Each try is on another flight. A page counts from the click or reload until its figures are painted."""
    times = defaultdict(list)
    with browsing(address) as (page, faults):

        def time_page(name: str, selector: str, charts: int, start: float) -> None:
            painted = page.wait_for_function("(selector) => paintedAt[selector]", arg=selector).json_value()
            page.wait_for_function("(n) => document.querySelectorAll('.xtitle').length === n", arg=charts)
            times[name].append((painted - start) / 1000)
            times[f"{name}, with its charts"].append((page.evaluate("performance.now()") - start) / 1000)

        page.add_init_script(_NOTE_PAINTS)
        page.goto(address)
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        page.wait_for_selector(".xtitle")
        for n, flight in enumerate(flights[:TRIES]):
            order = order_for(flight, 20 + n, "close")
            times["A preview"].append(timed(lambda o=order: ask(client, "POST", "previews", json=o)))
            start = time.perf_counter()
            work = client.post("/api/v1/overrides", json=order, headers={"Prefer": "respond-async"}).json()
            own = f"flight = '{flight}' AND departure_date = '{order['departure_date']}' AND fare_class = 'M'"
            while sql(url, f"SELECT seats_available FROM availability WHERE {own}").seats_available.any():
                time.sleep(0.05)
            times["An order in force"].append(time.perf_counter() - start)
            while "status" not in (state := ask(client, "GET", f"work/{work['work_id']}")):
                pass
            times["An order answered, with any export"].append(time.perf_counter() - start)
            faults += [state] * (state["status"] != 200) + state["body"].get("failures", [])
            page.goto("about:blank")
            page.goto(address)
            time_page("The worklist", ".worklist", 1, 0)
            link = f"#departure/{flight}/{order['departure_date']}"
            time_page("A departure", ".classes td", 3, page.evaluate(_FOLLOW, link))
    if faults:
        raise RuntimeError(faults)
    return times


def crowd(
    client: httpx.Client, flights: list[str], url: str
) -> tuple[dict[str, list[float]], list[str], int]:
    """Each person orders on a day of their own, for as long as a run of the fleet lasts."""
    times, errors, placed = defaultdict(list), [], []
    with start_seatline("run", stdout=DEVNULL, stderr=DEVNULL) as run:

        def person(n: int) -> None:
            chance = random.Random(n)
            for flight in chance.sample(flights, len(flights)):
                order = order_for(flight, 40 + n)
                place = {"flight": flight, "departure_date": order["departure_date"]}
                for name, method, path, options in (
                    ("The worklist's data", "GET", "pages/flights", {}),
                    ("A departure's data", "GET", "pages/departure", {"params": place}),
                    ("A preview", "POST", "previews", {"json": order}),
                    ("An order", "POST", "overrides", {"json": order}),
                ):
                    time.sleep(chance.uniform(0, 2 * SECONDS_TO_THINK))
                    start = time.perf_counter()
                    response = client.request(method, f"/api/v1/{path}", **options)
                    times[name].append(time.perf_counter() - start)
                    if response.status_code != 200 or (path == "overrides" and response.json()["failures"]):
                        errors.append(f"{path}: {response.status_code} {response.text[:200]}")
                    elif path == "overrides":
                        placed.append(response.json()["override_id"])
                if run.poll() is not None:
                    return

        with ThreadPoolExecutor(PEOPLE) as people:
            list(people.map(person, range(PEOPLE)))
        errors += ["the run failed"] * bool(run.wait())
    kept = sql(url, "SELECT override_id FROM solution_overrides JOIN publications USING (solution_id)")
    return times, errors, len(set(placed) - set(kept.override_id))


def by_command(url: str, flight: str) -> dict[str, float]:
    day = date.today() + timedelta(15)
    words = "override", "add", "close", flight, "--class", "M", "--date", day, "--reason", "a benchmark"
    return {
        "A preview": seatline(url, *words, "--dry-run")[0],
        "An order in force": seatline(url, *words)[0] + seatline(url, "run", "--flight", flight)[0],
    }


def measure(url: str, export: str | None) -> int:
    os.environ["SEATLINE_DB"] = url
    flights = sorted(sql(url, "SELECT DISTINCT flight FROM publications").flight)
    baseline, token = by_command(url, flights[-1]), add_user(f"benchmark {time.time()}", "analyst")
    if export:
        Path("out").mkdir()
        os.environ.update(
            SEATLINE_EXPORT_TO="out/{time}.csv", SEATLINE_EXPORT_CHANGED_ONLY=str(export == "changed")
        )
        seatline(url, "export", "--out", "out/{time}.csv", *["--changed"] * (export == "changed"))
    start, headers = time.perf_counter(), {"Authorization": f"Bearer {token}"}
    with (
        serving() as address,
        httpx.Client(base_url=address, headers=headers, timeout=900, trust_env=False) as client,
    ):
        ask(client, "GET", "session")
        ready = time.perf_counter() - start
        quiet = alone(address, client, token, random.sample(flights[:-1], min(TRIES, len(flights) - 1)), url)
        busy, errors, lost = crowd(client, flights, url)
    middle = {name: statistics.median(own) for name, own in quiet.items()}
    print_table(
        f"One person, {len(flights)} flights, seconds. The workbench was ready after {ready:.0f}",
        ["Step", "Median", "Slowest", "By command", "Ratio"],
        (
            [name, f"{middle[name]:.2f}", f"{max(own):.2f}"]
            + (
                [f"{baseline[name]:.1f}", f"{middle[name] / baseline[name]:.2f}"]
                if name in baseline
                else ["", ""]
            )
            for name, own in quiet.items()
        ),
    )
    print_table(
        f"{PEOPLE} people during a run, seconds: {len(errors)} errors, {lost} orders lost",
        ["Step", "Count", "Median", "Slowest"],
        ([name, len(own), f"{statistics.median(own):.1f}", f"{max(own):.1f}"] for name, own in busy.items()),
    )
    shown = [(name, quiet[name], f"{baseline[name]:.1f} s" if name in baseline else "") for name in AIMS]
    shown += [(f"{name}, {PEOPLE} people during a run", busy[name], "") for name in ("A preview", "An order")]
    publish(
        "workbench-speed",
        ["Step", "Median", "Slowest", "With commands"],
        ([name, f"{statistics.median(own):.1f} s", f"{max(own):.1f} s", other] for name, own, other in shown),
    )
    print(*errors[:5], sep="\n")
    targets = {f"{name} within {aim} s": middle[name] <= aim for name, aim in AIMS.items()}
    return print_targets(targets | {"No error and no order lost": not (errors or lost)})


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--flights", type=int, default=sized(200, 2))
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--export", choices=["full", "changed"])
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder = (options.keep or scratch).resolve()
        url = f"sqlite:///{folder / 'seatline.db'}"
        if options.postgres:
            url = stack.enter_context(PostgresCluster(fsync=True)).create_database()
        if not (folder / "day.csv").exists():
            write_fleet(folder, options.flights, date.today())
        if options.postgres or not (folder / "seatline.db").exists():
            seatline(url, "run", "--input", folder / "history", "--input", folder / "day.csv")
        stack.enter_context(chdir(scratch))
        return measure(url, options.export)


if __name__ == "__main__":
    sys.exit(main())
