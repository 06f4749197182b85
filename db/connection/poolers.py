"""Connection poolers, such as PgBouncer, between seatline and PostgreSQL."""

from typing import Any

from sqlalchemy import Connection, Engine

from db.connection.faults import StoreError

_PID = "SELECT pg_backend_pid()"


def adapt_to_pooler(connection: Any, record: Any) -> None:
    """A pooler names another process at login than the one that answers, and may lose prepared statements."""
    record.info["is_pooled"] = connection.execute(_PID).fetchone()[0] != connection.info.backend_pid
    connection.rollback()
    if record.info["is_pooled"]:
        connection.prepare_threshold = None


def _pid(connection: Connection) -> int:
    pid: int = connection.exec_driver_sql(_PID).scalar_one()
    connection.rollback()
    return pid


def check_own_session(engine: Engine) -> None:
    """Refuse a pooler that lends a server's session for only a transaction at a time.

    It hands out either the session that was freed last, which a second client then gets too, or each in
    turn, so that one client meets several.
    """
    with engine.connect() as first:
        if not first.info.get("is_pooled"):
            return
        with engine.connect() as second:
            own = {_pid(first), _pid(first)}
            is_shared = _pid(second) in own or len(own | {_pid(first)}) > 1
    if is_shared:
        raise StoreError(
            "the database is reached through a pooler in transaction mode, such as PgBouncer with "
            "pool_mode = transaction. The lock that keeps two runs apart needs a session of its own: "
            "point the setting db at PostgreSQL itself, or at a pool with pool_mode = session"
        )
