from datetime import date

import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import Column, Date, Double, Integer, MetaData, Table, Text, select

import db
from db.connection.bulk import bulk_insert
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
