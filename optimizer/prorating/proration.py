"""A dynamic programme for each leg, with fares prorated by the legs' own prices, in compiled code.

1. Credit leg l with r_jl = f_j (π_l + ε) / Σ_m (π_m + ε), over the legs m of product j.
2. Price each leg alone: v_t(x) = v_t+1(x) + Σ_j p_tj max(r_jl − Δv_t+1(x), 0).
3. Set π_l = Δv_0(seats) on all legs at once, and go back.

The last round's tables are the ones that sell, and a sale must cover the other legs' prices as well. So
across flights that round credits a leg with the mean of r_jl and max(f_j − Σ_(m≠l) π_m, 0), the
displacement-adjusted fare.

Pairs of a product and a leg are listed as in `leg_programmes`, so memory grows with the products alone.
"""

import math

import numpy as np

from optimizer.jit import Floats, Ints, compiled
from optimizer.prorating.leg_programmes import file_pairs, step_back

EPSILON = 0.001  # so that legs with seats to spare share a fare evenly
ROUNDS = 3  # they are not proved to converge, and more earn no more
DISPLACEMENT = 0.5  # its weight in the last round
_REQUESTS_PER_PERIOD = 0.5  # with more, one request a period would understate the variance
_MOST_PERIODS = 400  # beyond this, batches grow instead
_NEGLIGIBLE_SDS = 10  # seats further than this beyond the demand are worth nothing


@compiled
def first_prices(fares: Floats, elsewhere: Floats, product: Ints, leg_start: Ints) -> Floats:
    """[L] Each leg's dearest local fare. On a leg with none, half of its dearest through fare."""
    legs_used, prices = np.zeros(len(fares)), np.zeros(len(leg_start) - 1)
    for j in product:
        legs_used[j] += 1.0
    for leg in range(len(prices)):
        through = 0.0
        for k in range(leg_start[leg], leg_start[leg + 1]):
            j = product[k]
            if legs_used[j] == 1.0 and elsewhere[j] == 0.0:
                prices[leg] = max(prices[leg], fares[j])
            else:
                through = max(through, fares[j] / 2)
        if prices[leg] == 0.0:
            prices[leg] = through
    return prices


@compiled
def other_prices(prices: Floats, elsewhere: Floats, product: Ints, leg_start: Ints) -> Floats:
    """[pairs] Σ (π + ε) over the product's other legs. `elsewhere` [J] has those that are not among these."""
    total, others = np.zeros(len(elsewhere)), np.zeros(len(product))
    for leg in range(len(prices)):
        for k in range(leg_start[leg], leg_start[leg + 1]):
            total[product[k]] += prices[leg] + EPSILON
    for leg in range(len(prices)):
        for k in range(leg_start[leg], leg_start[leg + 1]):
            others[k] = total[product[k]] - (prices[leg] + EPSILON) + elsewhere[product[k]]
    return others


@compiled
def credit(
    fares: Floats, product: Ints, price: float, others: Floats, displacement: float, split: Floats
) -> None:
    """Step 1 for one leg with these pairs, written to `split`."""
    for k in range(len(product)):
        fare = fares[product[k]]
        prorated = fare * ((price + EPSILON) / (price + EPSILON + others[k]))
        split[k] = prorated + displacement * (max(fare - others[k], 0.0) - prorated)


@compiled
def price_stretches(
    demand: Floats,
    fares: Floats,
    product: Ints,
    price: float,
    others: Floats,
    displacement: float,
    dispersion: float,
    value: Floats,
) -> None:
    """Steps 1 and 2 for one leg with these pairs. Writes Δv_0(x) to value[x − 1].

    `demand` and `fares` are [stretches, J], earliest first. Each stretch is cut into periods. One with n
    seats expected, in geometric batches of mean m, has variance / mean = 2m − 1 − n.
    """
    loads, load = np.zeros(len(demand)), 0.0
    for t in range(len(demand)):
        for j in product:
            loads[t] += demand[t, j]
        load += loads[t]
    for x in range(len(value)):
        value[x] = 0.0
    own = value[: int(min(load + _NEGLIGIBLE_SDS * (math.sqrt(load * dispersion) + dispersion), len(value)))]
    per_period = max(_REQUESTS_PER_PERIOD * (dispersion + 1) / 2, load / _MOST_PERIODS)
    least, chance, split = np.zeros(len(product), np.int64), np.zeros(len(product)), np.zeros(len(product))
    chances, takings = np.zeros(len(own) + 1), np.zeros(len(own) + 1)
    for t in range(len(demand) - 1, -1, -1):
        if loads[t] > 0.0:
            periods = math.ceil(loads[t] / per_period)
            batch = max((dispersion + 1 + loads[t] / periods) / 2, loads[t] / periods, 1.0)
            for k in range(len(product)):
                chance[k] = demand[t, product[k]] / (periods * batch)
            credit(fares[t], product, price, others, displacement, split)
            for _ in range(periods):
                file_pairs(own, least, chance, split, chances, takings)
                step_back(own, 1 - 1 / batch, chances, takings)
    for x in range(len(own)):  # rounding can leave a price a hair below zero, or above that of a scarcer seat
        own[x] = max(min(own[x], own[max(x - 1, 0)]), 0.0)


@compiled
def price_departure(
    seats: Ints,
    product: Ints,
    leg_start: Ints,
    demand: Floats,
    fares: Floats,
    elsewhere: Floats,
    dispersion: Floats,
    rounds: int,
    displacement: float,
    prices: Floats,
    tables: Floats,
) -> None:
    """Rounds for one flight's legs, while the prices of other flights' legs stand still.

    `prices` starts and ends as π. Leg l's Δv_0(x) is written to tables[l, x − 1].
    """
    for round_ in range(rounds):
        others, weight = (
            other_prices(prices, elsewhere, product, leg_start),
            displacement * (round_ == rounds - 1),
        )
        for leg in range(len(seats)):
            first, end, table = leg_start[leg], leg_start[leg + 1], tables[leg, : seats[leg]]
            price_stretches(
                demand,
                fares,
                product[first:end],
                prices[leg],
                others[first:end],
                weight,
                dispersion[leg],
                table,
            )
            prices[leg] = table[-1] if seats[leg] else 0.0
