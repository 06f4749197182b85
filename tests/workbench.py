"""A real workbench and a real browser, for tests and benchmarks."""

import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.servers import free_port
from tests.user import log_lines, seatline, skip_unless_in_ci, start_seatline, wait_for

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
    """Yields the address of `seatline app`. It must log no fault in app.log, and stop when it is told to."""
    port, log = free_port(), Path(options.get("cwd", "."), "app.log")
    address = f"http://127.0.0.1:{port}"
    with (
        log.open("w") as file,
        start_seatline("app", "--port", port, stdout=file, stderr=file, **options) as process,
    ):
        try:
            wait_for(lambda: address in log.read_text() or process.poll() is not None, seconds=600)
            assert process.poll() is None, log.read_text()
            yield address
            process.send_signal(signal.SIGINT)
            process.wait(120)
            assert "Traceback" not in log.read_text(), log.read_text()
            assert log_lines(log.read_text())[-1].text == "The workbench has stopped."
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
