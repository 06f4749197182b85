"""Modules that have moved stay importable at their released paths, as the very same module."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType

# Released path: present path.
MOVED = {
    "db.accuracy": "db.results.accuracy",
    "db.acknowledgements": "db.results.acknowledgements",
    "db.arrivals": "db.inputs.arrivals",
    "db.backfills": "db.results.backfills",
    "db.backtests": "db.results.backtests",
    "db.booking_writer": "db.inputs.booking_writer",
    "db.bulk": "db.connection.bulk",
    "db.engine": "db.connection.engine",
    "db.exports": "db.results.exports",
    "db.faults": "db.connection.faults",
    "db.flights": "db.inputs.flights",
    "db.input_files": "db.inputs.input_files",
    "db.limit_closures": "db.results.limit_closures",
    "db.loading": "db.inputs.loading",
    "db.locks": "db.connection.locks",
    "db.odfs": "db.inputs.odfs",
    "db.overrides": "db.results.overrides",
    "db.poolers": "db.connection.poolers",
    "db.pruning": "db.results.pruning",
    "db.publications": "db.results.publications",
    "db.queries": "db.inputs.queries",
    "db.readings": "db.results.readings",
    "db.refunds": "db.inputs.refunds",
    "db.replacements": "db.inputs.replacements",
    "db.revenues": "db.results.revenues",
    "db.runs": "db.results.runs",
    "db.schema": "db.connection.schema",
    "db.snapshots": "db.inputs.snapshots",
    "db.solutions": "db.results.solutions",
    "db.sources": "db.inputs.sources",
    "db.status": "db.results.status",
}


class _Aliases(MetaPathFinder, Loader):
    def __init__(self, moved: Mapping[str, str], renamed: Mapping[str, Mapping[str, str]]) -> None:
        self._moved, self._renamed = moved, renamed

    def _present_path(self, name: str) -> str | None:
        old = name
        while old and old not in self._moved:
            old = old.rpartition(".")[0]
        return self._moved[old] + name.removeprefix(old) if old else None

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = self._present_path(name)
        found = find_spec(new) if new else None
        return found and ModuleSpec(name, self, origin=found.origin)

    def exec_module(self, module: ModuleType) -> None:
        """An import returns whatever stands in `sys.modules` once this has run."""
        sys.modules[module.__name__] = moved = import_module(str(self._present_path(module.__name__)))
        for old, new in self._renamed.get(module.__name__, {}).items():
            setattr(moved, old, getattr(moved, new))

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        return compile(
            f"import runpy; runpy.run_module({self._present_path(name)!r}, None, __name__)", name, "exec"
        )


def install(moved: Mapping[str, str], renamed: Mapping[str, Mapping[str, str]] | None = None) -> None:
    """A package's modules move with it. `renamed` gives, by released path, the names that changed there."""
    sys.meta_path.insert(0, _Aliases(moved, renamed or {}))
