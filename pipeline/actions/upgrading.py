"""Migrating the database, and holding what an earlier version published to the selling rule."""

import db
from pipeline.actions.handing_over import Done
from pipeline.control.overrides.enforcing import enforce_at_once
from pipeline.publishing.restating import restate_fleet
from pipeline.settings import Settings


def upgrade(settings: Settings) -> Done[tuple[str | None, str]]:
    """The result is the schema before and after."""
    before, after = db.upgrade_database(settings.db_url)
    if before in (None, after):
        return Done((before, after))
    engine, today = db.open_database(settings.db_url), settings.today()
    with db.writing(engine) as connection:
        enforce_at_once(connection, None, today)
    return Done((before, after), failures=tuple(restate_fleet(engine, today)))
