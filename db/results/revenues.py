"""The revenues that runs stored."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection, select

from db.connection.frames import read_frame
from db.tables.revenues import cabin_revenues


def read_revenues(connection: Connection, ids: Sequence[int]) -> pd.DataFrame:
    query = select(cabin_revenues).where(cabin_revenues.c.solution_id.in_(ids))
    return read_frame(connection, query.order_by(*cabin_revenues.primary_key.columns))
