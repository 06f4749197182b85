"""Lays a table out within a width: fold the headers, wrap the text, and only then split it into parts."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

_GAP = 2  # spaces between columns
_NARROWEST_TEXT = 24  # any date, amount or policy fits, so wrapping cuts none of them


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    is_number: bool

    @property
    def widest_cell(self) -> int:
        return max(map(cell_len, self.cells), default=0)

    @property
    def wraps(self) -> bool:
        return not self.is_number and self.widest_cell > _NARROWEST_TEXT

    @property
    def full_width(self) -> int:
        return max(self.widest_cell, len(self.name))

    @property
    def least_width(self) -> int:
        return max(_NARROWEST_TEXT if self.wraps else self.widest_cell, *map(len, self._words))

    @property
    def _words(self) -> list[str]:
        return self.name.replace("_", "_ ").split()

    def header(self, width: int) -> str:
        """Folded after underscores, so that it still spells the column's name in CSV and SQL."""
        lines: list[str] = []
        for word in self._words:
            if lines and len(lines[-1] + word) <= width:
                lines[-1] += word
            else:
                lines.append(word)
        return "\n".join(lines)


def fit(columns: Sequence[Column], width: int) -> list[list[tuple[Column, int]]]:
    """The parts to print one under another, as columns with their widths. Each repeats the keys."""
    count = _key_count(columns)
    keys = list(columns[:count])
    parts = [list(keys)]
    for column in columns[count:]:
        if len(parts[-1]) > count and _spare([*parts[-1], column], width) < 0:
            parts.append(list(keys))
        parts[-1].append(column)
    return [_widen(part, width) for part in parts]


def _key_count(columns: Sequence[Column]) -> int:
    """How many of the first columns it takes to tell the rows apart."""
    for count in range(1, len(columns)):
        rows = list(zip(*(column.cells for column in columns[:count]), strict=True))
        if len(set(rows)) == len(rows):
            return count
    return 1


def _spare(columns: Sequence[Column], width: int) -> int:
    return width - sum(column.least_width for column in columns) - _GAP * (len(columns) - 1)


def _widen(columns: Sequence[Column], width: int) -> list[tuple[Column, int]]:
    """Spare room unfolds as many headers as it can, and the rest goes to the text."""
    spare, widths = max(_spare(columns, width), 0), {each.name: each.least_width for each in columns}
    for column in sorted(columns, key=lambda each: (each.wraps, each.full_width - each.least_width)):
        wanted = column.full_width - column.least_width
        if wanted <= spare or column.wraps:
            widths[column.name] += min(wanted, spare)
            spare -= min(wanted, spare)
    return [(column, widths[column.name]) for column in columns]
