"""The state machine of the selling rule, for long.

Run: python -m benchmarks.checks.selling_rule [--sequences 4] [--shrink]

Each policy, with overbooking and sell-up on and off, on both databases. A failure prints its steps, and with
--shrink the fewest steps that Hypothesis can find. The airline is synthetic.
"""

import argparse
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from random import Random

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from benchmarks.options import parser_for
from benchmarks.report import print_table
from benchmarks.size import sized
from pipeline.policy_names import POLICIES
from tests.pipeline.publishing.selling_machine import Operator, Setup
from tests.servers import PostgresCluster

_CASES = list(product(("SQLite", "PostgreSQL"), POLICIES, (False, True), (False, True)))
CASES = sized(_CASES, _CASES[-1:])


def explore(options: argparse.Namespace, number: int) -> Counter[str]:
    (database, *setup), tally = CASES[number], Counter[str]()
    effort = settings(
        max_examples=options.sequences if options.shrink else 1,  # a stirred sequence cannot be replayed
        stateful_step_count=options.steps,
        deadline=None,
        database=None,
        phases=[Phase.generate, *[Phase.shrink] * options.shrink],
        suppress_health_check=list(HealthCheck),
    )
    seeded = options.seed * len(CASES) + number
    steps, stir = options.steps * (not options.shrink), None if options.shrink else Random(seeded)
    with ExitStack() as stack:
        is_file = database == "SQLite"
        new = (
            (lambda: "sqlite:///test.db")
            if is_file
            else stack.enter_context(PostgresCluster()).create_database
        )
        try:
            for _ in range(1 if options.shrink else options.sequences):
                machine = seed(seeded)(lambda: Operator(Setup(*setup), new, tally, stir))
                run_state_machine_as_test(machine, settings=effort, _min_steps=steps)
        except Exception:
            print(CASES[number], traceback.format_exc(), flush=True)
            tally["failures"] += 1
    return tally


def main() -> int:
    parser = parser_for(__doc__)
    for name, default in {"--sequences": sized(4, 1), "--steps": sized(40, 2), "--seed": 1}.items():
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--shrink", action="store_true")
    with ProcessPoolExecutor() as pool:
        tally = sum(pool.map(partial(explore, parser.parse_args()), range(len(CASES))), Counter())
    print_table("What happened", ["Event", "Times"], sorted(tally.items()))
    return int(tally["failures"] > 0)  # a fault at any size, and not a missed target


if __name__ == "__main__":
    sys.exit(main())
