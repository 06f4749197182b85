"""Every command with its arguments and flags, as `--help` describes them."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import Any

import typer.main

from manual.tables import paragraphs, table
from pipeline.cli import app

_SHARED_FROM = 4  # commands. A flag that so many describe alike is described once, at the top


def commands() -> str:
    found = dict(_leaves(typer.main.get_command(app), "seatline"))
    rows = {name: [_row(parameter) for parameter in command.params] for name, command in found.items()}
    uses = Counter(row for own in rows.values() for row in own if row[0].startswith("`--"))
    shared = [row for row, count in uses.items() if count >= _SHARED_FROM]
    parts = [
        "Several commands take the following flags. Each command's own table lists only its other arguments."
    ]
    parts.append(table(("Flag", "Meaning"), shared))
    for name, command in found.items():
        usage = " ".join([name, *map(_usage, command.params)])
        own = [row for row in rows[name] if row not in shared]
        parts += [f"## {name.removeprefix('seatline ')}", command.help, f"`{usage}`"]
        parts.append(table(("Argument", "Meaning"), own) if own else "")
    return paragraphs(parts)


def _leaves(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
        return
    for word, child in command.commands.items():
        yield from _leaves(child, f"{name} {word}")


def _is_flag(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _usage(parameter: Any) -> str:
    return _spelling(parameter) if parameter.required else f"[{_spelling(parameter)}]"


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.opts[0].lstrip("-").upper()
    if not _is_flag(parameter):
        return str(value)
    return str(parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {value}")


def _row(parameter: Any) -> tuple[str, str]:
    meaning, default = parameter.help or "", parameter.default
    if isinstance(default, Enum):
        meaning += " One of " + ", ".join(f"`{choice.value}`" for choice in type(default)) + "."
        default = default.value
    if default is not None and default is not False:
        meaning += f" Default: `{default}`."
    return f"`{_spelling(parameter)}`", meaning
