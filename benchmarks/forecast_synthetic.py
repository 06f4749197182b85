"""θ against the true demand of synthetic airlines that refuse about a third of requests, by rolling origin.

Run: python -m benchmarks.forecast_synthetic [--seed N] [--quick]

At each origin, every ODF of the departures that stand at a reading date is scored against the seats asked for
from that day on and not cancelled, refused ones included. The first origin has two years of history.

- oracle: see `benchmarks.oracle`. It is shown the departure's sales on open days, and takes those days as
  given, although a refused request itself closes a day. The targets are set against it.
- oracle shown refusals: it is shown every past request, which no airline sees: the bound in expectation.
- closures ignored: seatline with neither closures nor sold-out legs in its history.
- textbook EM: see `benchmarks.censored_em`.

Exits with 1 if seatline misses a target.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.censored_em import WEEKS, em_theta
from benchmarks.forecast_scores import fitted_theta, print_by, print_overall, score, summary
from benchmarks.oracle import score_oracle
from benchmarks.report import print_table, print_targets
from benchmarks.stored_flight import READING_DATES, BlindForecaster, StoredFlight, stored_frames
from pipeline.inventory.flight import ODF_COLUMNS, as_days
from pipeline.simulation import Frames, Market, make_market, simulate_flight

FIRST_DEPARTURE = date(2022, 1, 10)
FIRST_ORIGIN = FIRST_DEPARTURE + timedelta(730)
LEADS = np.array(sorted(READING_DATES))
DEMAND_FACTOR = 1.44
# Name: legs, seats, classes.
AIRLINES = {
    "1 leg, thick": (1, 180, 6),
    "2 legs": (2, 120, 6),
    "3 legs": (3, 100, 6),
    "4 legs, thin": (4, 50, 6),
}


@dataclass(frozen=True)
class Truth:
    """[departure, product, days before departure]"""

    requests: np.ndarray
    net_demand: np.ndarray
    net_sales: np.ndarray
    is_closed: np.ndarray


def product_keys(market: Market) -> pd.MultiIndex:
    return pd.MultiIndex.from_tuples(
        [(p.fare_class.cabin, p.origin, p.destination, p.fare_class.name) for p in market.products]
    )


def tabulate(market: Market, frames: Frames, as_of: date) -> Truth:
    """From the generator's own tables, so that a fault in the ingest cannot reach the truth."""
    shape = (frames.schedule["departure_date"].nunique(), len(market.products), market.horizon + 1)

    def cells(rows: pd.DataFrame, days: np.ndarray) -> tuple[np.ndarray, ...]:
        departs = as_days(rows["departure_date"])
        product = product_keys(market).get_indexer(pd.MultiIndex.from_frame(rows[ODF_COLUMNS]))
        return (departs - np.datetime64(FIRST_DEPARTURE)).astype(int), product, (departs - days).astype(int)

    asked, closed = frames.requests, frames.closures
    where = cells(asked, as_days(asked["booking_date"]))
    net = (asked["seats"] * asked["cancel_date"].isna()).to_numpy(np.int16)
    counts = np.zeros((3, *shape), np.int16)
    for total, each in zip(
        counts, (np.ones_like(net), net, net * asked["is_accepted"].to_numpy()), strict=True
    ):
        np.add.at(total, where, each)
    edges = np.zeros((*shape[:2], shape[2] + 1), np.int8)
    edges[cells(closed, np.fmin(as_days(closed["closed_to"]), np.datetime64(as_of) - 1))] += 1
    edges[cells(closed, as_days(closed["closed_from"]) - 1)] -= 1
    return Truth(counts[0], counts[1], counts[2], edges.cumsum(axis=2, dtype=np.int8)[..., :-1] > 0)


def score_origins(
    market: Market, truth: Truth, stored: StoredFlight, origins: Sequence[date]
) -> Iterator[pd.DataFrame]:
    odfs = pd.MultiIndex.from_frame(stored.flight.odfs).get_indexer(product_keys(market))
    forecasters = {"seatline": stored.forecaster(), "closures ignored": stored.forecaster(BlindForecaster)}
    classes = [product.fare_class.name for product in market.products]
    labels = {
        "class": pd.Categorical(classes * len(LEADS), [each.name for each in market.classes]),
        "reading date": np.repeat(LEADS, len(classes)),
    }
    for origin in origins:
        today = (origin - FIRST_DEPARTURE).days
        ahead, flown, dates = today + LEADS, slice(today - 7 * WEEKS, today), np.datetime64(origin) + LEADS
        actual = truth.net_demand[ahead].cumsum(axis=2)[np.arange(len(LEADS)), :, LEADS]
        is_open = ~truth.is_closed[ahead]
        scores = {
            name: score_oracle(market, dates, LEADS, truth.requests[ahead], is_shown, actual)
            for name, is_shown in (("oracle", is_open), ("oracle shown refusals", np.ones_like(is_open)))
        }
        for name, forecaster in forecasters.items():
            scores[name] = score([each[:, odfs] for each in fitted_theta(forecaster, origin, ahead)], actual)
        em = em_theta(truth.net_sales[flown], truth.is_closed[flown], LEADS)
        scores["textbook EM"] = score(list(em), actual)
        for name, frame in scores.items():
            yield frame.assign(method=name, origin=origin, **labels)


def run(seed: int, origins: Sequence[date]) -> pd.DataFrame:
    """Print the airlines, and return every score."""
    scores, rows, refused, asked = [], [], 0, 0
    for name, (legs, seats, classes) in AIRLINES.items():
        market = make_market(f"ZZ{legs}00", legs, seats, classes, DEMAND_FACTOR, seed)
        last = origins[-1] + timedelta(market.horizon)
        frames = simulate_flight(market, FIRST_DEPARTURE, last, origins[-1], seed)
        truth = tabulate(market, frames, origins[-1])
        with stored_frames(frames, market.flight) as stored:
            scores += [part.assign(airline=name) for part in score_origins(market, truth, stored, origins)]
        is_refused = ~frames.requests["is_accepted"]
        refused, asked = refused + is_refused.sum(), asked + len(is_refused)
        per_odf = truth.net_demand.sum(axis=2).mean()
        rows.append([name, seats, len(market.products), f"{per_odf:.1f}", f"{is_refused.mean():.1%}"])
    print_table(
        f"Synthetic airlines, seed {seed}, {len(origins)} origins: {refused / asked:.1%} of requests refused",
        ["Airline", "Seats", "ODFs", "Seats asked per ODF", "Requests refused"],
        rows,
    )
    return pd.concat(scores, ignore_index=True)


def targets(scores: pd.DataFrame) -> dict[str, bool]:
    own = summary(scores, "oracle").loc["seatline"]
    worst = max(
        (summary(part, "oracle").loc["seatline", "bias"] for _, part in scores.groupby("class")), key=abs
    )
    return {
        f"CRPS within 5% of the oracle's: {own.ratio:.3f}": own.ratio <= 1.05,
        f"Total bias within 5%: {own.bias:+.1%}": abs(own.bias) <= 0.05,
        f"Each class's bias within 10%: {worst:+.1%} at worst": abs(worst) <= 0.10,
        f"The 80% interval holds 76-84%: {own.coverage:.1%}": 0.76 <= own.coverage <= 0.84,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="2 origins instead of 6, so noisier")
    arguments = parser.parse_args()
    # 61 days apart, the origins go round the year and fall on different weekdays.
    origins = [FIRST_ORIGIN + timedelta(61 * n) for n in range(2 if arguments.quick else 6)]
    scores = run(arguments.seed, origins)
    print_overall(scores, "oracle")
    for column in ("airline", "class", "reading date", "origin"):
        print_by(scores, "oracle", column)
    return print_targets(targets(scores))


if __name__ == "__main__":
    sys.exit(main())
