"""Each converter on a few synthetic rows in its source's own form, against results worked by hand."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.airlines.stored_flight import stored_files
from benchmarks.data.folders import DataError
from benchmarks.data.samples import curves, problems
from benchmarks.data.sources import DATA_SETS
from benchmarks.revenue.hub_and_spoke import read_problem

# 1 August 2016 is a Monday.
HOTELS = """\
hotel,is_canceled,lead_time,arrival_date_year,arrival_date_month,arrival_date_day_of_month,\
stays_in_weekend_nights,stays_in_week_nights,agent,market_segment,adr,reservation_status,reservation_status_date
Resort Hotel,0,10,2016,August,2,0,2,NULL,Direct,100,Check-Out,2016-08-04
Resort Hotel,1,3,2016,August,6,2,2,7,Direct,130,Canceled,2016-08-05
Resort Hotel,1,30,2016,August,3,0,1,7,Online TA,80.5,No-Show,2016-08-03
Resort Hotel,0,1,2016,August,3,0,1,NULL,Complementary,0,Check-Out,2016-08-04
Resort Hotel,0,1,2016,August,3,0,0,NULL,Direct,0,Check-Out,2016-08-03
Resort Hotel,0,1,2017,August,29,0,1,NULL,Direct,200,Check-Out,2017-08-30
City Hotel,0,7,2016,August,7,1,0,NULL,Aviation,95,Check-Out,2016-08-08
City Hotel,1,1,2016,August,7,1,0,NULL,Undefined,12,Canceled,2016-08-06
"""
TRAINS = """\
origin_station_name,destination_station_name,od_origin_time,departure_date,sale_date,price,demand,\
origin_current_public_holiday,origin_current_school_holiday,destination_current_school_holiday
rb,bb,1030,2019-05-01,2019-04-30,40.5,3,1,0,1
bb,rb,425,2019-05-02,2019-04-30,30.5,0,0,1,0
bb,cgm,425,2019-05-02,2019-04-30,30.5,9,0,1,0
bb,rb,425,2020-01-02,2019-12-30,30.5,9,0,1,0
"""


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def convert_hotel(name, out, text=HOTELS):
    Path("hotels.csv").write_text(text)
    DATA_SETS[name].convert([Path("hotels.csv")], out)


def convert_trains(out, text=TRAINS):
    pd.read_csv(io.StringIO(text)).to_parquet("data.parquet")
    DATA_SETS["rail"].convert([Path("data.parquet")], out)


def test_stays_are_split_at_the_weeks_edge_and_a_no_show_keeps_its_room(out):
    convert_hotel("resort", out)
    assert (out / "bookings.csv").read_text().splitlines() == [
        "booking_id,flight,departure_date,origin,destination,fare_class,booking_date,seats,cancel_date",
        "R0,RESORT,2016-08-01,TUE,THU,D,2016-07-23,1,",
        "R1,RESORT,2016-08-01,SAT,END,D,2016-08-01,1,2016-08-01",
        "R1,RESORT,2016-08-08,MON,WED,D,2016-08-03,1,2016-08-05",
        "R2,RESORT,2016-08-01,WED,THU,O,2016-07-04,1,",
    ]


def test_the_hotel_has_the_most_rooms_ever_occupied_and_each_months_median_rate(out):
    convert_hotel("resort", out)
    with stored_files(out, "RESORT") as stored:
        assert stored.flight.pools[0].capacity.tolist() == [[2] * 7] * 2
    fares = (out / "fares.csv").read_text().splitlines()
    assert len(fares) == 1 + 28 * 2
    assert "TUE,FRI,D,390.0,2016-08-01,2016-08-31" in fares  # three nights at the median of 100, 130 and 200
    assert "MON,END,O,563.5,2016-08-01,2016-08-31" in fares


def test_the_city_hotel_is_a_flight_of_its_own(out):
    convert_hotel("city", out)
    assert (out / "bookings.csv").read_text().splitlines()[1:] == [
        "C6,CITY,2016-08-01,SUN,END,C,2016-07-31,1,"
    ]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("Online TA", "Online", "hotels.csv, row 3: market_segment is 'Online'"),
        ("August,6", "August,32", "row 2: the arrival is '2016 August 32', which is not a date"),
        ("80.5", "free", "row 3: adr is 'free', which is not a number"),
        ("1,30,", "1,-30,", "row 3: lead_time is '-30'"),
        ("No-Show", "Absent", "row 3: reservation_status is 'Absent'"),
        ("lead_time", "LeadTime", "hotels.csv has no column lead_time"),
        ("Resort Hotel", "Inn", "has no stay at the Resort Hotel"),
    ],
)
def test_a_bad_hotel_file_is_refused_with_its_row_and_cause(out, good, bad, message):
    with pytest.raises(DataError, match=message):
        convert_hotel("resort", out, HOTELS.replace(good, bad))


def test_one_rail_route_in_2019_is_kept(out):
    convert_trains(out)
    assert gzip.decompress((out / "sales.csv.gz").read_bytes()).decode().splitlines() == [
        "origin,destination,departure_time,departure_date,sale_date,price,seats,is_public_holiday,is_school_holiday",
        "BB,RB,07:05,2019-05-02,2019-04-30,30.5,0,0,1",
        "RB,BB,17:10,2019-05-01,2019-04-30,40.5,3,1,0",
    ]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [("1030", "1710", "row 1: od_origin_time is '1710'"), ("rb", "xx", "no train between bb and rb")],
)
def test_a_bad_rail_file_is_refused(out, good, bad, message):
    with pytest.raises(DataError, match=message):
        convert_trains(out, TRAINS.replace(good, bad))


def test_a_file_of_another_format_is_refused(out):
    Path("hotels.csv").write_text(HOTELS)
    with pytest.raises(DataError, match=r"hotels\.csv cannot be read as Parquet"):
        DATA_SETS["rail"].convert([Path("hotels.csv")], out)


def test_booking_curves_are_checked_and_kept_unchanged(out, tmp_path):
    (source,) = curves(tmp_path, np.random.default_rng(0))
    DATA_SETS["booking-curves"].convert([source], out)
    assert (out / "curves.csv").read_bytes() == source.read_bytes()
    source.write_text(source.read_text().replace("AAA-BBB", "AAA", 1))
    with pytest.raises(DataError, match="row 1: Origin_Destination is 'AAA'"):
        DATA_SETS["booking-curves"].convert([source], out)


def test_the_problems_are_readable_and_only_the_known_slips_are_mended(out, tmp_path):
    bounds, revenues, problem = problems(tmp_path, np.random.default_rng(0))
    names = ["rm_200_4_1.0_8.0", "rm_200_6_1.6_4.0"]
    for name in names:
        Path(f"{name}.txt").write_bytes(problem.read_bytes())
    for path, figures in ((bounds, (32226, 40)), (revenues, (32226, 30))):
        rows = [{"Problem": name, "LR": x, "DLP": x + 1} for name, x in zip(names, figures, strict=True)]
        path.write_text(json.dumps([*rows, {"Problem": "rm_600_4_1.0_4.0", "LR": 1, "DLP": 1}]))
    DATA_SETS["hub-and-spoke"].convert([bounds, revenues, *(Path(f"{name}.txt") for name in names)], out)
    assert (out / "published.csv").read_text().splitlines() == [
        "instance,lagrangian_bound,lp_bound,lagrangian_revenue,lp_revenue",
        "rm_200_4_1.0_8.0,32226,32227,32626,32227",
        "rm_200_6_1.6_4.0,40,41,30,31",
    ]
    seats, uses, _, chance = read_problem(out / f"{names[0]}.txt.gz")
    assert seats.tolist() == [3, 4]
    assert uses.tolist() == [[1, 1, 0, 0, 1, 1], [0, 0, 1, 1, 1, 1]]
    assert chance.sum(axis=1) == pytest.approx([1] * 10)
    with pytest.raises(DataError, match=r"bounds\.json does not give LR and DLP"):
        DATA_SETS["hub-and-spoke"].convert([bounds, revenues, problem], out)
