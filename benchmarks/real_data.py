"""The two public data sets, as seatline's input files."""

from pathlib import Path

import pandas as pd


def write_booking_curves(path: Path, folder: Path, capacity: int = 5_000) -> list[str]:
    """From curves.csv of mohiteprathamesh1996/forecast-booking-curve: one class, and seats that never fill.

    Returns the flights' names.
    """
    wide = pd.read_csv(path / "curves.csv").copy()  # in one block, or adding a column warns
    wide["departure_date"] = pd.to_datetime(wide["departure_Date"].str[:10])
    wide[["origin", "destination"]] = wide["Origin_Destination"].str.split("-", expand=True)
    wide["flight"] = wide["origin"] + wide["destination"]
    key = ["flight", "departure_date", "origin", "destination"]
    wide[key].assign(leg=1, capacity=capacity).to_csv(folder / "schedule.csv", index=False)
    fares = wide[key[2:]].drop_duplicates().assign(fare_class="Y", fare=1)
    fares.to_csv(folder / "fares.csv", index=False)
    days = [name for name in wide if name.endswith("_SeatsSold_sum")]
    rows = wide.melt(key, days, "lead", "seats_booked").dropna().astype({"seats_booked": int})
    lead = pd.to_timedelta(rows.pop("lead").str.partition("_")[0].astype(int), "D")
    rows.assign(fare_class="Y", snapshot_date=rows["departure_date"] - lead).to_csv(
        folder / "snapshots.csv", index=False
    )
    return sorted(wide["flight"].unique())
