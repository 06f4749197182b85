"""A benchmark's full size, or the tiny one of `--quick`, which only shows that its code still runs."""

import os
from collections.abc import Mapping
from typing import TypeVar

# In the environment, so that a benchmark's worker processes have the same size.
QUICK_VARIABLE = "BENCHMARK_QUICK"
IS_QUICK = QUICK_VARIABLE in os.environ

T = TypeVar("T")


def sized(full: T, quick: T) -> T:
    return quick if IS_QUICK else full


def sized_cases(cases: Mapping[str, T], *quick: str) -> dict[str, T]:
    """All the cases, or in a quick run only those named."""
    return {name: cases[name] for name in sized(tuple(cases), quick)}
