"""Changes that need care: a view must keep its readers' rights, and a table its last id."""

from collections.abc import Iterator
from contextlib import contextmanager

from alembic import op
from alembic.operations import BatchOperations
from sqlalchemy import text


def replace_view(name: str, query: str) -> None:
    """PostgreSQL keeps the grants only if the view is replaced in place, so new columns must come last."""
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
    else:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {query}")


@contextmanager
def altering_numbered(table: str) -> Iterator[BatchOperations]:
    """For a table whose ids are never used twice. SQLite rebuilds it, and would forget the highest."""
    bind, own = op.get_bind(), f"sqlite_sequence WHERE name = '{table}'"
    last = bind.scalar(text(f"SELECT seq FROM {own}")) if bind.dialect.name == "sqlite" else None
    with op.batch_alter_table(table, table_kwargs={"sqlite_autoincrement": True}) as operations:
        yield operations
    if last is not None:
        op.execute(f"DELETE FROM {own}")
        op.execute(f"INSERT INTO sqlite_sequence VALUES ('{table}', {int(last)})")
