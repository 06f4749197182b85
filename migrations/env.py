"""Runs migrations on the connection that `db.upgrade_database` hands over, inside its transaction."""

from alembic import context

if context.config.attributes.get("connection") is None:
    raise RuntimeError("run migrations with `seatline db upgrade`")

context.configure(
    connection=context.config.attributes["connection"],
    version_table=context.config.attributes["version_table"],
    transactional_ddl=True,
)
context.run_migrations()
