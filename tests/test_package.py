"""What pyproject.toml declares is what the source needs, and what CI tests."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT, PACKAGES = DECLARED["project"], DECLARED["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]


def names(requirements):
    return {re.match(r"[\w-]+", each)[0].lower().replace("_", "-") for each in requirements}


def imported():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_the_source_imports_every_dependency_and_no_other_package():
    owners = packages_distributions()
    needed = names(owners[name][0] for name in set(imported()) - sys.stdlib_module_names - set(PACKAGES))
    assert needed == names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"])


def test_every_dependency_is_pinned():
    pinned = names(re.findall(r"^(.+)==", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    assert names(sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])) - pinned == set()


def test_the_workflow_runs_the_oldest_and_the_newest_python():
    claimed = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
    assert PROJECT["requires-python"] == f">={claimed[0]}"
    assert f'python: ["{claimed[0]}", "{claimed[-1]}"]' in (ROOT / ".github/workflows/ci.yml").read_text()
