"""How a view is declared, and the columns that many views share. The manual's reference is drawn from it."""

from dataclasses import dataclass

from sqlalchemy import Date, TableClause, column, table


@dataclass(frozen=True)
class Meanings:
    """What a view's rows are, and what each column means, in the view's order."""

    rows: str
    columns: dict[str, str]


VIEWS: dict[str, TableClause] = {}
MEANINGS: dict[str, Meanings] = {}


def view(name: str, rows: str, /, **columns: str) -> TableClause:
    VIEWS[name] = table(name, *(column(c, Date if c.endswith("_date") else None) for c in columns))
    MEANINGS[name] = Meanings(rows, columns)
    return VIEWS[name]


FLIGHT = {"flight": "The flight number."}
DEPARTURE = FLIGHT | {"departure_date": "The day on which the flight's first leg leaves."}
CABIN = {"cabin": "The cabin, which is a pool of seats of its own."}
OD = {
    "origin": "Where the OD or the leg starts.",
    "destination": "Where the OD or the leg ends.",
}
FARE_CLASS = {"fare_class": "The booking class."}
ODF = DEPARTURE | CABIN | OD | FARE_CLASS
LEG = DEPARTURE | CABIN | {"leg": "The leg's position on the route, from 1."} | OD
RUN = {
    "run_id": "The run or sync that wrote the row. `run_log` describes it.",
    "as_of_date": "The day at whose start that run stood.",
}
RUN_KIND = {"run_kind": "`run`, or `backfill` for history that was filled in afterwards."}
CONTROLLED_BY = {"controlled_by": "`seatline`, or `airline` on a departure in a trial's control."}
DAYS_OUT = {"days_to_departure": "The days from `as_of_date` to `departure_date`."}
SHARED = ODF | LEG | RUN | RUN_KIND | CONTROLLED_BY | DAYS_OUT
