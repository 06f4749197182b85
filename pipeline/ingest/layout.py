"""Finding the header, the kind of file, and which of its columns is which."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pipeline.errors import InputError
from pipeline.ingest.formats import Header, Source
from pipeline.ingest.kinds import KINDS, Kind
from pipeline.ingest.names import simplified, usual_names
from pipeline.settings import FileSettings
from pipeline.size_limits import MAX_COLUMNS

_ALL_COLUMNS = {column.name for kind in KINDS for column in kind.columns}


class NotInput(InputError):
    """Nothing in it looks like the header of an input file."""


@dataclass(frozen=True)
class Layout:
    kind: Kind
    header: Header
    candidates: dict[str, list[int]]  # for each column of the kind, the positions that equally claim it
    constants: dict[str, str]  # for columns that the file lacks

    @property
    def positions(self) -> dict[str, int]:
        return {name: positions[0] for name, positions in self.candidates.items()}

    @property
    def ignored(self) -> list[str]:
        used = set(self.positions.values())
        return [name for position, name in enumerate(self.header.names) if name and position not in used]

    @property
    def missing(self) -> list[str]:
        given = {*self.candidates, *self.constants}
        return [
            column.name + (f" (or {column.alternative})" if column.alternative else "")
            for column in self.kind.columns
            if column.is_required and not given & {column.name, column.alternative}
        ]

    @property
    def fit(self) -> tuple[int, bool, int]:
        """To be complete is not enough: bookings without booking_date have all the columns of fares."""
        required = [c for c in self.kind.columns if c.is_required]
        found = sum(bool(self.candidates.keys() & {c.name, c.alternative}) for c in required)
        return found, not self.missing, len(self.candidates)


@cache
def _known_names(kind_name: str) -> dict[str, tuple[int, str]]:
    """For each simplified name, how strong its claim is and to which column. Our own names beat others."""
    columns = [column.name for kind in KINDS if kind.name == kind_name for column in kind.columns]
    usual = {simplified(name): (0, column) for column in columns for name in usual_names(column)}
    return usual | {simplified(column): (1, column) for column in columns}


def _as_kind(kind: Kind, header: Header, settings: FileSettings) -> Layout:
    own = {column.name for column in kind.columns}
    known = _known_names(kind.name)
    if settings.kind == "snapshots":
        known = known | {simplified("booking_date"): (-1, "snapshot_date")}
    for name, column in settings.column_names.items():
        if column in own or not column:
            known = known | {simplified(name): (2, column)}
    claims: dict[str, dict[int, list[int]]] = {}
    for position, name in enumerate(header.names[:MAX_COLUMNS]):
        strength, column = known.get(simplified(name), (0, ""))
        if column:
            claims.setdefault(column, {}).setdefault(strength, []).append(position)
    constants = {n: str(v) for n, v in settings.column_constants.items() if n in own and n not in claims}
    return Layout(kind, header, {column: claim[max(claim)] for column, claim in claims.items()}, constants)


def find_layout(path: Path, source: Source, settings: FileSettings) -> Layout:
    _check_settings(settings)
    kinds = [kind for kind in KINDS if settings.kind in (None, kind.name)]
    best: list[Layout] = []
    for header in source.headers():
        if header.names:
            layouts = sorted(
                (_as_kind(k, header, settings) for k in kinds), key=lambda x: x.fit, reverse=True
            )
            best = layouts if not best or layouts[0].fit > best[0].fit else best
            if not best[0].missing and best[0].fit[0] > 2:
                break
    if not best:
        raise NotInput(f"{path}: the file is empty; it needs at least a header row")
    _check_layout(path, *best)
    return best[0]


def _check_settings(settings: FileSettings) -> None:
    if settings.kind not in (None, *(names := [kind.name for kind in KINDS])):
        raise InputError(f"setting kind: {settings.kind!r} is not one of {', '.join(names)}")
    named = {"column_names": settings.column_names.values(), "column_constants": settings.column_constants}
    for setting, columns in named.items():
        if unknown := [name for name in columns if name and name not in _ALL_COLUMNS]:
            raise InputError(f"setting {setting}: {unknown[0]!r} is not a column of any kind of file")


def _check_layout(path: Path, layout: Layout, *others: Layout) -> None:
    names, kind = layout.header.names, layout.kind.name
    where = f"{path}, row {layout.header.line}" if layout.header.line else str(path)
    found = f"The header reads {', '.join(names)[:300]!r}"
    if layout.missing and layout.fit[0] < 2 and others:
        kinds = ", ".join(kind.name for kind in KINDS)
        raise NotInput(
            f"{where}: not the header of any kind of file ({kinds}). {found}. Map its names in `column_names`"
        )
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{where}: more than the limit of {MAX_COLUMNS:,} columns")
    if layout.missing:
        raise InputError(
            f"{where}: looks like {kind}, but has no column {', '.join(layout.missing)}. {found}. "
            "Map another name to it in `column_names`, fill it with `column_constants`, or set `kind`"
        )
    for other in others:
        is_rival = other.fit == layout.fit or (layout.kind.is_about_sales and other.kind.is_about_sales)
        if is_rival and not other.missing:
            raise InputError(f"{where}: has the columns of both {kind} and {other.kind.name}. Set `kind`")
    for column, positions in layout.candidates.items():
        if len(positions) > 1:
            rivals = " and ".join(repr(names[position]) for position in positions)
            raise InputError(
                f"{where}, column {column}: the header has it more than once, as {rivals}. "
                "Remove one, or choose in `column_names`"
            )
