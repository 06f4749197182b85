from datetime import timedelta

import pytest

from tests.user import AS_OF, seatline, small_airline

pytest.register_assert_rewrite(
    "tests.pipeline.publishing.selling_checks",
    "tests.pipeline.publishing.selling_machine",
)


@pytest.fixture
def today(monkeypatch):
    """Makes AS_OF today. Call it with a number of days to move the clock."""

    def move(days):
        monkeypatch.setattr("pipeline.settings.Settings.today", lambda _: AS_OF + timedelta(days))

    move(0)
    return move


@pytest.fixture
def fleet(db_url, monkeypatch):
    """Two flights of 60 seats, published as of the eve of AS_OF, with no booking from then on."""
    monkeypatch.setenv("SEATLINE_DB", db_url)
    small_airline(flights=("SL1", "SL2"), past=50, ahead=30, seats=60, until=AS_OF - timedelta(1))
    seatline("run", "--as-of", AS_OF - timedelta(1), "--input", "input")
    return db_url
