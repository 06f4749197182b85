"""Measure the manual's figures, and write its tables to docs/figures.

A missed target is reported, and its table is still written. The run fails if a benchmark crashes, once the
others have had their turn. To try other arguments, run a benchmark's own module: that only prints.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.catalogue import BENCHMARKS
from benchmarks.data.samples import convert_samples
from benchmarks.options import parser_for
from benchmarks.report import print_table
from benchmarks.runner import run


def main(arguments: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__, has_data=True)
    parser.prog = "python -m benchmarks"
    parser.add_argument("names", nargs="*", metavar="NAME", help="all of them, if none is named")
    parser.add_argument("--list", action="store_true", help="name the benchmarks, and run none")
    parser.add_argument("--quick", action="store_true", help="at a tiny size on synthetic data; keep nothing")
    options, known = parser.parse_args(arguments), {each.name: each for each in BENCHMARKS}
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no benchmark {', '.join(unknown)}. --list names them")
    chosen = [known[name] for name in options.names or known]
    if options.list:
        print_table(
            f"Roughly {sum(each.minutes for each in chosen)} minutes on two cores",
            ["Benchmark", "Minutes", "Real data", "Tables", "Module"],
            (
                [b.name, b.minutes, b.data, " ".join(b.table_names), f"{b.module} {b.arguments}".strip()]
                for b in chosen
            ),
        )
        return 0
    if not options.quick:
        return run(chosen, options.data, is_quick=False)
    with tempfile.TemporaryDirectory() as scratch:
        convert_samples(Path(scratch), {name for each in chosen for name in each.data.split()})
        return run(chosen, Path(scratch), is_quick=True)


if __name__ == "__main__":
    sys.exit(main())
