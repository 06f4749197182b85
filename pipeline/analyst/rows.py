"""Solved limits, with all that is stored beside them for the analyst."""

from dataclasses import replace

from db.results.solutions import Solutions
from pipeline.analyst.alerts import with_alerts
from pipeline.analyst.projections import Projection
from pipeline.analyst.revenue import revenues_of
from pipeline.control.solve import Solved
from pipeline.inventory.run_inputs import Inventory
from pipeline.settings import Settings


def rows_to_store(settings: Settings, inventory: Inventory, solved: Solved) -> Solutions:
    projections = [Projection(inventory.flight, own, inventory.as_of) for own in solved.pools]
    revenues = revenues_of(inventory, solved, [each.sales for each in projections])
    solved = replace(solved, solutions=replace(solved.solutions, revenues=revenues))
    return with_alerts(settings, inventory, solved, projections)
