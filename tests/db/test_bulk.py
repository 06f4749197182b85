from datetime import date

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import Column, Date, Double, Integer, MetaData, Table, Text, func, select

import db
from db.connection.bulk import WriteBehind, bulk_insert
from db.connection.engine import make_engine

sample = Table(
    "sample",
    MetaData(),
    Column("id", Integer, primary_key=True),
    Column("words", Text),
    Column("day", Date),
    Column("amount", Double),
    Column("seats", Integer),
)
ARROW = pa.schema(
    {"id": pa.int64(), "words": pa.string(), "day": pa.date32(), "amount": pa.float64(), "seats": pa.int64()}
)
awkward = st.sampled_from(["", "\\.", "\\N", "a,b", '"', "x\ny", "'); DROP TABLE sample; --", "%s", "?"])
cells = st.tuples(
    st.none() | awkward | st.text(st.characters(codec="utf-8", exclude_characters="\0")),
    st.none() | st.dates(date.min, date.max),
    st.none() | st.floats(allow_nan=False, allow_infinity=False),
    st.none() | st.integers(-(2**31), 2**31 - 1),
)


def as_arrow(rows):
    return pa.Table.from_pylist([dict(zip(ARROW.names, row, strict=True)) for row in rows], ARROW)


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(rows=st.lists(cells, max_size=8), copies=st.integers(1, 20))
def test_rows_read_back_as_written(db_url, rows, copies):
    rows = [(i, *row) for i, row in enumerate(rows * copies)]
    with db.writing(make_engine(db_url)) as connection:
        sample.create(connection)
        bulk_insert(connection, sample, as_arrow(rows))
        assert connection.execute(select(sample).order_by(sample.c.id)).all() == rows
        sample.drop(connection)


def test_a_broken_constraint_is_a_lasting_fault_and_stores_nothing(db_url):
    engine = make_engine(db_url)
    sample.create(engine)
    with pytest.raises(db.DatabaseError) as caught, db.writing(engine) as connection:
        bulk_insert(connection, sample, as_arrow([(i % 70, None, None, None, None) for i in range(80)]))
    assert not db.is_passing_fault(caught.value)
    with db.reading(engine) as connection:
        assert connection.execute(select(sample)).all() == []


def batch(first, count):
    ids = range(first, first + count)
    return pd.DataFrame(
        {"id": ids, "words": [f"w{n}" for n in ids], "day": None, "amount": 0.5, "seats": ids}
    )


def test_whatever_follows_a_batch_that_is_written_behind_sees_all_of_it(db_url):
    count = 70_001  # long statements, short ones and single rows
    with db.writing(make_engine(db_url)) as connection:
        sample.create(connection)
        with WriteBehind(connection) as behind:
            behind.insert_frame(sample, batch(0, count))
            assert connection.scalar(select(func.count()).select_from(sample)) == count
            behind.insert_frame(sample, batch(count, count))
            bulk_insert(connection, sample, pa.table({"id": [-1]}))
            behind.insert_frame(sample, batch(2 * count, 3))
        rows = connection.execute(select(*sample.c["id", "words", "seats"]).order_by(sample.c.id)).all()
    assert rows == [(-1, None, None), *((n, f"w{n}", n) for n in range(2 * count + 3))]


@pytest.mark.parametrize("fault", ["in the last batch", "in an earlier batch", "in the caller"])
def test_a_fault_beside_a_batch_that_is_written_behind_is_raised_and_stores_nothing(db_url, fault):
    def write():
        with db.writing(engine) as connection, WriteBehind(connection) as behind:
            behind.insert_frame(sample, batch(0, 40_000))
            if fault == "in the caller":
                raise KeyError
            behind.insert_frame(sample, batch(39_999, 2))
            if fault == "in an earlier batch":
                behind.insert_frame(sample, batch(50_000, 2))

    sample.create(engine := make_engine(db_url))
    with pytest.raises(KeyError if fault == "in the caller" else db.DatabaseError):
        write()
    with db.reading(engine) as connection:
        assert connection.execute(select(sample)).all() == []
