import re

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect
from sqlalchemy.exc import IntegrityError

import db
import migrations
from db.connection.engine import make_engine
from db.connection.revisions import REVISIONS
from db.connection.schema import VERSION_TABLE
from db.connection.sqlite_files import check_version
from db.tables import metadata
from db.views import VIEWS
from db.views.definitions import definition
from tests.user import seatline, sql


def test_migrations_build_the_declared_tables(db_url):
    with db.reading(db.open_database(db_url)) as connection:
        assert (
            compare_metadata(
                MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}), metadata
            )
            == []
        )


def test_migrations_build_the_declared_keys_and_checks(tmp_path):
    """Alembic's comparison leaves out primary keys and the text of checks."""
    declared = make_engine(f"sqlite:///{tmp_path}/declared.db")
    metadata.create_all(declared)
    migrated = db.open_database(f"sqlite:///{tmp_path}/migrated.db")
    for name in metadata.tables:
        for aspect in ("get_pk_constraint", "get_check_constraints", "get_table_options"):
            assert getattr(inspect(migrated), aspect)(name) == getattr(inspect(declared), aspect)(name)


def test_migrations_build_the_declared_views(db_url):
    inspector = inspect(db.open_database(db_url))
    stored = {view: [c["name"] for c in inspector.get_columns(view)] for view in inspector.get_view_names()}
    assert stored == {name: view.c.keys() for name, view in VIEWS.items()}


def test_each_views_file_is_what_the_migrations_built(db_url):
    engine = db.open_database(db_url)
    for name in VIEWS:
        sql(
            db_url,
            f"CREATE VIEW todays_{name} AS " + definition(name, engine.dialect.name).replace(":", r"\:"),
        )
        stored, todays = (inspect(engine).get_view_definition(each) for each in (name, f"todays_{name}"))
        assert stored.split() == todays.replace("todays_", "").split(), name


def test_the_listed_revisions_are_the_migrations():
    scripts = ScriptDirectory(migrations.__path__[0]).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == REVISIONS


def test_foreign_keys_are_enforced(db_url):
    db.open_database(db_url)
    with pytest.raises(IntegrityError, match=re.compile("foreign key", re.IGNORECASE)):
        sql(
            db_url,
            "INSERT INTO publications (flight, departure_date, solution_id) VALUES ('SL1', '2026-03-02', 7)",
        )


def test_upgrade_sets_up_an_empty_database_once(db_url):
    assert "set up with schema" in seatline("db", "upgrade", "--db", db_url).out
    assert "up to date" in seatline("db", "upgrade", "--db", db_url).out


@pytest.mark.parametrize("command", [("run",), ("db", "upgrade"), ("limits", "SL1", "2026-03-02")])
def test_a_newer_database_is_refused_untouched(db_url, command):
    db.open_database(db_url)
    sql(db_url, "UPDATE seatline_version SET version_num = '9999'")
    assert "newer than this seatline" in seatline(*command, "--db", db_url, expect=1).err
    assert sql(db_url, "SELECT * FROM run_log").empty


def test_an_old_sqlite_is_refused_and_one_with_the_race_is_named():
    with pytest.raises(db.StoreError, match=r"needs 3\.35"):
        check_version((3, 34, 1))
    assert "can lose a commit" in check_version((3, 51, 2))
    assert check_version((3, 51, 3)) == "SQLite 3.51.3"
