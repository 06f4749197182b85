"""Modules that have moved stay importable at their released paths, as the very same module."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType

# Released path: present path. A package's modules move with it.
MOVED = {
    "pipeline.accuracy": "pipeline.evaluation.accuracy",
    "pipeline.alerts": "pipeline.analyst.alerts",
    "pipeline.applied_limits": "pipeline.inventory.limit_closures",
    "pipeline.backfill": "pipeline.evaluation.backfill",
    "pipeline.backtest": "pipeline.evaluation.backtest",
    "pipeline.booking_curves": "pipeline.analyst.booking_curves",
    "pipeline.cluster": "pipeline.runtime.dask_cluster",
    "pipeline.compiling": "pipeline.runtime.compiling",
    "pipeline.demand": "pipeline.forecast.demand",
    "pipeline.demo": "pipeline.simulation.demo",
    "pipeline.deployments": "pipeline.runtime.deployments",
    "pipeline.draft": "pipeline.steps",
    "pipeline.earlier_limits": "pipeline.inventory.earlier_limits",
    "pipeline.explain": "pipeline.analyst.explain",
    "pipeline.feed": "pipeline.inventory.feed",
    "pipeline.flight": "pipeline.inventory.flight",
    "pipeline.flight_checks": "pipeline.inventory.checks",
    "pipeline.garbage": "pipeline.runtime.memory",
    "pipeline.history": "pipeline.forecast.history",
    "pipeline.ingest.override_files": "pipeline.ingest.kinds.overrides",
    "pipeline.launch": "pipeline.runtime.launch",
    "pipeline.outcomes": "pipeline.evaluation.actuals",
    "pipeline.outlook": "pipeline.analyst.projections",
    "pipeline.overrides": "pipeline.control.overrides",
    "pipeline.policies": "pipeline.control.policies",
    "pipeline.preview": "pipeline.publishing.preview",
    "pipeline.problem_file": "pipeline.control.problem_file",
    "pipeline.report": "pipeline.analyst.report",
    "pipeline.runner": "pipeline.runtime.runner",
    "pipeline.serve": "pipeline.runtime.serve",
    "pipeline.snapshots": "pipeline.inventory.snapshots",
    "pipeline.solve": "pipeline.control.solve",
    "pipeline.status": "pipeline.runtime.status",
    "pipeline.summaries": "pipeline.runtime.summaries",
    "pipeline.workers": "pipeline.runtime.workers",
}
# Released path: the names that changed there.
RENAMED = {
    "pipeline.launch": {"ingest": "load_files"},
    "pipeline.outcomes": {"Outcomes": "Actuals"},
    "pipeline.outlook": {"Outlook": "Projection"},
}


def present_path(name: str) -> str | None:
    for old, new in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class _Aliases(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = present_path(name)
        found = find_spec(new) if new else None
        return found and ModuleSpec(name, self, origin=found.origin)

    def exec_module(self, module: ModuleType) -> None:
        """An import returns whatever stands in `sys.modules` once this has run."""
        sys.modules[module.__name__] = moved = import_module(str(present_path(module.__name__)))
        for old, new in RENAMED.get(module.__name__, {}).items():
            setattr(moved, old, getattr(moved, new))

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        return compile(
            f"import runpy; runpy.run_module({present_path(name)!r}, None, __name__)", name, "exec"
        )


def install() -> None:
    sys.meta_path.insert(0, _Aliases())
