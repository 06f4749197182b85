"""What a benchmark gives out: Markdown tables, those for the manual, and the verdict on its targets."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.size import IS_QUICK

TABLES_VARIABLE = "BENCHMARK_TABLES"  # the folder in which the runner collects the manual's tables
MISSED = 3  # the exit status for a missed target. Python has 1 for a crash, and argparse 2

Rows = Iterable[Sequence[object]]
_FIGURE = re.compile(r"[-+−]?\d|$")


def _signed(text: str) -> str:
    """With a true minus, and no sign on what rounds to nothing."""
    return re.sub(r"(?<![\w.])-(?=\d)", "−", re.sub(r"[-+](?=0(\.0+)?%)", "", text))


def markdown(header: Sequence[str], rows: Rows) -> str:
    """Columns of figures stand to the right."""
    cells = [[_signed(str(cell)) for cell in row] for row in rows]
    rule = [
        "---:" if n and all(map(_FIGURE.match, column)) else "---"
        for n, (_, *column) in enumerate(zip(header, *cells, strict=True))
    ]
    header_line, *lines = (f"| {' | '.join(row)} |" for row in (header, *cells))
    return "\n".join([header_line, f"|{'|'.join(rule)}|", *lines, ""])


def print_table(title: str, header: Sequence[str], rows: Rows) -> None:
    print(f"\n### {title}\n\n{markdown(header, rows)}", end="", flush=True)


def publish(name: str, header: Sequence[str], rows: Rows) -> None:
    """Print a table of the manual. Under the runner, it also becomes docs/figures/NAME.md."""
    rows = list(rows)
    print_table(name, header, rows)
    if folder := os.environ.get(TABLES_VARIABLE):
        Path(folder, f"{name}.md").write_text(markdown(header, rows), encoding="utf-8")


def with_interval(gain: float, low: float, high: float) -> str:
    return f"{gain:+.1%} ({low:+.1%} to {high:+.1%})"


def print_targets(is_met: Mapping[str, bool]) -> int:
    """Returns the exit status. A quick run is too small to judge."""
    if IS_QUICK:
        return 0
    rows = ([target, "met" if met else "MISSED"] for target, met in is_met.items())
    print_table("Targets", ["Target", "Result"], rows)
    return 0 if all(is_met.values()) else MISSED
