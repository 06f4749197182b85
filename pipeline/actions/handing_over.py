"""The export that follows an action."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import db
from pipeline.errors import InputError, RunError
from pipeline.publishing.export import Exported, export_if_behind
from pipeline.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Done(Generic[T]):
    """The action is stored, whatever failed after it."""

    result: T
    exported: Exported | None = None
    failures: tuple[str, ...] = ()


def handed_over(
    settings: Settings,
    result: T,
    failures: Sequence[str] = (),
    *,
    has_changed: bool = False,
    flights: Collection[str] | None = None,
) -> Done[T]:
    """Export to `export_to`, if the controls are not those of its last export. `flights` are the action's."""
    try:
        return Done(result, export_if_behind(settings, has_changed, flights), tuple(failures))
    except (InputError, RunError, OSError, db.DatabaseError) as error:
        return Done(result, None, (*failures, f"it was not exported: {db.describe_fault(error)}"))
