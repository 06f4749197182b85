"""Changing a view without taking away its readers' rights."""

from alembic import op


def replace_view(name: str, query: str) -> None:
    """PostgreSQL keeps the grants only if the view is replaced in place, so new columns must come last."""
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
    else:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {query}")
