"""The export that follows an action."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import db
from pipeline.errors import InputError, RunError
from pipeline.publishing.export import Exported, export, is_export_behind
from pipeline.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Done(Generic[T]):
    """The action is stored, whatever failed after it."""

    result: T
    exported: Exported | None = None
    failures: tuple[str, ...] = ()


def handed_over(
    settings: Settings, result: T, failures: Sequence[str] = (), *, has_changed: bool = False
) -> Done[T]:
    """Export to `export_to`, if the controls are not those of its last export."""
    try:
        if settings.export_to is None or not is_export_behind(settings, has_changed):
            return Done(result, None, tuple(failures))
        return Done(
            result, export(settings, settings.export_to, settings.export_changed_only), tuple(failures)
        )
    except (InputError, RunError, OSError, db.DatabaseError) as error:
        return Done(result, None, (*failures, f"it was not exported: {db.describe_fault(error)}"))
