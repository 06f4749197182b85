"""A reservation system that meets true requests, under seatline's hand-over or under a load-factor rule."""

import sys
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import db
from benchmarks.airlines.true_requests import true_cabins
from benchmarks.size import sized
from pipeline import jobs
from pipeline.evaluation.backtest.replay import Cabin
from pipeline.inventory.flight import ODF_COLUMNS, Flight, load_flight
from pipeline.inventory.nests import Nests
from pipeline.publishing.rule import UNBOUNDED
from pipeline.runtime.runner import LocalRunner
from pipeline.settings import load_settings
from pipeline.simulation import Market, simulate_flight, write_files

DAY = timedelta(days=1)
_FIRST_CLOSURE = 0.6  # the load at which the rule closes the cheapest class. The dearest closes when full


def sold_so_far(flight: Flight, cabins: Sequence[Cabin], as_of: date) -> pd.DataFrame:
    """The bookings of each cabin's `static` seller, once it has sold up to the start of a day."""
    parts = []
    for cabin in cabins:
        day, asked, seller = flight.departure_dates[cabin.departure], cabin.requests, cabin.sellers["static"]
        lead = (day.astype(date) - as_of).days
        seller.sell_until(max(lead, -1))
        sold = np.flatnonzero(seller.is_sold)
        is_cancelled = asked.cancel_lead[sold] > max(lead, -2)
        columns = {"booking_id": sold, "departure_date": day, "odf": cabin.pool.odfs[asked.odf[sold]]}
        columns |= {"booking_date": day - asked.lead[sold], "seats": asked.seats[sold]}
        cancelled = np.where(is_cancelled, day - asked.cancel_lead[sold], np.datetime64("NaT"))
        parts.append(pd.DataFrame(columns | {"cancel_date": cancelled}))
    rows = pd.concat(parts).join(flight.odfs, on="odf").drop(columns="odf").assign(flight=flight.name)
    return rows.assign(
        booking_id=flight.name + rows["departure_date"].astype(str) + "/" + rows["booking_id"].astype(str)
    )


def obey(flight: Flight, cabins: Sequence[Cabin], view: pd.DataFrame, column: str) -> None:
    """Give the `static` sellers their limits from a view, whose departures are the last of the cabins."""
    by_day = view.pivot(index="departure_date", columns=ODF_COLUMNS, values=column)
    rows = by_day[pd.MultiIndex.from_frame(flight.odfs)].to_numpy()
    for cabin, row in zip(cabins[-len(rows) :], rows, strict=True):
        cabin.sellers["static"].set_limits(row)


def sell_by_load(flight: Flight, cabin: Cabin) -> pd.DataFrame:
    """Each morning, close an OD's classes from the cheapest up as its fullest leg fills. Returns closures."""
    seller, nests, uses = (
        cabin.sellers["static"],
        Nests(cabin.fares[None], cabin.pool.span),
        cabin.pool.incidence,
    )
    cheaper = nests.total(np.ones((1, len(uses)), np.int64))
    closes_at = (
        _FIRST_CLOSURE + (1 - _FIRST_CLOSURE) * (cheaper - 1) / np.maximum(nests.of_dearest(cheaper) - 1, 1)
    )[0]
    is_closed = np.zeros((len(uses), cabin.requests.lead.max(initial=0) + 1), bool)
    for lead in reversed(range(is_closed.shape[1])):
        seller.sell_until(lead)
        is_closed[:, lead] = (uses * seller.seats.booked / cabin.seats.capacity).max(axis=1) >= closes_at
        seller.set_limits(limits := np.where(is_closed[:, lead], 0, UNBOUNDED), limits)
    seller.sell_until(-1)
    edges, day = np.diff(is_closed.astype(int), prepend=0, append=0), flight.departure_dates[cabin.departure]
    (odf, nearest), furthest = np.nonzero(edges > 0), np.nonzero(edges < 0)[1] - 1
    return flight.odfs.iloc[cabin.pool.odfs[odf]].assign(
        flight=flight.name, departure_date=day, closed_from=day - furthest, closed_to=day - nearest
    )


class Airline:
    """A year of history under fixed limits, and then the departures from `first` to `last`."""

    def __init__(
        self, folder: Path, markets: Sequence[Market], first: date, last: date, seed: int, **settings: object
    ) -> None:
        self.opening = first - DAY * (max(market.horizon for market in markets) + 1)
        self.settings = load_settings(
            db=f"sqlite:///{folder}/airline.db",
            workers=1,
            limits_are_applied=True,
            limits_applied_from=self.opening,
            **settings,
        )
        self._runner, self._folder, self._last = LocalRunner(self.settings), folder, last
        self.engine, self.cabins = db.open_database(self.settings.db_url), list[tuple[Flight, list[Cabin]]]()
        for market in markets:
            frames = simulate_flight(market, self.opening - sized(365, 60) * DAY, last, last + DAY, seed)
            for rows in (frames.bookings, frames.closures):
                rows.drop(rows.index[rows["departure_date"] >= pd.Timestamp(first)], inplace=True)
            list(jobs.ingest(self._runner, write_files(frames, folder / market.flight)))
            with db.reading(self.engine) as connection:
                flight = load_flight(connection, market.flight)
            self.cabins.append((flight, true_cabins(flight, frames.requests, first)))
        self._ruled: set[tuple[str, int]] = set()
        self._run(self.opening, [])

    def fly(self, days_between_runs: int) -> pd.Series:
        """Returns the revenue by flight and departure date."""
        as_of = self.opening
        while as_of <= self._last:
            closures, before, as_of = self._take_limits(), as_of, as_of + days_between_runs * DAY
            sales = [
                sold_so_far(flight, own, as_of)
                for flight, cabins in self.cabins
                if (own := [each for each in cabins if flight.departure_dates[each.departure] >= before])
            ]
            files = []
            for name, parts in (("bookings", sales), ("closures", closures)):
                if any(map(len, parts)):
                    files.append(self._folder / f"{name}.csv")
                    pd.concat(parts).to_csv(files[-1], index=False)
            self._run(as_of, files)
        return self.revenues()

    def revenues(self) -> pd.Series:
        return pd.Series(
            {
                (flight.name, pd.Timestamp(flight.departure_dates[cabin.departure])): cabin.sellers[
                    "static"
                ].earned(0)
                for flight, cabins in self.cabins
                for cabin in cabins
            }
        ).rename_axis(["flight", "departure_date"])

    def _run(self, as_of: date, files: list[Path]) -> None:
        if errors := jobs.nightly(self._runner, as_of, files).errors:
            sys.exit(str(errors[0]))

    def _take_limits(self) -> list[pd.DataFrame]:
        """A departure that is marked as the airline's goes to the rule. Returns the rule's new closures."""
        rows, closures = pd.read_sql("SELECT * FROM published_limits", self.engine), []
        is_ruled = rows.groupby(["flight", "departure_date"])["controlled_by"].first() == "airline"
        for flight, cabins in self.cabins:
            limits = rows[rows["flight"] == flight.name].pivot(
                index="departure_date", columns=ODF_COLUMNS, values="booking_limit"
            )
            for cabin in cabins:
                day, key = str(flight.departure_dates[cabin.departure]), (flight.name, cabin.departure)
                if day not in limits.index or key in self._ruled:
                    continue
                if is_ruled[flight.name, day]:
                    self._ruled.add(key)
                    closures.append(sell_by_load(flight, cabin))
                else:
                    own = limits.loc[day][pd.MultiIndex.from_frame(flight.odfs)].to_numpy(np.int64)
                    cabin.sellers["static"].set_limits(own, np.where(own > 0, UNBOUNDED, 0))
        return closures
