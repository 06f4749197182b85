"""What is wrong with a file's rows, counted by cause, with a few examples of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError

LINE = "file_row"  # the column of every frame that holds a row's line number

_EXAMPLES = 3
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Finding:
    """One cause, and the rows it applies to. The `context` columns are shown beside the value."""

    mask: np.ndarray | pd.Series
    column: str
    cause: str
    context: tuple[str, ...] = ()
    is_warning: bool = False


@dataclass
class _Tally:
    count: int = 0
    examples: list[tuple[int, str]] = field(default_factory=list)


class Findings:
    """Everything found in one file so far."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._errors: dict[tuple[str, str], _Tally] = {}
        self._warnings: dict[tuple[str, str], _Tally] = {}
        self._notes: list[str] = []

    @property
    def has_errors(self) -> bool:
        return bool(self._errors)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._notes, *self._describe(self._warnings))

    def warn(self, text: str) -> None:
        """A warning about the file as a whole."""
        self._notes.append(f"{self._path}: {text}")

    def record(self, rows: pd.DataFrame, finding: Finding) -> None:
        positions = np.flatnonzero(finding.mask)
        if not len(positions):
            return
        tallies = self._warnings if finding.is_warning else self._errors
        tally = tallies.setdefault((finding.column, finding.cause), _Tally())
        tally.count += len(positions)
        for position in positions[: _EXAMPLES - len(tally.examples)]:
            row = rows.iloc[position]
            context = ", ".join(f"{name} {_shown(row[name])}" for name in finding.context)
            value = repr(_shown(row[finding.column])) + (f" ({context})" if context else "")
            tally.examples.append((int(row[LINE]), value))

    def sift(self, rows: pd.DataFrame, found: Iterable[Finding]) -> pd.DataFrame:
        """Record what was found, and return the rows without an error."""
        is_bad = np.zeros(len(rows), bool)
        for finding in found:
            self.record(rows, finding)
            if not finding.is_warning:
                is_bad |= np.asarray(finding.mask)
        return rows[~is_bad] if is_bad.any() else rows

    def raise_errors(self) -> None:
        if self._errors:
            raise InputError("\n".join([*self._describe(self._errors), "Nothing from this file was stored."]))

    def _describe(self, tallies: dict[tuple[str, str], _Tally]) -> list[str]:
        messages = []
        for (column, cause), tally in sorted(tallies.items(), key=lambda item: item[1].examples[0][0]):
            (line, value), *others = tally.examples
            message = f"{self._path}, row {line}, column {column}: {value} {cause}"
            if others:
                more = ", ".join(f"row {line}: {value}" for line, value in others)
                message += f". {tally.count:,} rows in all, among them {more}"
            messages.append(message)
        return messages


def _shown(value: object) -> str:
    if pd.isna(value):
        return ""
    text = value.date().isoformat() if isinstance(value, pd.Timestamp) else str(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
