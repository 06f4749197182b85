"""Placing and revoking overrides."""

from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

import db
from db.results import publication_log, selling
from db.results.overrides import Override
from pipeline.actions.handing_over import Done, handed_over
from pipeline.control.overrides.applying import STOP_SALE
from pipeline.control.overrides.orders import Orders, Placed
from pipeline.publishing.restating import restate_fleet
from pipeline.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Ordered(Generic[T]):
    order: T
    held: list[str]  # the held flights whose old limits it binds


def place(settings: Settings, new: Override) -> Done[Ordered[Placed]]:
    """A stop acts at once, and so does an order that takes seats from a held flight."""
    with db.writing(db.open_database(settings.db_url)) as connection:
        orders = Orders(connection, settings)
        placed = orders.place(new)
        orders.enforce()
    return _followed_up(settings, placed.override, placed)


def revoke(
    settings: Settings, id_: int, day: date, author: str | None, reason: str
) -> Done[Ordered[Override]]:
    with db.writing(db.open_database(settings.db_url)) as connection:
        orders = Orders(connection, settings)
        revoked = orders.revoke(id_, day, author, reason)
        orders.enforce()
    return _followed_up(settings, revoked, revoked)


def _followed_up(settings: Settings, order: Override, result: T) -> Done[Ordered[T]]:
    engine = db.open_database(settings.db_url)
    with db.reading(engine) as connection:
        held = [name for name in publication_log.holds(connection) if order.scope.flight in (None, name)]
        bound = {span.flight for span in selling.order_spans(connection) if span.override_id == order.id}
    ordered = Ordered(result, [name for name in held if name in bound])
    if order.action != STOP_SALE and not held:
        return Done(ordered)
    return handed_over(settings, ordered, restate_fleet(engine, settings.today(), order.scope.flight))
