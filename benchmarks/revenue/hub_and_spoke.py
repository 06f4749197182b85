"""Bid prices on Topaloglu's hub-and-spoke problems (Operations Research 57, 2009), beside his figures.

Run: python -m benchmarks.revenue.hub_and_spoke [--data FOLDER] [--runs 2000] [--tuner]

Each problem is simulated solved once, and solved again at five equally spaced periods as he did: with
prorated fares, which is what seatline sells by, and with the tuned splits of `solve_network`. All meet the
same requests.
"""

import gzip
import re
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data.folders import folder_of
from benchmarks.options import parser_for
from benchmarks.report import print_table, print_targets, publish
from benchmarks.size import sized
from optimizer import lp_bound, prorated_prices, solve_network

SOLVES = 5
LEAST_GAINS = {
    "prorated once": None,
    "prorated five times": 0.007,
    "tuned once": 0,
    "tuned five times": 0.005,
}
WAYS = {
    "prorated once": "Revenue of `network`, solved once",
    "prorated five times": "Revenue of `network`, solved five times as he did",
    "tuned once": "Revenue of `solve_network`, solved once",
    "tuned five times": "Revenue of `solve_network`, solved five times",
}
ROUNDS_WHEN_SOLVED_AGAIN = 6


def read_problem(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    with gzip.open(path, "rt") as file:
        lines = [line for line in file if line.strip() and not line.startswith("#")]
    leg_count = int(lines[1])
    legs = np.loadtxt(lines[2 : 2 + leg_count], dtype=int)
    periods = 3 + leg_count + int(lines[2 + leg_count])
    products = np.loadtxt(lines[3 + leg_count : periods])
    chance = np.array([re.findall(r"\]\s+(\S+)", line) for line in lines[periods:]], dtype=float)
    inbound = (legs[:, [0]] == products[:, 0]) & (legs[:, [1]] == 0)
    outbound = (legs[:, [1]] == products[:, 1]) & (legs[:, [0]] == 0)
    return legs[:, 2], inbound | outbound, products[:, 3], chance


def sell(
    tables: list[np.ndarray], uses: np.ndarray, fares: np.ndarray, left: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """Revenue of runs that ask for the products `asked` [runs, periods]. Takes seats off `left` [runs, L]."""
    uses, fares = np.column_stack([uses, np.zeros(len(uses), bool)]), np.append(fares, 0)  # no request
    prices = np.full((asked.shape[1], len(tables), left.max() + 1), 1e18)
    for leg, table in enumerate(tables):
        prices[:, leg, 1 : table.shape[1] + 1] = table[: asked.shape[1], : left.max()]
    revenue, legs = np.zeros(len(asked)), np.arange(len(tables))
    for t, product in enumerate(asked.T):
        is_sold = fares[product] >= (prices[t, legs, left] * uses.T[product]).sum(axis=1)
        left -= uses.T[product] * is_sold[:, None]
        revenue += fares[product] * is_sold
    return revenue


def solved_again(problem: tuple, prices: object, asked: np.ndarray, is_tuned: bool) -> np.ndarray:
    """Each run's revenue, with the prices solved again from its own seats left."""
    capacity, uses, fares, chance = problem
    length, left = len(chance) // SOLVES, np.tile(capacity, (len(asked), 1))
    revenue = sell(prices.tables, uses, fares, left, asked[:, :length])
    for run in range(len(asked)):
        again, own = prices, slice(run, run + 1)
        for t in range(length, len(chance), length):
            rest = left[run], uses, fares, chance[t:]
            again = (
                solve_network(*rest, rounds=ROUNDS_WHEN_SOLVED_AGAIN, splits=again.splits[length:])
                if is_tuned
                else prorated_prices(*rest)
            )
            revenue[own] += sell(again.tables, uses, fares, left[own], asked[own, t : t + length])
    return revenue


def measure(path: Path, runs: int, tuner: bool) -> dict[str, float]:
    capacity, uses, fares, chance = problem = read_problem(path)
    draws = np.random.default_rng(zlib.crc32(path.name.encode())).random((runs, len(chance), 1))
    asked = (draws > chance.cumsum(axis=1)).sum(axis=2)
    solved, revenues = solve_network(*problem), {}
    for name, prices in (("prorated", prorated_prices(*problem)), ("tuned", solved)):
        revenues[f"{name} once"] = sell(prices.tables, uses, fares, np.tile(capacity, (runs, 1)), asked)
        if name == "prorated" or tuner:
            revenues[f"{name} five times"] = solved_again(problem, prices, asked, name == "tuned")
    figures = {"bound": solved.upper_bound, "lp": lp_bound(*problem)}
    for name, revenue in revenues.items():
        figures |= {name: revenue.mean(), f"{name}_se": revenue.std(ddof=1) / np.sqrt(runs)}
    print(path.name, *(f"{name} {value:.1f}" for name, value in figures.items()), file=sys.stderr)
    return figures


def main() -> int:
    parser = parser_for(__doc__, has_data=True)
    parser.add_argument("--runs", type=int, default=sized(2000, 3))
    parser.add_argument("--tuner", action="store_true", help="solve the tuned splits five times too: slow")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    folder = folder_of(options.data, "hub-and-spoke")
    his = pd.read_csv(folder / "published.csv", index_col="instance")
    with ProcessPoolExecutor(options.processes) as pool:
        paths = [folder / f"{name}.txt.gz" for name in his.index]
        ours = pd.DataFrame(
            pool.map(partial(measure, runs=options.runs, tuner=options.tuner), paths), his.index
        )
    ways = [way for way in ours if f"{way}_se" in ours]
    rows = [
        [
            name,
            f"{row.bound:.0f}",
            his.lagrangian_bound[name],
            f"{row.lp:.0f}",
            his.lp_bound[name],
            his.lagrangian_revenue[name],
            *(f"{row[way]:.0f} ± {row[f'{way}_se']:.0f}" for way in ways),
        ]
        for name, row in ours.iterrows()
    ]
    header = ["Problem", "Bound", "His", "LP bound", "His", "His revenue", *ways]
    print_table(f"{options.runs:,} runs each, ± one standard error", header, rows)
    targets, summary = {}, []
    for way in ways:
        gain, least = (ours[way] / his.lagrangian_revenue).mean() - 1, LEAST_GAINS[way]
        error = np.linalg.norm(ours[f"{way}_se"] / his.lagrangian_revenue) / len(his)
        summary.append([WAYS[way], f"{gain:+.2%} ± {error:.2%}"])
        text = f"{way}: {gain:+.2%} ± {error:.2%} over his revenue"
        if least is not None:
            targets[f"{text}, and at least {least:.1%}"] = gain >= least
    looser = (ours.bound / his.lagrangian_bound).mean() - 1
    rival = (his.lp_revenue / his.lagrangian_revenue).mean() - 1
    summary.append(["Revenue of LP bid prices, as published", f"{rival:+.2%}"])
    summary.append(["Upper bound of `solve_network` (lower is tighter)", f"{looser:+.2%}"])
    publish("hub-and-spoke", ["Figure", "Over Topaloglu's method"], summary)
    targets[f"Mean bound no looser than his: {looser:+.2%}"] = looser <= 0
    apart = (ours.lp - his.lp_bound).abs().max()
    targets[f"LP bounds match his whole numbers: {apart:.2f} apart at most"] = apart <= 1
    return print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
