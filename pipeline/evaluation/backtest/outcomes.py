"""What each contender earned, carried and refused, once a replayed departure has left."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.evaluation.backtest.cabins import Cabin
from pipeline.evaluation.backtest.requests import Requests
from pipeline.evaluation.backtest.selling import settle
from pipeline.inventory.flight import Flight


def by_departure(rows: list[dict[str, object]]) -> pd.DataFrame:
    return (
        pd.DataFrame(rows).groupby(["departure_date", "policy"], as_index=False).sum()
        if rows
        else pd.DataFrame()
    )


@dataclass(frozen=True)
class Segments:
    """The journeys that asked for a cabin, as its requests.

    By contender: the seats given, and their revenue.
    """

    requests: Requests
    given: dict[str, np.ndarray]
    revenue: dict[str, float]


def outcomes_of(
    flight: Flight,
    cabin: Cabin,
    denied_cost: float,
    in_hindsight: np.ndarray,
    through: Segments | None = None,
) -> Iterator[dict[str, object]]:
    local = requests = cabin.requests
    given = {"as_sold": local.seats * ~local.is_sampled}
    for name, seller in cabin.sellers.items():
        seller.sell_until(-1)
        given[name] = local.seats * seller.is_sold
    given["hindsight"] = in_hindsight
    paid = {"as_sold": local.odf, "hindsight": local.dearest}
    paid |= {name: np.array(seller.bought, np.int64) for name, seller in cabin.sellers.items()}
    if through:
        requests = Requests.joined([local, through.requests])
    for name, seats in given.items():
        fares, bought = cabin.fares, paid[name]
        if through:  # their money is counted apart, so here they pay a fare of 0
            fares, bought = (
                np.append(fares, 0),
                np.append(bought, np.full(len(through.requests.odf), len(fares))),
            )
            seats = np.append(seats, through.given[name])
        revenue, on_board, denied = settle(cabin.seats, fares, requests, seats, bought, denied_cost)
        revenue += round(through.revenue[name], 2) if through else 0
        yield {
            "departure_date": flight.departure_dates[cabin.departure],
            "policy": name,
            "revenue": revenue,
            "capacity": int(cabin.seats.capacity.sum()),
            "empty_seats": int(cabin.seats.with_more(on_board).left.sum()),
            "requests": int(requests.pays.sum()),
            "sampled_requests": int(requests.is_sampled.sum()),
            "refused_requests": int((requests.pays & (seats == 0)).sum()),
            "priced_requests": int((requests.pays & ~requests.is_sampled & (requests.ceiling >= 0)).sum()),
            "boarded": int(on_board.sum()),
            "denied": denied,
            "expected_denied": cabin.sellers[name].expected_denied if name in cabin.sellers else 0.0,
        }
