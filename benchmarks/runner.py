"""Run benchmarks one after another, each in a process of its own, and keep their tables."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.catalogue import Benchmark
from benchmarks.data.checksums import mismatches
from benchmarks.data.folders import DataError, folder_of
from benchmarks.data.sources import DATA_SETS
from benchmarks.provenance import Source, provenance
from benchmarks.report import MISSED, TABLES_VARIABLE, print_table
from benchmarks.size import QUICK_VARIABLE

ROOT = Path(__file__).parents[1]
FIGURES = Path("docs", "figures")
DONE, TARGET_MISSED = "done", "TARGET MISSED"


def check_data(benchmarks: Sequence[Benchmark], data: Path) -> None:
    """Before anything runs, since the whole takes hours."""
    missing = []
    for name in sorted({name for each in benchmarks for name in each.data.split()}):
        try:
            folder_of(data, name)
        except DataError as error:
            missing.append(str(error))
    if missing:
        raise DataError("\n".join(missing))


def environment(benchmark: Benchmark, root: Path, tables: Path, is_quick: bool) -> dict[str, str]:
    """Without the user's own settings, which would change the figures or name a live database."""
    own = {k: v for k, v in os.environ.items() if not k.startswith("SEATLINE_") and k != QUICK_VARIABLE}
    own |= {TABLES_VARIABLE: str(tables), "PYTHONPATH": str(root)}
    if not benchmark.is_timed:  # these have a process on each core, so more threads would only wait
        own |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return own | ({QUICK_VARIABLE: "1"} if is_quick else {})


def run_one(benchmark: Benchmark, root: Path, data: Path, is_quick: bool) -> str:
    """Returns its outcome. One that fails leaves its tables as they were."""
    command = [sys.executable, "-m", f"benchmarks.{benchmark.module}", *benchmark.arguments.split()]
    command += ["--data", str(data.resolve())] if benchmark.data else []
    before = None if is_quick else Source.of(root)
    # In an empty folder, so that it reads no seatline.toml.
    with tempfile.TemporaryDirectory() as scratch:
        (tables := Path(scratch, "tables")).mkdir()
        status = subprocess.call(command, cwd=scratch, env=environment(benchmark, root, tables, is_quick))
        texts = {path.stem: path.read_text(encoding="utf-8") for path in tables.iterdir()}
    if status not in (0, MISSED):
        return f"FAILED with exit status {status}"
    if set(texts) != set(benchmark.table_names):
        return f"FAILED: it published {sorted(texts)}, and the catalogue has {benchmark.table_names}"
    if before:
        is_other = any(mismatches(data / name, DATA_SETS[name].checksums) for name in benchmark.data.split())
        line = provenance(benchmark.name, before, Source.of(root), is_other)
        for name, text in texts.items():
            (root / FIGURES / f"{name}.md").write_text(f"{text}\n{line}\n", encoding="utf-8")
    return TARGET_MISSED if status else DONE


def run(benchmarks: Sequence[Benchmark], data: Path, is_quick: bool, root: Path = ROOT) -> int:
    """Returns the exit status: 1 if any failed. A missed target is a finding, and no failure."""
    check_data(benchmarks, data)
    rows = []
    for n, benchmark in enumerate(benchmarks, 1):
        print(f"\n## {benchmark.name} ({n} of {len(benchmarks)})", flush=True)
        start = time.perf_counter()
        outcome = run_one(benchmark, root, data, is_quick)
        rows.append((benchmark.name, f"{time.perf_counter() - start:.0f}", outcome))
    title = "Quick run: no target was judged, and no figure kept" if is_quick else "Summary"
    print_table(title, ["Benchmark", "Seconds", "Outcome"], rows)
    return int(any(outcome not in (DONE, TARGET_MISSED) for *_, outcome in rows))
