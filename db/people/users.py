"""Users and their browsers' sessions. Only hashes of their secrets come here."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, delete, insert, select

from db.connection.engine import take_turn
from db.tables.workbench import workbench_sessions as sessions
from db.tables.workbench import workbench_users as users

_USERS = select(*users.c["name", "role", "created_at"])


@dataclass(frozen=True)
class User:
    name: str
    role: str
    created_at: datetime


def read_users(connection: Connection) -> list[User]:
    return sorted((User(*row) for row in connection.execute(_USERS)), key=lambda user: user.name)


def users_to_change(connection: Connection) -> list[User]:
    """No other transaction changes them until this one ends."""
    take_turn(connection, "users")
    return read_users(connection)


def add_user(connection: Connection, name: str, role: str, token_hash: str) -> None:
    row = {"name": name, "role": role, "token_hash": token_hash, "created_at": datetime.now(UTC)}
    connection.execute(insert(users).values(row))


def remove_user(connection: Connection, name: str) -> None:
    """Its sessions go with it."""
    connection.execute(delete(users).where(users.c.name == name))


def by_token(connection: Connection, token_hash: str) -> User | None:
    row = connection.execute(_USERS.where(users.c.token_hash == token_hash)).first()
    return User(*row) if row else None


def by_cookie(connection: Connection, cookie_hash: str) -> User | None:
    is_live = (sessions.c.cookie_hash == cookie_hash) & (sessions.c.expires_at > datetime.now(UTC))
    row = connection.execute(_USERS.join_from(users, sessions).where(is_live)).first()
    return User(*row) if row else None


def start_session(connection: Connection, name: str, cookie_hash: str, expires_at: datetime) -> None:
    connection.execute(delete(sessions).where(sessions.c.expires_at <= datetime.now(UTC)))
    connection.execute(
        insert(sessions).values(cookie_hash=cookie_hash, user_name=name, expires_at=expires_at)
    )


def end_session(connection: Connection, cookie_hash: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.cookie_hash == cookie_hash))
