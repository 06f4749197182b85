"""Throwaway PostgreSQL and Prefect servers on 127.0.0.1, for tests and benchmarks.

with PostgresCluster() as cluster:
    url = cluster.create_database()
"""

import atexit
import contextlib
import itertools
import os
import pwd
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection, HTTPException
from pathlib import Path

HOST = "127.0.0.1"
NO_TELEMETRY = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
NO_BLOCKS = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}  # seatline uses none, and they take seconds
POSTGRES_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def environment_without(prefix):
    return {name: value for name, value in os.environ.items() if not name.startswith(prefix)}


def find_postgres_binaries():
    """The folder that holds initdb and pg_ctl, or None: PATH, then pg_config, then the usual places."""
    folders = []
    if initdb := shutil.which("initdb"):
        folders.append(Path(initdb).resolve().parent)
    if pg_config := shutil.which("pg_config"):
        answer = subprocess.run([pg_config, "--bindir"], capture_output=True, text=True)
        if answer.returncode == 0:
            folders.append(Path(answer.stdout.strip()))
    for pattern in POSTGRES_FOLDERS:
        folders += sorted(Path("/").glob(pattern), key=_version_in, reverse=True)
    programs = ("initdb", "pg_ctl", "postgres", "psql")
    return next((folder for folder in folders if all((folder / name).exists() for name in programs)), None)


def _version_in(path):
    return [int(number) for number in re.findall(r"\d+", str(path))]


class PostgresCluster:
    """A UTF-8 cluster in a temporary folder, whose superuser `seatline` needs no password.

    `stop` keeps the data and the port, so a test can take the server away and bring it back.
    `close`, or leaving the `with` block, deletes the cluster.
    """

    user = "seatline"

    def __init__(self, fsync=False):
        self.binaries = find_postgres_binaries()
        if self.binaries is None:
            raise FileNotFoundError("PostgreSQL's server binaries (initdb, pg_ctl) are not installed")
        self.fsync = fsync
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="seatline-postgres-"))
        self._data = self.folder / "data"
        self._log = self.folder / "server.log"
        self._numbers = itertools.count(1)
        self._account = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        atexit.register(self.close)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    @property
    def is_running(self):
        return (self._data / "postmaster.pid").exists()

    def start(self):
        if not self._data.exists():
            self._initialise()
        self._run("pg_ctl", "start", "--wait", "-D", self._data, "-l", self._log)
        return self

    def stop(self, mode="fast"):
        """Shut down in one of pg_ctl's modes: `smart`, `fast`, or `immediate`, which acts as a crash."""
        if self.is_running:
            self._run("pg_ctl", "stop", "--wait", "-D", self._data, "-m", mode)

    def restart(self, mode="fast"):
        self.stop(mode)
        self.start()

    def close(self):
        self.stop("immediate")
        shutil.rmtree(self.folder, ignore_errors=True)
        atexit.unregister(self.close)

    def url(self, database="postgres"):
        return f"postgresql://{self.user}@{HOST}:{self.port}/{database}"

    def create_database(self, options=""):
        """Make a new, empty database and return its URL."""
        name = f"seatline_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE IF EXISTS {url.rpartition('/')[2]} WITH (FORCE)")

    def _initialise(self):
        options = ("--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        self._run("initdb", "-D", self._data, "-U", self.user, *options)
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '{HOST}'\nport = {self.port}\nunix_socket_directories = ''\n"
                f"fsync = {'on' if self.fsync else 'off'}\n"
            )

    def execute(self, statement):
        self._run("psql", "--no-psqlrc", "-d", self.url(), "-c", statement)

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self.binaries / program, *arguments],
            cwd=self.folder,
            env=environment_without("PG") | {"HOME": str(self.folder), "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            **self._account,
        )
        if done.returncode != 0:
            log = self._log.read_text(errors="replace")[-2000:] if self._log.exists() else ""
            raise RuntimeError(f"{program} failed:\n{done.stdout}{done.stderr}{log}")


class PrefectServer:
    """A real `prefect server start` with a home folder of its own. Clients use `api_url`."""

    def __init__(self):
        self.port = free_port()
        self.api_url = f"http://{HOST}:{self.port}/api"
        self.home = Path(tempfile.mkdtemp(prefix="seatline-prefect-"))
        self._log = self.home / "server.log"
        self._process = None
        atexit.register(self.close)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def start(self, timeout=180):
        own = {"PREFECT_HOME": str(self.home), "PREFECT_API_URL": self.api_url, **NO_BLOCKS}
        address = ["--host", HOST, "--port", str(self.port)]
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "prefect", "server", "start", "--no-ui", *address],
                cwd=self.home,
                env=environment_without("PREFECT_") | NO_TELEMETRY | own,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        deadline = time.monotonic() + timeout
        while not self._is_healthy():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                log = self._log.read_text(errors="replace")[-2000:]
                raise RuntimeError(f"the Prefect server did not start:\n{log}")
            time.sleep(0.2)
        return self

    def stop(self):
        """End the server's whole process group; its records stay for the next `start`."""
        if self._process is None:
            return
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self._process.pid, signal.SIGTERM)
            self._process.wait(timeout=5)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._process = None

    def close(self):
        self.stop()
        shutil.rmtree(self.home, ignore_errors=True)
        atexit.unregister(self.close)

    def _is_healthy(self):
        with contextlib.closing(HTTPConnection(HOST, self.port, timeout=5)) as connection:
            try:
                connection.request("GET", "/api/health")
                return connection.getresponse().status == 200
            except (OSError, HTTPException):
                return False
