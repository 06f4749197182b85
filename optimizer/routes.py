"""Where an OD lies on a flight's route."""

from collections.abc import Sequence


def od_span(stops: Sequence[str], origin: str, destination: str) -> tuple[int, int] | None:
    """The OD's first and last leg (from 0, inclusive), or None if the flight does not serve it.

    Where an airport comes twice, the OD takes the shortest span that fits, and the earliest of equal ones.

    >>> od_span(["A", "B", "C", "A"], "B", "A")
    (1, 2)
    """
    spans = [
        (first, last)
        for first in range(len(stops) - 1)
        if stops[first] == origin
        for last in range(first, len(stops) - 1)
        if stops[last + 1] == destination
    ]
    return min(spans, key=lambda span: span[1] - span[0], default=None)
