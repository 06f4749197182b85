import socket
import threading
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path

import httpx
import pytest
import uvicorn

from pipeline.app.server import make_app
from pipeline.settings import load_settings
from tests.user import seatline, small_airline, view
from tests.workbench import add_user


@contextmanager
def client_of(app):
    """A real server, in a thread, which is quicker to start than a process."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as port:
        (thread := threading.Thread(target=server.run, args=([port],))).start()
        try:
            with httpx.Client(
                base_url=f"http://127.0.0.1:{port.getsockname()[1]}", timeout=120, trust_env=False
            ) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


class Desk:
    """Two flights published today, and a workbench with a user of each role."""

    def __init__(self, url, today, stack):
        self.url, self.today, self._stack = url, today, stack
        Path("out").mkdir()
        small_airline(as_of=today, flights=("SL1", "SL2"), past=50, ahead=30, seats=40, until=today)

    def open(self, *flags):
        seatline("run", "--input", "input", *flags)
        self.tokens = {role: add_user(role.title(), role) for role in ("viewer", "analyst", "manager")}
        self.client = self._stack.enter_context(client_of(make_app(load_settings())))
        return self

    def day(self, days):
        return str(self.today + timedelta(days))

    def ask(self, method, path, body=None, role="manager", expect=200, headers=(), **options):
        headers = {"Authorization": f"Bearer {self.tokens[role]}", **dict(headers)}
        response = self.client.request(method, f"/api/v1/{path}", json=body, headers=headers, **options)
        assert response.status_code == expect, response.text
        return response.json()

    def order(self, action="close", days=10, **more):
        fare_class = "Q" if action in ("close", "cap", "cap_total", "floor") else None
        own = {"flight": "SL1", "departure_from": self.day(days), "departure_to": self.day(days)}
        return {"action": action, "fare_class": fare_class, "reason": "a test"} | own | more

    def limits(self, where="1 = 1"):
        rows = view(self.url, "published_limits", where)
        return rows.set_index(list(rows)[:6]).booking_limit

    def revenue(self, where="1 = 1"):
        return view(self.url, "departure_revenue", where).expected_revenue.sum()


@pytest.fixture
def desk(db_url, noon, monkeypatch):
    """Call its `open` once the settings are as the test needs them."""
    monkeypatch.setenv("SEATLINE_DB", db_url)
    monkeypatch.setenv("SEATLINE_EXPORT_TO", "out/controls.csv")
    monkeypatch.setenv("SEATLINE_WORKERS", "1")
    with ExitStack() as stack:
        yield Desk(db_url, noon, stack)
