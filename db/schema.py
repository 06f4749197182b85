"""Opening a database: set up an empty one, refuse one of another version, migrate on request."""

from pathlib import Path

from sqlalchemy import Connection, Engine, inspect, text

from db.engine import display_url, is_postgres, make_engine, migrating, reading, take_turn
from db.faults import StoreError

# The migrations, oldest first. Listed here so that opening a database need not import Alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008", "0009", "0010", "0011")


def open_database(url: str) -> Engine:
    """An engine on a database of this version's schema."""
    engine = make_engine(url)
    with reading(engine) as connection:
        revision = _known_revision(connection, url)
    if revision is None:
        upgrade_database(url)
    elif revision != REVISIONS[-1]:
        raise StoreError(
            f"{display_url(url)} has schema {revision} and this seatline needs {REVISIONS[-1]}: "
            "back it up, then run `seatline db upgrade`"
        )
    return engine


def is_set_up(url: str) -> bool:
    """Asks without making a database."""
    engine = make_engine(url)
    if not is_postgres(engine) and not Path(str(engine.url.database)).exists():
        return False
    with reading(engine) as connection:
        return _known_revision(connection, url) is not None


def upgrade_database(url: str, target: str = REVISIONS[-1]) -> tuple[str | None, str]:
    """Migrate in one transaction. Returns the revisions before and after."""
    from alembic import command
    from alembic.config import Config

    with migrating(make_engine(url)) as connection:
        take_turn(connection, "schema")
        before = _known_revision(connection, url)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "migrations:.")
        command.upgrade(config, target)
    return before, target


def _known_revision(connection: Connection, url: str) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in REVISIONS:
        raise StoreError(
            f"{display_url(url)} has schema {revision}, which is newer than this seatline "
            f"(schema {REVISIONS[-1]}) or not seatline's: upgrade seatline. Nothing was changed."
        )
    return revision
