"""No benchmark is left out of `make bench`, and no table of the manual lacks its benchmark."""

import pytest

from benchmarks.__main__ import main
from benchmarks.catalogue import BENCHMARKS
from benchmarks.data.samples import SAMPLES
from benchmarks.data.sources import DATA_SETS
from benchmarks.runner import FIGURES, ROOT


def test_each_runnable_benchmark_is_in_the_catalogue_once():
    runnable = [
        ".".join(path.relative_to(ROOT / "benchmarks").with_suffix("").parts)
        for path in (ROOT / "benchmarks").rglob("*.py")
        if path.stem != "__main__" and "__name__ ==" in path.read_text()
    ]
    assert sorted(runnable) == sorted(each.module for each in BENCHMARKS)
    assert len({each.name for each in BENCHMARKS}) == len(BENCHMARKS)


def test_each_table_has_one_benchmark_and_each_benchmark_its_tables():
    declared = [f"{name}.md" for each in BENCHMARKS for name in each.table_names]
    assert sorted(path.name for path in (ROOT / FIGURES).iterdir()) == sorted(declared)


def test_each_data_set_that_is_read_has_a_converter_and_a_synthetic_sample():
    assert {name for each in BENCHMARKS for name in each.data.split()} <= set(DATA_SETS) == set(SAMPLES)


def test_the_list_names_every_benchmark_with_its_minutes(capsys):
    assert main(["--list"]) == 0
    shown = capsys.readouterr().out
    assert all(f"| {each.name} | {each.minutes} |" in shown for each in BENCHMARKS)


def test_an_unknown_name_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["alerts", "allerts"])
    assert "there is no benchmark allerts" in capsys.readouterr().err


def test_missing_data_stops_the_run_at_once_and_names_the_commands_that_fetch_it(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["alerts", "holidays", "--data", "my data"])
    for name in ("rail", "resort"):
        assert f"python -m benchmarks.data {name} --data 'my data'" in str(stop.value)
    assert not capsys.readouterr().out


def test_a_quick_run_needs_no_data_and_leaves_the_manual_alone(capfd):
    table = ROOT / FIGURES / "hub-and-spoke.md"
    before = table.read_text()
    assert main(["--quick", "hub-and-spoke"]) == 0
    assert "| synthetic |" in capfd.readouterr().out
    assert table.read_text() == before
