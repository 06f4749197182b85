"""What an airline may sell, in plain dictionaries and loops. It imports nothing of seatline's.

It takes the optimiser's limits as given, and works out for itself which are in force and what they leave.
An ODF is (cabin, origin, destination, class), and a departure is (flight, day).
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from itertools import pairwise


@dataclass(frozen=True)
class Booking:
    odf: tuple
    seats: int
    sold_on: date
    cancelled_on: date | None = None


@dataclass(frozen=True)
class Aircraft:
    stops: tuple
    seats: dict  # by cabin, on every leg
    is_overnight: bool = False  # every leg but the first leaves a day later

    def days_until(self, origin):
        return int(self.is_overnight and origin != self.stops[0])


@dataclass
class Order:
    id: int
    action: str
    value: int | None
    flight: str | None
    day: date | None
    origin: str | None
    fare_class: str | None
    days_to: int | None
    first: date
    last: date
    revoked_on: date = date.max

    def is_stop_by(self, today):
        return self.action == "stop_sale" and self.first <= today <= self.last

    def binds(self, departure, as_of):
        flight, day = departure
        is_near = self.days_to is None or (day - as_of).days <= self.days_to
        is_own = self.flight in (None, flight) and self.day in (None, day)
        return is_own and is_near and self.first <= as_of <= self.last


@dataclass(frozen=True)
class Solution:
    run: int
    as_of: date
    stops: tuple
    capacity: dict  # by cabin
    authorized: dict  # by cabin and leg
    limits: dict  # by ODF: fare, limit, cap
    held: Counter  # by ODF
    sold_that_day: Counter
    is_stand_in: bool = False


@dataclass
class Published:
    solution: Solution
    reviewed: Solution
    orders: list = field(default_factory=list)
    stops: list = field(default_factory=list)
    last_run: date = date.min


def legs_of(stops, odf):
    _, origin, destination, _ = odf
    if origin not in stops or destination not in stops:
        return []
    return list(pairwise(stops[stops.index(origin) : stops.index(destination) + 1]))


class Airline:
    def __init__(self, today):
        self.today, self.last_run = today, today
        self.known_until = today  # seatline has no clock between its commands
        self.files = {}  # by name, oldest first: rows by (kind, key)
        self._read = None
        self.orders, self.published = [], {}
        self.stacks, self.held, self.last_review = {}, {}, {}  # by flight
        self.fitted = {}  # by flight: the date of the run whose forecast a sync may use, and its departures
        self.unplaced, self.approved = {}, {}  # by flight: seats by departure, cabin, origin and destination
        self.whole_files, self.has_synced = set(), False
        self.control = set()  # the departures that a trial leaves to the airline

    def facts(self, kind):
        """Each key's row in the newest file that has one."""
        if self._read != list(self.files):
            self._read, self._facts, self._bookings = list(self.files), defaultdict(dict), defaultdict(list)
            for rows in self.files.values():
                for (own, key), row in rows.items():
                    self._facts[own][key] = row
            for (departure, _), booking in self._facts["bookings"].items():
                self._bookings[departure].append(booking)
        return self._facts[kind]

    @property
    def schedule(self):
        return self.facts("schedule")

    def seats_held(self, departure, through, sold_from=date.min):
        """By ODF. Cancellations dated up to `through` have happened."""
        held = Counter()
        for booking in self._bookings[departure] if self.facts("bookings") else ():
            if booking.sold_on >= sold_from and (booking.cancelled_on or date.max) > through:
                held[booking.odf] += booking.seats
        return held

    @property
    def freed_through(self):
        """The last day whose cancellations a review counts."""
        is_in_step = self.has_synced or self.whole_files & self.files.keys()
        return self.today - timedelta(0 if is_in_step else 1)

    def find_unplaced(self, flight):
        seats = self.unplaced[flight] = Counter()
        for departure, aircraft in self.schedule.items():
            is_due = departure[0] == flight and self.last_day(departure) >= self.today
            if is_due and any(aircraft.seats.values()):
                for odf, count in self.seats_held(departure, self.freed_through).items():
                    if count and not (odf[0] in aircraft.seats and legs_of(aircraft.stops, odf)):
                        seats[departure, *odf[:3]] += count
        self.approved[flight] = Counter(
            {k: n for k, n in self.approved.get(flight, {}).items() if k in seats}
        )

    def withheld(self, flight):
        return self.unplaced.get(flight, Counter()) - self.approved.get(flight, Counter())

    def of_flight(self, flight):
        return [departure for departure in self.published if departure[0] == flight]

    def withdraw_gone(self, flights):
        """Departures lose their limits when their schedule goes, and on these flights when they have left."""
        schedule = self.schedule
        self.published = {
            key: each
            for key, each in self.published.items()
            if key in schedule and (self.last_day(key) >= self.last_run or key[0] not in flights)
        }
        for key, each in self.published.items():
            if key[0] in flights:
                each.last_run = self.last_run

    def last_day(self, departure):
        aircraft = self.schedule[departure]
        return departure[1] + timedelta(aircraft.days_until(aircraft.stops[-2]))

    def publish(self, flight, solutions):
        for departure in self.of_flight(flight):
            del self.published[departure]
        self.published |= {departure: Published(each, each) for departure, each in solutions.items()}
        self.withdraw_gone([flight])

    def amend(self, solutions):
        self.published |= {key: Published(each, each) for key, each in solutions.items()}

    def add_stand_ins(self, solutions):
        assert not solutions.keys() & self.published.keys()
        self.amend(solutions)

    def roll_back(self, flight, to):
        stack = self.stacks[flight] = [each for each in self.stacks[flight] if each[0] <= to]
        self.fitted.pop(flight, None)
        now = {departure: self.published.pop(departure) for departure in self.of_flight(flight)}
        for departure, solution in stack[-1][1].items() if stack else ():
            is_reviewed = departure in now and not now[departure].solution.is_stand_in
            self.published[departure] = Published(
                solution, now[departure].reviewed if is_reviewed else solution
            )
        self.withdraw_gone([flight])

    def enforce(self, flight, *, stops=True, others=True):
        then = self.last_review.get(flight, self.today)
        for departure in self.of_flight(flight):
            own, has_left = self.published[departure], departure[1] < self.today
            due = [
                each
                for each in self.orders
                if each.binds(departure, then)
                or (not has_left and each.binds(departure, self.today))
                or (
                    has_left
                    and each.is_stop_by(self.today)
                    and replace(each, first=then).binds(departure, then)
                )
            ]
            if stops:
                own.stops = [
                    each for each in due if each.action == "stop_sale" and each.revoked_on > self.today
                ]
            if others:
                own.orders = [each for each in due if each.action != "stop_sale"]

    def most_on_leg(self, departure, cabin, leg):
        own, aircraft = self.published[departure], self.schedule[departure]
        scheduled = aircraft.seats.get(cabin, 0) if leg in pairwise(aircraft.stops) else 0
        solved = own.solution.capacity[cabin]
        most = [own.solution.authorized[cabin, leg], *[scheduled] * (scheduled < solved)]
        most += [each.value for each in own.orders if each.action == "authorize"][-1:]
        most += [solved for each in own.orders if each.action == "no_overbooking"]
        most += [solved] * (departure in self.control)
        unplaced = [
            seats
            for (at, other, *od), seats in self.withheld(departure[0]).items()
            if at == departure
            if (
                not legs_of(own.solution.stops, (other, *od, None))
                if other == cabin
                else other not in aircraft.seats
            )
        ]
        return max(min(most) - sum(unplaced), 0)

    def may_sell(self, departure):
        """By ODF, the largest party."""
        own, route = self.published[departure], self.schedule[departure].stops
        solution, seen = own.solution, own.reviewed
        held = self.seats_held(departure, self.known_until)
        lately = self.seats_held(departure, self.known_until, seen.as_of)
        reviewed, taken = Counter(), Counter(held)
        for odf in solution.limits:
            reviewed[odf] = (seen if odf in seen.limits else solution).held[odf]
            since = max(lately[odf] - seen.sold_that_day[odf], 0) if odf in seen.limits else 0
            taken[odf] = max(held[odf], reviewed[odf] + since)

        @cache
        def room(cabin, leg):
            def total(seats, *routes):
                return sum(
                    count
                    for odf, count in seats.items()
                    if odf[0] == cabin and any(leg in legs_of(stops, odf) for stops in routes)
                )

            routes = [solution.stops, *[route] * (cabin in self.schedule[departure].seats)]
            is_same = (
                cabin in seen.capacity and leg in pairwise(seen.stops) and seen.stops[0] == solution.stops[0]
            )
            basis = seen if is_same else solution
            sold = {odf: taken[odf] - reviewed[odf] for odf in solution.limits}
            on_leg = max(total(taken, *routes), total(basis.held, basis.stops) + total(sold, *routes))
            return self.most_on_leg(departure, cabin, leg) - on_leg

        answer = {}
        for odf in solution.limits:
            ranked = [each for each in solution.limits if each[:3] == odf[:3]]
            ranked.sort(key=lambda each: (-solution.limits[each][0], each[3]))
            bounds = [room(odf[0], leg) for leg in legs_of(solution.stops, odf)]
            is_control = departure in self.control
            last_run = max(own.last_run, solution.as_of) if is_control else own.last_run
            if departure[1] + timedelta(self.schedule[departure].days_until(odf[1])) < last_run:
                bounds.append(0)
            for rank, dearer in enumerate(ranked[: ranked.index(odf) + 1]):
                now, at_run, at_review = (
                    sum(seats[each] for each in ranked[rank:]) for seats in (taken, solution.held, reviewed)
                )
                _, limit, cap = solution.limits[dearer]
                bounds += [limit - (now - at_run), *[cap] * (cap is not None)] * (not is_control)
                for order in own.stops if is_control else (*own.orders, *own.stops):
                    if order.origin in (None, odf[1]) and order.fare_class in (None, dearer[3]):
                        bounds += {
                            "stop_sale": [0],
                            "close": [0],
                            "cap": [(order.value or 0) - (now - at_review)],
                            "cap_total": [(order.value or 0) - now],
                        }.get(order.action, [])
            answer[odf] = max(min(bounds), 0)
        return answer

    def seats_that_exist(self, departure, odf, overbooking):
        """A bound that knows nothing of limits, runs or reviews: the aircraft, less those who hold a seat."""
        aircraft, held = self.schedule[departure], self.seats_held(departure, self.today)
        most = int(aircraft.seats.get(odf[0], 0) * (1 + overbooking))
        on_legs = [
            sum(
                n for other, n in held.items() if other[0] == odf[0] and leg in legs_of(aircraft.stops, other)
            )
            for leg in legs_of(aircraft.stops, odf)
        ]
        return max(most - max(on_legs, default=most), 0)

    def end(self, order, day):
        order.last, order.revoked_on = min(order.last, day - timedelta(1)), day
