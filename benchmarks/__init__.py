"""Every measured figure of the manual. `python -m benchmarks --list` names the benchmarks."""
