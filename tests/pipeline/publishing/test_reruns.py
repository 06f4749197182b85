"""A stored solution never changes, and a rerun replaces limits without ever leaving none."""

import pytest
from pandas.testing import assert_frame_equal

from tests.user import AS_OF, seatline, sql, view

STORED = ("solutions", "solution_legs", "solution_limits")


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_rerun_of_the_day_leaves_the_first_solutions_as_they_were(published_airline, kind, monkeypatch):
    url = published_airline(kind)
    before = {table: view(url, table, drop=()) for table in STORED}
    seatline("run", "--as-of", AS_OF, "--policy", "emsrb", "--db", url)
    for table, rows in before.items():
        assert_frame_equal(view(url, table, drop=())[: len(rows)], rows)
    for name in ("published_limits", "limit_history"):
        assert list(view(url, name).policy) == ["emsrb"] * len(before["solution_limits"])
    assert len(view(url, "leg_history")) == len(before["solution_legs"])

    monkeypatch.setenv("SEATLINE_ROLLBACK_DEPTH", "0")
    seatline("prune", "--older-than", 0, "--db", url)
    assert set(sql(url, "SELECT policy FROM solutions").policy) == {"emsrb"}
