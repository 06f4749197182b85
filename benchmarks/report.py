"""Markdown tables, and the verdict on a benchmark's targets."""

from collections.abc import Iterable, Mapping, Sequence


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def print_targets(is_met: Mapping[str, bool]) -> int:
    """Returns the exit status: 1 if any target is missed."""
    rows = ([target, "met" if met else "MISSED"] for target, met in is_met.items())
    print_table("Targets", ["Target", "Result"], rows)
    return int(not all(is_met.values()))
