"""The tests of the schema start from a database with no tables."""

import pytest


@pytest.fixture
def postgres_url(postgres):
    return postgres.create_database()


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'test.db'}"
