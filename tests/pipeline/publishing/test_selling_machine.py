"""Random sequences of commands never put a seat on sale that is gone or shut, nor take a sound one off."""

import shutil
from collections import Counter
from itertools import product
from pathlib import Path
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from pipeline.policy_names import POLICIES
from tests.pipeline.publishing.selling_machine import Operator, Setup

SETUPS = [Setup(*each) for each in product(POLICIES, (False, True), (False, True))]
# Shrinking a failure would take many minutes: the benchmark does that.
QUICK = settings(
    max_examples=1, stateful_step_count=20, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)


@pytest.mark.parametrize("setup", SETUPS, ids=str)
def test_the_view_and_the_export_offer_what_a_plain_model_allows(setup, request, sqlite_template):
    """Each policy meets both databases, and so do overbooking and sell-up, on and off."""
    number, tally = SETUPS.index(setup), Counter()

    def new_database():
        if (number + number // 2 + number // 4) % 2:
            template = request.getfixturevalue("postgres_template")
            return request.getfixturevalue("postgres").create_database(f"TEMPLATE {template}")
        return f"sqlite:///{shutil.copy(sqlite_template, Path.cwd())}"

    machine = seed(number)(lambda: Operator(setup, new_database, tally, stir=Random(number)))
    run_state_machine_as_test(machine, settings=QUICK, _min_steps=QUICK.stateful_step_count)
    assert tally["steps"] == QUICK.stateful_step_count
