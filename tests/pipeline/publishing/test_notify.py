"""Word of held and failed runs reaches a real web server and a real mail server, both on this machine."""

import email
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from tests.servers import HOST, free_port
from tests.user import AS_OF, FARES, seatline, view, write_csv


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if "broken" in self.path else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer((HOST, 0), Handler) as server:
        server.received = []
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def mail():
    class Inbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content))
            return "250 OK"

    server = Controller(Inbox(), HOST, free_port(), server_hostname=HOST)
    server.start()
    yield server
    server.stop()


def test_held_and_failed_runs_are_told_and_sound_ones_are_not(published_airline, webhook, mail, monkeypatch):
    url, hook = published_airline("sqlite"), f"http://duty:s3cret@{HOST}:{webhook.server_port}"
    letter = f"mailto://{HOST}:{mail.port}?from=seatline@example.org&to=duty@example.org"
    monkeypatch.setenv("SEATLINE_NOTIFY", f"{hook}/ok {letter} {hook}/broken nonsense")
    run = ("run", "--as-of", AS_OF, "--db", url)
    seatline(*run)
    assert (webhook.received, mail.handler) == ([], [])

    result = seatline(*run, "--input", write_csv("cents.csv", FARES, [("AAA", "BBB", "Q", 1)]), expect=1)
    assert (
        webhook.received[0]["title"]
        == mail.handler[0]["Subject"]
        == f"seatline: run 3 as of {AS_OF} held SL1"
    )
    assert "cents.csv" in webhook.received[0]["message"]
    assert "address 3 did not take" in result.err
    assert "address 4 is not a mail or webhook URL" in result.err
    assert "s3cret" not in result.err + view(url, "run_log").to_csv() + view(url, "run_messages").to_csv()

    seatline(*run, "--input", "missing.csv", expect=2)
    assert "missing.csv: no such file" in webhook.received[-1]["message"]
