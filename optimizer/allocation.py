"""Across ODs: eqs 15-17 as a convex min-cost flow along the stops.

Stops are nodes. A seat is a unit of flow that crosses each leg either on an OD's arc, earning that OD's
next seat value, or empty, earning nothing. Stop s supplies seats[s] − seats[s − 1] units, so exactly
seats[l] cross leg l. Successive shortest paths keep the flow whole and optimal at every step.
"""

from typing import Any

import numpy as np

from optimizer.jit import Floats, Ints, compiled

unsigned: Any = np.uint32  # numba tests every signed index for being negative.


@compiled
def flow_seats(
    seats: Ints, first: Ints, last: Ints, values: Floats, start: Ints, length: Ints, prices: Floats
) -> Ints:
    """Return the seats of each OD that maximise eq 15, and write the legs' dual prices to `prices`.

    OD i covers legs first[i]..last[i], no two ODs the same. It can take length[i] seats, worth
    values[start[i]], values[start[i] + 1], ..., which must not rise.
    """
    stops = len(seats) + 1
    taken = np.empty(len(first), np.int64)
    if stops == 2 and len(first) == 1 and 0 < seats[0] <= length[0] and values[start[0] + seats[0] - 1] > 0.0:
        taken[0], prices[0] = seats[0], values[start[0] + seats[0] - 1]  # One OD fills its only leg.
        return taken
    empty = np.empty(stops, np.int64)  # Seats that fly leg l empty.
    excess = np.empty(stops, np.int64)
    previous = np.empty(stops, unsigned)
    waiting = np.empty(stops, unsigned)
    od_between = np.empty((stops, stops), unsigned)
    gain = np.empty((stops, stops), np.float64)  # Of one more unit on the OD arc a → b.
    potential = np.empty(stops, np.float64)
    distance = np.empty(stops, np.float64)
    for a in range(stops):
        for b in range(stops):
            gain[a, b] = -np.inf
    for i in range(len(first)):
        a, b = first[i], last[i] + 1
        taken[i] = 0
        od_between[a, b] = od_between[b, a] = i
        if length[i] > 0:
            gain[a, b] = values[start[i]]
    for b in range(stops):  # Longest paths, so that no arc gains more than the potentials differ.
        empty[b], distance[b], waiting[b] = 0, np.inf, b
        excess[b] = (seats[b] if b < stops - 1 else 0) - (seats[b - 1] if b > 0 else 0)
        potential[b] = potential[b - 1] if b > 0 else 0.0
        for a in range(b):
            if potential[a] + gain[a, b] > potential[b]:
                potential[b] = potential[a] + gain[a, b]

    for source in range(stops):
        while excess[source] > 0:
            # Dijkstra on reduced costs, to the nearest stop that lacks a seat.
            a, left = unsigned(source), stops - 1
            distance[a], waiting[a] = 0.0, left
            while excess[a] >= 0:
                base, nearest, least = distance[a] - potential[a], 0, np.inf
                for w in range(left):
                    b = waiting[w]
                    best = gain[a, b]
                    if best < 0.0 and (b == a + 1 or (b == a - 1 and empty[b] > 0)):
                        best = 0.0
                    reach, known = base + potential[b] - best, distance[b]
                    if reach < known:
                        distance[b] = known = reach
                        previous[b] = a
                    if known < least:
                        nearest, least = w, known
                left -= 1
                a = waiting[unsigned(nearest)]
                waiting[unsigned(nearest)] = waiting[unsigned(left)]
            for w in range(left):
                distance[waiting[w]] = distance[a]
            for b in range(stops):
                potential[b] -= distance[b]
                distance[b], waiting[b] = np.inf, b
            excess[source] -= 1
            excess[a] += 1

            # Send one seat along the path.
            b = a
            while b != source:
                a = previous[b]
                if gain[a, b] < 0.0 and b == a + 1:
                    empty[a] += 1
                elif gain[a, b] < 0.0 and b == a - 1 and empty[b] > 0:
                    empty[b] -= 1
                else:
                    i = od_between[a, b]
                    taken[i] += 1 if a < b else -1
                    origin, end, at = min(a, b), max(a, b), start[i] + taken[i]
                    gain[origin, end] = values[at] if taken[i] < length[i] else -np.inf
                    gain[end, origin] = -values[at - 1] if taken[i] > 0 else -np.inf
                b = a

    for leg in range(stops - 1):
        price = potential[leg + 1] - potential[leg]
        prices[leg] = price if price > 0.0 and empty[leg] == 0 else 0.0
    return taken
