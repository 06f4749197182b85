"""A real workbench and a real browser, for tests and benchmarks."""

import shutil
import signal
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.servers import free_port
from tests.user import seatline, skip_unless_in_ci, start_seatline

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def add_user(name, role, *flags):
    return seatline("user", "add", name, "--role", role, *flags).out.split()[-1]


@contextmanager
def serving(**options):
    """Yields the address of `seatline app`. It must log no fault, and stop when it is told to."""
    port = free_port()
    with start_seatline("app", "--port", port, **options) as process:
        try:
            assert f"http://127.0.0.1:{port}" in process.stdout.readline(), process.stderr.read()
            yield f"http://127.0.0.1:{port}"
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in (log := process.communicate(timeout=120)[1]), log
        finally:
            process.kill()


@contextmanager
def browsing(allowed, **options):
    """Yields a page and a list of its faults: console messages, errors, and requests to other addresses."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        skip_unless_in_ci("Chromium is not installed")
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=path, args=_OFFLINE), []
        page = browser.new_page(**options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith((allowed, "data:")) or faults.append(sent.url))
        yield page, faults
        browser.close()
