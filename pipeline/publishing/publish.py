"""The publish step: store a flight's new limits, and put them in force unless newer ones are."""

from datetime import date

import db
from db import publications, runs, solutions
from db.solutions import Solutions
from pipeline.inventory.limit_closures import store_limit_closures
from pipeline.inventory.stock import Inventory
from pipeline.runs import Run


def publish(
    connection: db.Connection, run: Run, inventory: Inventory, solved: Solutions, fleet_as_of: date | None
) -> bool:
    """Returns whether they are now in force. `fleet_as_of` is the date of the fleet's newest limits."""
    runs.check_running(connection, run.id)
    newest = max(run.as_of, fleet_as_of or run.as_of)
    is_published = run.as_of >= (publications.published_as_of(connection, solved.flight) or newest)
    solutions.store_run(connection, run.id, solved, with_details=is_published)
    if is_published:
        store_limit_closures(connection, inventory.flight, inventory.spent)
        publications.put_in_force(connection, run.id, solved.flight, first_departure=newest)
    solutions.enter_history(connection, run.id, solved.flight, run.as_of)
    return is_published
