"""The runner, on small benchmarks in a git checkout of their own."""

import platform
import shutil
import subprocess

import pytest

from benchmarks.catalogue import Benchmark
from benchmarks.report import markdown
from benchmarks.runner import FIGURES, ROOT, run

PROGRAM = """
import os, sys
from benchmarks.report import print_targets, publish
from benchmarks.size import sized

name, ending = sys.argv[1:3]
publish(name, ["Size", "Database"], [[sized(100, 1), os.environ.get("SEATLINE_DB", "none")]])
if ending == "crash":
    raise RuntimeError("broken")
sys.exit(print_targets({"Fast enough": ending == "met"}))
"""
TABLE = "| Size | Database |\n|---|---|\n| 100 | none |\n"


def git(root, *words):
    identity = "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    return subprocess.check_output(["git", *identity, *words], cwd=root, text=True).strip()


@pytest.fixture
def root(tmp_path):
    (tmp_path / FIGURES).mkdir(parents=True)
    (tmp_path / "benchmarks").mkdir()
    for name in ("__init__.py", "report.py", "size.py"):
        shutil.copy(ROOT / "benchmarks" / name, tmp_path / "benchmarks")
    (tmp_path / "benchmarks" / "small.py").write_text(PROGRAM)
    (tmp_path / ".gitignore").write_text("__pycache__\n/data/\n")
    (tmp_path / FIGURES / "first.md").write_text("old")
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
        git(tmp_path, *words)
    return tmp_path


def small(name, ending="met", **others):
    return Benchmark(name, "small", 1, f"{name} {ending}", **others)


def table(root, name="first"):
    return (root / FIGURES / f"{name}.md").read_text()


def test_a_table_ends_with_its_command_commit_and_machine(root, monkeypatch):
    monkeypatch.setenv("SEATLINE_DB", "sqlite:///live.db")
    monkeypatch.setenv("BENCHMARK_QUICK", "1")
    assert run([small("first"), small("second")], root / "data", False, root) == 0
    commit = git(root, "rev-parse", "--short=7", "HEAD")
    for name in ("first", "second"):  # the first table is no change of source for the second
        assert table(root, name).startswith(f"{TABLE}\n*`make bench ARGS={name}` at commit {commit}. ")
        assert table(root, name).endswith(f", Python {platform.python_version()}.*\n")


@pytest.mark.parametrize("name", ["small.py", "new.py"])
def test_the_line_says_if_the_source_differs_from_the_commit(root, name):
    (root / "benchmarks" / name).write_text(f"{PROGRAM}# changed\n")
    run([small("first")], root / "data", False, root)
    assert ", with changed source" in table(root)


def test_the_line_says_if_there_is_no_commit(root):
    shutil.rmtree(root / ".git")
    run([small("first")], root / "data", False, root)
    assert "at an unknown commit" in table(root)


def test_the_line_says_if_the_data_is_not_that_of_its_checksum(root):
    (root / "data" / "booking-curves").mkdir(parents=True)
    (root / "data" / "booking-curves" / "curves.csv").write_text("other\n")
    run([small("first", data="booking-curves")], root / "data", False, root)
    assert "on data that fails its checksum" in table(root)


def test_a_missed_target_is_reported_and_its_table_is_written(root, capfd):
    assert run([small("first", "missed")], root / "data", False, root) == 0
    shown = capfd.readouterr().out
    assert "| Fast enough | MISSED |" in shown
    assert shown.endswith("| TARGET MISSED |\n")
    assert table(root).startswith(TABLE)


def test_a_crash_keeps_its_old_table_and_fails_the_run_after_the_others(root, capfd):
    assert run([small("first", "crash"), small("second")], root / "data", False, root) == 1
    assert "FAILED with exit status 1" in capfd.readouterr().out
    assert table(root) == "old"
    assert table(root, "second").startswith(TABLE)


@pytest.mark.parametrize("is_quick", [False, True])
def test_a_benchmark_must_publish_the_tables_that_it_declares(root, is_quick):
    assert run([small("first", tables="first second")], root / "data", is_quick, root) == 1
    assert table(root) == "old"


def test_a_quick_run_is_small_judges_no_target_and_writes_nothing(root, capfd):
    assert run([small("first", "missed"), small("second")], root / "data", True, root) == 0
    shown = capfd.readouterr().out
    assert "| 1 | none |" in shown
    assert "MISSED" not in shown
    assert not git(root, "status", "--porcelain")


def test_figures_stand_to_the_right_and_only_a_sign_becomes_a_minus():
    rows = [["0-3", "-1.5% (-2% to +1%)", "sell-up"], ["all", "-0.0%", "off"]]
    assert markdown(["Days", "Gain", "With"], rows).splitlines() == [
        "| Days | Gain | With |",
        "|---|---:|---|",
        "| 0-3 | −1.5% (−2% to +1%) | sell-up |",
        "| all | 0.0% | off |",
    ]
