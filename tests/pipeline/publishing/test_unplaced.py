"""What a run says of seats that fit no leg, and of a class that has no fare for a day."""

from tests.pipeline.publishing.operating import DAYS, offered, on_sqlite
from tests.user import AS_OF, BOOKINGS, FARES, seatline, small_airline, view, write_csv


def party(day, origin="AAA", cabin="Y"):
    return write_csv(
        "party.csv", f"{BOOKINGS},cabin", [("SL1", day, origin, "BBB", "Y", AS_OF, 60, "", cabin)]
    )


def test_seats_in_a_cabin_that_the_aircraft_lacks_stay_off_sale_until_approved(fleet, today):
    seatline("ingest", party(DAYS[9], cabin="First"))
    assert "60 seats booked on 1 departure cannot be placed" in seatline("run", expect=1).err
    assert offered(fleet, DAYS[9]).max() == 0 < offered(fleet, DAYS[10]).max()
    seatline("approve", "SL1")
    assert offered(fleet, DAYS[9]).max() > 0
    seatline("run")


@on_sqlite
def test_a_skipped_row_that_fits_no_leg_holds_its_flight_until_the_file_is_mended(fleet, today):
    seatline("ingest", party(DAYS[9], origin="XXX"), "--skip-bad-rows")
    assert "a rejected row" in seatline("sync", expect=1).err
    assert offered(fleet, DAYS[9]).max() == 0
    seatline("ingest", party(DAYS[9]))
    seatline("sync")
    assert offered(fleet, DAYS[9])["BBB", "CCC"].max() > 0


def test_a_day_between_two_periods_of_a_fare_gets_a_warning_and_an_alert(sqlite_url):
    small_airline()
    periods = [("AAA", "BBB", "Y", 250, "", DAYS[2]), ("AAA", "BBB", "Y", 260, DAYS[4], "")]
    write_csv("input/fares.csv", f"{FARES},valid_from,valid_to", [*periods, ("AAA", "BBB", "Q", 99, "", "")])
    assert str(DAYS[3]) in seatline("run", "--db", sqlite_url, "--as-of", AS_OF, "--input", "input").err
    assert list(view(sqlite_url, "alerts", "alert = 'fare_gap'").departure_date) == [str(DAYS[3])]
