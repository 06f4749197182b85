"""The requests that every policy meets: the real bookings, and a sample of those turned away."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecasting import Bookings, History
from forecasting.calendar_effects import weekday_of
from pipeline.forecast.demand import Theta
from pipeline.forecast.history import priced_odfs
from pipeline.inventory.flight import Flight, Pool

NEVER = -2  # the `cancel_lead` of a request that is not cancelled; -1 is a cancellation after departure day


@dataclass(frozen=True)
class Requests:
    """One departure's, in one pool, in their order of arrival. Leads are days before departure."""

    odf: np.ndarray  # among the pool's
    lead: np.ndarray
    seats: np.ndarray
    cancel_lead: np.ndarray
    is_sampled: np.ndarray
    is_no_show: np.ndarray
    # The dearest class that a customer would take, who buys the cheapest open one of `odf`'s family. Else -1.
    ceiling: np.ndarray

    @property
    def pays(self) -> np.ndarray:
        """A cancelled booking earns nothing, and a no-show has paid."""
        return self.cancel_lead == NEVER

    @property
    def flies(self) -> np.ndarray:
        return self.pays & ~self.is_no_show

    @property
    def dearest(self) -> np.ndarray:
        return np.where(self.ceiling < 0, self.odf, self.ceiling)

    def where(self, mask: np.ndarray) -> "Requests":
        return Requests(*(values[mask] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: "Sequence[Requests]") -> "Requests":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))

    def real(self) -> "Requests":
        return self.where(~self.is_sampled)


def departure_requests(
    flight: Flight,
    pool: Pool,
    departure: int,
    history: History,
    theta: Theta,
    random: np.random.Generator,
) -> Requests:
    """`history` and `theta` date from after the departure. Requests of one day come in random order."""
    day, column = flight.departure_dates[departure], np.full(len(flight.odfs), -1)
    column[pool.odfs] = np.arange(len(pool.odfs))
    column[np.isnan(flight.fares[departure])] = -1
    rows = flight.bookings.where(flight.bookings.departure == departure)
    rows = rows.where(column[rows.odf] >= 0)
    # The order in which rows were stored must not change the result.
    rows = rows.where(np.lexsort((rows.cancel_date, rows.seats, rows.booking_date, rows.odf)))
    lead = np.maximum((day - rows.booking_date).astype(np.int64), 0)
    cancel_lead = np.where(
        np.isnat(rows.cancel_date), NEVER, np.maximum((day - rows.cancel_date).astype(np.int64), -1)
    )

    lost_odf, lost_lead, lost_seats = _turned_away(history, theta, day, random)
    comes = theta.shows.showing[weekday_of(day), lost_odf]
    lost_odf = column[priced_odfs(flight)[lost_odf]]
    is_own = lost_odf >= 0
    count = int(is_own.sum())
    fields = [
        np.append(column[rows.odf], lost_odf[is_own]),
        np.append(lead, lost_lead[is_own]),
        np.append(rows.seats, lost_seats[is_own]),
        np.append(cancel_lead, np.full(count, NEVER)),
        np.append(np.zeros(len(rows), bool), np.ones(count, bool)),
    ]
    order = np.lexsort((random.random(len(rows) + count), -fields[1]))
    fields.append(
        np.append(_are_no_shows(flight, departure, rows), (random.random(len(comes)) > comes)[is_own])
    )
    odf, is_sampled = np.searchsorted(priced_odfs(flight), pool.odfs[fields[0]]), fields[4]
    ceiling = ceilings_of(theta, day, odf, fields[1], is_sampled, random)
    fields.append(np.where(ceiling < 0, -1, column[priced_odfs(flight)[ceiling]]))
    return Requests(*(values[order] for values in fields))


def ceilings_of(
    theta: Theta,
    day: np.datetime64,
    odf: np.ndarray,
    lead: np.ndarray,
    is_sampled: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """A real booking shows only the least that its customer would pay, so the rest is drawn from the curve.

    One that was made while a cheaper class was open keeps its class. ODFs are positions in the model.
    """
    ceiling, row = np.full(len(odf), -1), theta.model.positions(np.array([day]))[0]
    for family in theta.sell_up.families if theta.sell_up else ():
        assert theta.sell_up
        own = np.flatnonzero(np.isin(odf, family.odfs))
        rank = (odf[own, None] == family.odfs).argmax(axis=1)
        is_offered = theta.sell_up.is_offered[row, family.odfs]
        share = np.maximum.accumulate(
            theta.sell_up.shares(family, family.fares[row], lead[own]) * is_offered, axis=1
        )
        drawn = (1 - random.random(len(own))) * share[np.arange(len(own)), rank]
        top = np.where(is_sampled[own], rank, np.minimum((share < drawn[:, None]).sum(axis=1), rank))
        buys_down = rank >= family.cheapest[row, np.minimum(lead[own], family.cheapest.shape[1] - 1)]
        ceiling[own] = np.where(buys_down, family.odfs[top], -1)
    return ceiling


def _are_no_shows(flight: Flight, departure: int, rows: Bookings) -> np.ndarray:
    """Each of the departure's no-shows is matched with one of its bookings that is just like it."""
    if not flight.no_shows:
        return np.zeros(len(rows), bool)

    def keys(of: Bookings) -> Iterator[tuple[Any, ...]]:
        return zip(
            *(each.tolist() for each in (of.odf, of.booking_date, of.cancel_date, of.seats)), strict=True
        )

    waiting, found = Counter(keys(flight.no_shows.where(flight.no_shows.departure == departure))), []
    for key in keys(rows):
        found.append(waiting[key] > 0)
        waiting[key] -= 1
    return np.array(found, bool)


def _turned_away(
    history: History, theta: Theta, day: np.datetime64, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ODF, lead and seats of parties drawn from the model's net demand on closed and sold-out days."""
    model, mean = theta.model, refused_means(history, theta, np.array([day]))[0]
    return draw_parties(mean, model.party[model.band], random)


def draw_parties(
    mean: np.ndarray, dispersion: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Column, lead and seats, from the seats expected [T, J]."""
    party = (dispersion + 1) / 2  # the mean of a geometric size with that dispersion
    counts = random.poisson(mean / party)
    lead, odf = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return odf, lead, random.geometric(1 / party[lead, odf])


def refused_means(history: History, theta: Theta, days: np.ndarray) -> np.ndarray:
    """[n, T, J] The net seats that these departures are expected to have turned away, by days out."""
    model, own = theta.model, np.searchsorted(history.departure_dates, days)
    daily = model.daily_means(days)
    horizon, odfs = daily.shape[1], np.arange(len(history.odfs))
    closed = np.zeros(daily.shape)
    for spells, is_half_at_ends in ((history.sold_out, True), (history.closures, False)):
        rows = spells.among(own, odfs)
        rows = rows.where(rows.closed_from <= days[rows.departure])
        first = (days[rows.departure] - rows.closed_from).astype(np.int64)
        last = np.where(
            np.isnat(rows.closed_to), -1, (days[rows.departure] - rows.closed_to).astype(np.int64)
        )
        for share, inset in ((0.5, 0), (1.0, 1)) if is_half_at_ends else ((1.0, 0),):
            start = np.clip(last + inset, 0, horizon)
            edges = np.zeros((len(days), horizon + 1, len(odfs)), np.int32)
            np.add.at(edges, (rows.departure, start, rows.odf), 1)
            np.add.at(edges, (rows.departure, np.clip(first + 1 - inset, start, horizon), rows.odf), -1)
            closed[edges.cumsum(axis=1, dtype=np.int32)[:, :-1] > 0] = share
    for family in theta.sell_up.families if theta.sell_up else ():
        cheapest = family.cheapest[model.positions(days), :horizon, None]
        closed[:, : cheapest.shape[1], family.odfs] = np.arange(len(family.odfs)) > cheapest
    sales = history.bookings.among(own, odfs)
    lead = np.minimum(history.days_before(own[sales.departure], sales.booking_date), horizon - 1)
    sold_on = sales.departure, lead, sales.odf
    closed[sold_on] = np.minimum(closed[sold_on], 0.5)
    return np.asarray(daily * closed * history.is_offered[own, None])
