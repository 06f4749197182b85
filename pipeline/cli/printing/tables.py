"""Printing rows on stdout as a table, CSV or JSON."""

import csv
import json
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

from pipeline.text import spreadsheet_safe

_WIDTH = 80  # of a standard terminal. A pipe, a log and a narrower window get the same


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Figure(str):
    """A number that is written out already. A table aligns it as a number."""


def print_rows(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], form: Format) -> None:
    if form is Format.json:
        print_json([{name: row[name] for name in columns} for row in rows])
    elif form is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([spreadsheet_safe(row[name]) for name in columns] for row in rows)
    else:
        _print_table(rows, columns)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str, allow_nan=False))


def _print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from pipeline.cli.printing.table_layout import Column, fit

    console = Console(width=10_000)  # the widths are settled here, so that rich never cuts a number short
    filled = [
        Column(
            name,
            [_cell(row[name]) for row in rows],
            any(isinstance(row[name], int | float | Figure) for row in rows),
        )
        for name in columns
    ]
    for position, part in enumerate(fit(filled, _width())):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, room in part:
            table.add_column(column.header(room), justify="right" if column.is_number else "left")
        for row in range(len(rows)):
            cells = (Text(column.cells[row]).wrap(console, room, overflow="fold") for column, room in part)
            table.add_row(*(Text("\n".join(line.plain.rstrip() for line in lines)) for lines in cells))
        if position:
            console.print()
        console.print(table)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return "" if value is None else str(value)


def wrapped(lines: Sequence[str]) -> str:
    """Sentences that stand above a table, as wide as that."""
    return "\n".join(textwrap.fill(line, _width(), break_on_hyphens=False) for line in lines)


def _width() -> int:
    return max(shutil.get_terminal_size().columns, _WIDTH) if sys.stdout.isatty() else _WIDTH
