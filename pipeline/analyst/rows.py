"""Solved limits, with all that is stored beside them for the analyst."""

from dataclasses import replace

import db
from db.results.solutions import Solutions
from pipeline.analyst.alerts import with_alerts
from pipeline.analyst.revenue import revenues_of
from pipeline.control.solve import Solved
from pipeline.inventory.run_inputs import Inventory
from pipeline.settings import Settings


def rows_to_store(
    connection: db.Connection, settings: Settings, inventory: Inventory, solved: Solved
) -> Solutions:
    solutions = replace(solved.solutions, revenues=revenues_of(connection, inventory, solved))
    return with_alerts(settings, inventory, replace(solved, solutions=solutions))
