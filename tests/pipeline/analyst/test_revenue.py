from datetime import timedelta

import pandas as pd
import pytest

from tests.user import AS_OF, seatline, small_airline, view


@pytest.mark.parametrize("policy", ["partitioned", "network"])
def test_money_matches_the_files_and_the_expectation_what_was_then_sold(db_url, policy):
    folder = small_airline(past=380, ahead=20, seats=60)
    rows = pd.read_csv(folder / "bookings.csv", parse_dates=["departure_date", "booking_date", "cancel_date"])
    listed = rows.merge(pd.read_csv(folder / "fares.csv"), how="left").fare
    rows["fare"] = (listed + 7).where(rows.index % 3 == 0)
    rows.to_csv(folder / "bookings.csv", index=False)
    rows["revenue"] = rows.seats * rows.fare.fillna(listed)
    seatline("run", "--db", db_url, "--as-of", AS_OF, "--input", folder, "--policy", policy)
    found = view(db_url, "departure_revenue")

    def held(days_ago, on):
        day = pd.Timestamp(AS_OF - timedelta(days_ago + on))
        own = rows[(rows.booking_date < day) & ~(rows.cancel_date < day)]
        sums = own.groupby("departure_date")[["seats", "revenue"]].sum()
        return sums.reindex(pd.to_datetime(found.departure_date) - timedelta(days_ago), fill_value=0)

    for suffix, days in (("", 0), ("_last_year", 364)):
        assert found[f"booked_revenue{suffix}"].tolist() == held(days, 0).revenue.tolist()
        assert found[f"passengers{suffix}"].tolist() == held(days, 0).seats.tolist()
        assert found[f"pickup{suffix}"].tolist() == (held(days, 0) - held(days, 7)).seats.tolist()
    assert found.expected_revenue.sum() == pytest.approx(held(0, -30).revenue.sum(), rel=0.08)
