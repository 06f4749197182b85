"""SQLite can lose a commit that meets a checkpoint, so each of the two waits for one lock."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import db
from db.connection.sqlite_files import LogKeepingConnection, sole_writer


def test_no_write_starts_while_another_process_has_its_turn(sqlite_url):
    engine = db.open_database(sqlite_url)

    def write():
        with db.writing(engine) as connection:
            connection.exec_driver_sql("CREATE TABLE mine (n integer)")

    with ThreadPoolExecutor(1) as thread:
        with sole_writer(Path("test.db")):
            writing = thread.submit(write)
            assert not wait([writing], timeout=0.3).done
        writing.result()


def test_closing_checkpoints_only_when_nobody_writes(sqlite_url):
    connection = sqlite3.connect("test.db", factory=LogKeepingConnection)
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("CREATE TABLE mine (n integer)")
    with sole_writer(Path("test.db")):
        connection.close()
    assert Path("test.db-wal").stat().st_size
    sqlite3.connect("test.db", factory=LogKeepingConnection).close()
    assert not Path("test.db-wal").stat().st_size
