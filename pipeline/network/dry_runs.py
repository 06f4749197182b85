"""A dry run, with the network's steps in its one transaction."""

from datetime import date

import db
from pipeline.fan_out import InlineRunner
from pipeline.forecast.demand import Fit
from pipeline.inventory.run_inputs import Inventory
from pipeline.network.chaining import chain_bookings, check_settings
from pipeline.network.rounds import brief_flights
from pipeline.network.store import Store
from pipeline.network.survey import Terms
from pipeline.publishing import preview
from pipeline.publishing.plan import plan_flights
from pipeline.runs import Run
from pipeline.settings import Settings


def preview_run(
    connection: db.Connection, settings: Settings, as_of: date, flight: str | None, publish: bool = False
) -> preview.Preview:
    """With connections it writes, so the caller must roll back."""
    if not settings.connections:
        return preview.preview_run(connection, settings, as_of, flight, publish)
    check_settings(settings)
    run, runner, store = (
        Run.dated(as_of, settings.today(), publish),
        InlineRunner(settings),
        Store(connection),
    )
    plan, chaining = plan_flights(connection, run, flight), chain_bookings(runner, store, as_of)
    briefing = brief_flights(runner, Terms(store, run, plan.flights, plan.published_as_of))

    def fit_of(inventory: Inventory) -> Fit | None:
        if failure := briefing.failures.get(inventory.flight.name):
            raise failure
        brief = briefing.briefs.get(inventory.flight.name)
        return brief.fit(settings, inventory.flight, as_of) if brief else None

    found = preview.preview_run(connection, settings, as_of, flight, publish, fit_of)
    found.notes[:0] = [*chaining.notes, *briefing.notes]
    return found
