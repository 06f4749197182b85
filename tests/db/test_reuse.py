"""A step's kept connections: reused, clean for each transaction, and closed with the step."""

import pytest
from sqlalchemy import event

import db
from db.connection.engine import is_postgres, make_engine, migrating
from db.connection.reuse import keeping_connections


def driver(connection):
    return connection.connection.dbapi_connection


def test_a_step_reuses_a_connection_but_never_one_in_use_and_leaves_none_open(db_url):
    engine, closed = make_engine(db_url), []
    event.listen(engine, "close", lambda own, _: closed.append(own))
    with keeping_connections():
        with db.reading(engine) as connection:
            first = driver(connection)
        with db.writing(engine) as connection, db.reading(engine) as other:
            second = driver(other)
            assert driver(connection) is first is not second
        assert closed == []
    assert set(closed) == {first, second}
    with db.reading(engine) as connection:
        assert driver(connection) not in (first, second)


@pytest.mark.parametrize("before", [db.reading, migrating])
def test_a_transaction_inherits_no_setting_from_the_one_before(db_url, before):
    engine = make_engine(db_url)
    question = "SHOW transaction_isolation" if is_postgres(engine) else "PRAGMA foreign_keys"
    with keeping_connections():
        with before(engine):
            pass
        with db.writing(engine) as connection:
            assert connection.exec_driver_sql(question).scalar() in ("read committed", 1)
