"""The journeys that every contender is asked for: the real ones, and a sample of those turned away."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from forecasting import fit_shows
from optimizer.routes import od_span
from pipeline.evaluation.backtest.cabins import Cabin
from pipeline.evaluation.backtest.requests import ceilings_of, draw_parties, refused_means
from pipeline.forecast.demand import Theta, theta_of
from pipeline.forecast.journeys import Product
from pipeline.forecast.markets import MarketFit, Markets
from pipeline.inventory.connecting import Path
from pipeline.inventory.flight import Flight

Cabins = dict[tuple[str, int, str], tuple[Flight, Cabin]]  # by flight, day number and cabin


class Stop(NamedTuple):
    """A journey's segment in one class, as the backtest sells it."""

    cabin: Cabin
    odf: int  # among the pool's: that class, or else the segment's dearest
    day: int  # the flight's departure date
    share: float  # of the journey's fare, by the local fares


class Choice(NamedTuple):
    product: Product
    fare: float
    stops: list[Stop]


@dataclass(frozen=True)
class JourneyRequest:
    choices: list[Choice]  # the classes that it would take, cheapest first
    sold_as: Choice  # the one that it did take
    day: int  # of its first flight
    moment: float  # in days since the epoch
    cancel_day: int | None
    seats: int
    is_sampled: bool
    is_no_show: bool
    buys_down: bool


def journey_requests(
    markets: Markets, cabins: Cabins, first: date, last: date, seed: int, is_real_only: bool
) -> Iterator[JourneyRequest]:
    """Those from one airport, on a period's first flights.

    One with a flight that is not replayed is left out.
    """
    flight, after = markets.flight, last + timedelta(days=1)
    fit, sales = markets.fit(after), flight.bookings
    theta = fit.model and theta_of(
        flight,
        fit.model,
        fit_shows(fit.history, sales.where(sales.seats < 0), np.datetime64(after)),
        after,
        np.zeros(0, np.int64),
        fit.sell_up,
    )
    for row in range(*flight.departure_dates.searchsorted(np.array([first, after], "datetime64[D]"))):
        day, own = flight.departure_dates[row], np.flatnonzero(sales.departure == row)
        random, number = (
            np.random.default_rng([seed, zlib.crc32(f"{flight.name} {day}".encode())]),
            int(day.astype(np.int64)),
        )
        paths = markets.sold_rows["path"].to_numpy()
        cancels = [None if np.isnat(each) else int(each.astype(np.int64)) for each in sales.cancel_date[own]]
        leads = (day - sales.booking_date[own]).astype(np.int64).clip(0)
        rows = sorted(  # the order in which they were stored must not change the result
            zip(
                paths[own],
                sales.odf[own],
                leads,
                sales.seats[own],
                cancels,
                markets.sold_rows["is_no_show"].to_numpy()[own],
                strict=True,
            ),
            key=repr,
        )
        real = len(rows)
        if theta and not is_real_only:
            rows += [(*each, None, False) for each in _refused(markets, fit, theta, row, random)]
        odfs, leads = (np.array([each[n] for each in rows], np.int64) for n in (1, 2))
        is_sampled = np.arange(len(rows)) >= real
        tops = ceilings_of(theta, day, odfs, leads, is_sampled, random) if theta else np.full(len(rows), -1)
        for (path, odf, lead, seats, cancel, is_no_show), top, is_drawn in zip(
            rows, tops, is_sampled, strict=True
        ):
            choices = {
                j: _choice(markets, cabins, row, path, j) for j in _ladder(markets, fit, row, odf, top)
            }
            if sold_as := choices.get(odf):
                moment = number - lead + random.random()
                yield JourneyRequest(
                    list(filter(None, choices.values())),
                    sold_as,
                    number,
                    moment,
                    cancel,
                    int(seats),
                    bool(is_drawn),
                    bool(is_no_show),
                    top >= 0,
                )


def _refused(
    markets: Markets, fit: MarketFit, theta: Theta, row: int, random: np.random.Generator
) -> Iterator[tuple[Path, int, int, int]]:
    """Path, market and class, lead and seats of parties drawn from the model for the closed days."""
    model, days = theta.model, markets.flight.departure_dates[[row]]
    mean = (
        model.daily_means(days)[0][:, markets.market]
        * fit.share[row]
        * fit.closed.closed_share(row, len(model.rate))
    )
    in_family = np.isin(markets.market, np.concatenate([[], *(each.odfs for each in theta.families)]))
    if in_family.any():  # its customers were refused only by the cheapest fare on any path
        mean[:, in_family] = (refused_means(fit.history, theta, days)[0][:, markets.market] * fit.share[row])[
            :, in_family
        ]
    for k, lead, seats in zip(
        *draw_parties(mean, model.party[model.band][:, markets.market], random), strict=True
    ):
        yield markets.products[k].path, markets.market[k], lead, seats


def _ladder(markets: Markets, fit: MarketFit, row: int, odf: int, top: int) -> list[int]:
    """In a family, every class up to the dearest that it would pay."""
    for family in fit.sell_up.families if fit.sell_up and top >= 0 else ():
        if odf in family.odfs:
            fares = markets.flight.fares[row]
            return sorted((j for j in family.odfs.tolist() if fares[j] <= fares[top]), key=fares.__getitem__)
    return [odf]


def _choice(markets: Markets, cabins: Cabins, row: int, path: Path, odf: int) -> Choice | None:
    """A path that the timetable does not offer has its market's mean fare."""
    product, day = (
        Product(path, *markets.classes[odf]),
        int(markets.flight.departure_dates[row].astype(np.int64)),
    )
    k = markets.position.get(product)
    fare, stops = markets.flight.fares[row, odf] if k is None else markets.fares[row, k], []
    for segment in path:
        if (found := cabins.get((segment.flight, day + segment.shift, product.cabin))) is None:
            return None
        (flight, cabin), pool = found, found[1].pool
        span = od_span(pool.stops, segment.origin, segment.destination) or (-1, -1)
        own = np.flatnonzero(
            (pool.first_leg == span[0]) & (pool.last_leg == span[1]) & ~np.isnan(cabin.fares)
        )
        if not len(own):
            return None
        same = own[flight.odfs["fare_class"].to_numpy()[pool.odfs[own]] == product.fare_class]
        column = int(same[0] if len(same) else own[cabin.fares[own].argmax()])
        stops.append(Stop(cabin, column, day + segment.shift, cabin.fares[column] + 1e-9))
    total = sum(each.share for each in stops)
    return (
        None
        if np.isnan(fare)
        else Choice(product, float(fare), [each._replace(share=each.share / total) for each in stops])
    )
