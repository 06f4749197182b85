"""An operator who types commands at random. After each, what is on sale is held against a plain model.

A feature that changes what may be sold adds its steps here. `benchmarks.checks.selling_rule` runs it for
long.
"""

import os
import random
import tempfile
from collections import Counter, defaultdict
from contextlib import ExitStack, chdir
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import combinations, pairwise
from pathlib import Path
from unittest.mock import patch

from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from db.tables.inputs import ANY_FLIGHT
from tests.pipeline.publishing.selling_checks import ODF, Reader
from tests.pipeline.publishing.selling_model import Aircraft, Airline, Booking, Order, Solution, legs_of
from tests.user import AS_OF, seatline, write_csv

DAY = timedelta(1)
FLIGHTS = ("SL1", "SL2")
USUAL = Aircraft(("AAA", "BBB", "CCC"), {"Y": 48, "J": 6})
FARES = {("Y", "Y"): 250, ("Y", "M"): 160, ("Y", "Q"): 100, ("J", "C"): 700}  # for one leg
ROUTES = (USUAL.stops, USUAL.stops[:2], USUAL.stops[1:], (*USUAL.stops, "DDD"))
ROLLBACK_DEPTH = 2

FLIGHT = FLIGHTS[:1] * 2 + FLIGHTS  # mostly one, so that steps meet
AHEAD = range(4)
BOTH, SEEDS = (False, True), range(1000)
STEPS = []


def step(weight, **choices):
    """Something that the operator may do next, with the values that each of its arguments may take."""

    def register(method):
        STEPS.extend([(method, choices)] * weight)
        return method

    return register


@dataclass(frozen=True)
class Setup:
    policy: str
    overbooking: bool
    sell_up: bool


def usual(day):
    return replace(USUAL, is_overnight=(day - AS_OF).days % 3 < 2)


def odfs_of(aircraft):
    ods = list(combinations(aircraft.stops, 2))
    return [(cabin, *od, name) for od in ods for cabin, name in FARES if cabin in aircraft.seats]


class Operator(RuleBasedStateMachine):
    def __init__(self, setup, new_database, tally, stir=None):
        """`new_database` gives the URL of an empty one. `tally` counts what has happened.

        Hypothesis starts with sequences that repeat one step. Where there is time for only a few, the random
        generator `stir` shifts each of its choices. Without that, a failing sequence shrinks well.
        """
        super().__init__()
        self.setup, self.tally, self.model, self.stack = setup, tally, Airline(AS_OF), ExitStack()
        self.stack.enter_context(chdir(self.stack.enter_context(tempfile.TemporaryDirectory())))
        self.url, self.stir = new_database(), stir
        settings = {
            "db": self.url,
            "policy": setup.policy,
            "sell_up": setup.sell_up,
            **({"denied_boarding_cost": 200} if setup.overbooking else {}),
            "workers": 1,
            "force": True,  # so that the newest file always wins, as in the model
            "undo_depth": 1000,
            "rollback_depth": ROLLBACK_DEPTH,
            "export_to": "changes/{time}.csv",
            "export_changed_only": True,
        }
        variables = {f"SEATLINE_{name.upper()}": str(value) for name, value in settings.items()}
        self.stack.enter_context(patch.dict(os.environ, variables))
        self.stack.enter_context(patch("pipeline.settings.Settings.today", lambda _: self.model.today))
        Path("changes").mkdir()
        self.count, self.is_sound, self.may_refuse, self.too_old = 0, True, set(), set()
        self.news, self.sync_holds = set(), set()  # flights with a file since they were solved; syncs' ids
        self.trial = None  # the name of the one that is running
        self.reader = Reader(self.url, setup, self.model)

    def teardown(self):
        self.stack.close()

    def day(self, days_ahead):
        return self.model.today + days_ahead * DAY

    def ingest(self, kind, rows):
        if not rows:
            return None
        self.count += 1
        name = f"{kind}{self.count}.csv"
        if kind == "schedule":
            header = "flight,departure_date,cabin,leg,origin,destination,capacity,day_offset"
            lines = [
                (*departure, cabin, leg, *ends, seats, aircraft.days_until(ends[0]))
                for departure, aircraft in rows.items()
                for cabin, seats in aircraft.seats.items()
                for leg, ends in enumerate(pairwise(aircraft.stops), start=1)
            ]
        elif kind == "fares":
            header, lines = f"flight,{','.join(ODF)},fare", [(*key, fare) for key, fare in rows.items()]
        else:
            header = f"flight,departure_date,booking_id,{','.join(ODF)},seats,booking_date,cancel_date"
            lines = [(*key[0], key[1], *b.odf, b.seats, b.sold_on, b.cancelled_on) for key, b in rows.items()]
        if "skipped" not in seatline("ingest", write_csv(name, header, lines)).out:
            self.model.files[name] = {(kind, key): row for key, row in rows.items()}
            self.model.known_until = self.model.today
            self.news |= {key[0][0] if kind == "bookings" else key[0] for key in rows}
            return name
        return None

    def fares(self, flight, factor=1):
        whole = Aircraft(ROUTES[-1], USUAL.seats)
        return {
            (flight, *odf): factor * FARES[odf[0], odf[3]] * len(legs_of(whole.stops, odf)) ** 0.8
            for odf in odfs_of(whole)
        }

    @initialize(first=st.sampled_from([None, "SL1"]))
    def start(self, first):
        """After a first run of SL1 alone, SL2 is new to the next."""
        chance, days, sales = random.Random(0), [AS_OF + n * DAY for n in range(-21, 5)], {}
        for flight in FLIGHTS:
            self.ingest("schedule", {(flight, day): usual(day) for day in days})
            self.ingest("fares", self.fares(flight))
        for departure in self.model.schedule:
            for odf in odfs_of(USUAL):
                for _ in range(chance.randint(0, 2) if odf[0] == "J" else chance.randint(4, 11)):
                    lead = int(chance.expovariate(FARES[odf[0], odf[3]] / 800))
                    sold = departure[1] - lead * DAY
                    gone = sold + chance.randint(0, lead) * DAY if chance.random() < 0.2 else date.max
                    if sold < AS_OF:
                        sales[departure, f"H{len(sales)}"] = Booking(
                            odf, 1, sold, gone if gone < AS_OF else None
                        )
        self.ingest("bookings", sales)
        self.foundations = set(self.model.files) - {"schedule3.csv"}  # which has all of SL2's departures
        self.run(first)
        self.tally["sequences"] += 1

    @rule(data=st.data())
    def act(self, data):
        def pick(options):
            shift = self.stir.randrange(len(options)) if self.stir else 0
            return options[(data.draw(st.integers(0, len(options) - 1)) + shift) % len(options)]

        can = {"approve": self.model.held, "revoke": self.standing_orders()}
        method, choices = pick([each for each in STEPS if can.get(each[0].__name__, True)])
        arguments = {name: pick(options) for name, options in choices.items()}
        note(f"STEP {method.__name__} {arguments}")
        method(self, **arguments)

    def standing_orders(self):
        return [each for each in self.model.orders if each.last >= self.model.today]

    @step(3, flight=FLIGHT, days=AHEAD, seed=SEEDS, leaves_in=[None, None, 0, 2])
    def sell(self, flight, days, seed, leaves_in):
        """Sometimes in a class with no fare, or with a cancellation dated today or later."""
        departure, chance = (flight, self.day(days)), random.Random(seed)
        if aircraft := self.model.schedule.get(departure):
            odfs = chance.choices([*odfs_of(aircraft), ("Y", *aircraft.stops[:2], "X")], k=3)
            gone = None if leaves_in is None else self.day(leaves_in)
            sales = [Booking(odf, chance.randint(1, 9), self.model.today, gone) for odf in odfs]
            self.ingest("bookings", {(departure, f"S{self.count}-{n}"): each for n, each in enumerate(sales)})

    @step(2, flight=FLIGHT, share=[0.1, 1], days=[-1, 0, 2], seed=SEEDS)
    def cancel(self, flight, share, days, seed):
        chance, schedule = random.Random(seed), self.model.schedule
        rows = {
            key: replace(booking, cancelled_on=max(self.day(days), booking.sold_on))
            for key, booking in self.model.facts("bookings").items()
            if key[0][0] == flight and key[0][1] >= self.model.today and key[0] in schedule
            if booking.odf in odfs_of(schedule[key[0]]) and not booking.cancelled_on
            if chance.random() < share
        }
        self.is_sound &= share < 1
        self.ingest("bookings", rows)

    @step(2, flight=FLIGHT, to=FLIGHTS, days=AHEAD, seed=SEEDS)
    def move(self, flight, to, days, seed):
        """The file has only the new segment."""
        model, new = self.model, (to, self.day(days))
        stored = model.facts("bookings")
        movable = [
            (key, booking)
            for key, booking in stored.items()
            if key[0][0] == flight and key[0][1] > model.today and not booking.cancelled_on
            if new in model.schedule and booking.odf in odfs_of(model.schedule[new])
            if (new, key[1]) not in stored
        ]
        if movable:
            key, booking = random.Random(seed).choice(movable)
            with patch.dict(os.environ, SEATLINE_WHOLE_BOOKINGS="true"):
                name = self.ingest("bookings", {(new, key[1]): replace(booking, sold_on=model.today)})
            if name:
                model.files[name]["bookings", key] = replace(booking, cancelled_on=model.today)
                model.whole_files.add(name)
                self.news.add(flight)
                self.tally["moved"] += 1

    @step(
        3,
        flight=FLIGHT,
        days=AHEAD,
        seats=[48, 0, 10, 30, 70, 480],
        stops=ROUTES[:1] * 2 + ROUTES,
        has_business=BOTH,
    )
    def swap(self, flight, days, seats, stops, has_business):
        cabins = {"Y": seats, "J": min(seats, 6)} if has_business else {"Y": seats}
        self.is_sound = False
        self.ingest(
            "schedule",
            {(flight, self.day(days)): Aircraft(stops, cabins, usual(self.day(days)).is_overnight)},
        )

    @step(2, flight=FLIGHT)
    def add_departure(self, flight):
        last = max([day for own, day in self.model.schedule if own == flight] + [self.day(-1)])
        self.ingest("schedule", {(flight, last + DAY): usual(last + DAY)})

    @step(2, flight=FLIGHT, factor=[100, 1], then_run=BOTH)
    def reprice(self, flight, factor, then_run):
        """Fares in cents cause a hold."""
        self.is_sound = False
        self.may_refuse.add(flight)
        self.ingest("fares", self.fares(flight, factor))
        if then_run:
            self.run(None)

    @step(2, back=range(1, 5), is_named=BOTH)
    def undo(self, back, is_named):
        names = [name for name in self.model.files if name not in self.foundations]
        if names:
            name = names[-min(back, len(names))]
            seatline("ingest", "--undo", *[name] * (is_named or name != list(self.model.files)[-1]))
            del self.model.files[name]
            self.model.withdraw_gone([])
            self.is_sound, self.may_refuse = False, set(FLIGHTS)
            (last,) = self.reader.rows("SELECT max(ingested_on) AS day FROM input_files")
            self.model.known_until = max(date.fromisoformat(str(last["day"])), self.model.last_run)

    @step(2, days=[1, 1, 2], then_run=BOTH)
    def pass_days(self, days, then_run):
        self.model.today += days * DAY
        self.is_sound &= self.model.today < AS_OF + 3 * DAY  # by then the feed has in truth collapsed
        if then_run:
            self.run(None)

    @step(4, flight=[None, None, "SL1"])
    def run(self, flight):
        model = self.model
        result = seatline("run", *["--flight", flight] * bool(flight), expect=None)
        run, log, held = self.outcome(result)
        assert held == {row["flight"] for row in log if row["action"] == "held"}, result
        model.known_until = model.last_run = model.today
        model.withdraw_gone([flight] if flight else FLIGHTS)
        for name in (row["flight"] for row in log):
            solutions, model.last_review[name] = self.solutions(run, name), model.today
            self.may_refuse.discard(name)
            self.review_unplaced(name, is_held=name in held)
            self.tally["held" if name in held else "published"] += 1
            if name in held:
                model.held[name] = run, solutions
                model.add_stand_ins(self.solutions(run, name, stand_ins=True))
            else:
                self.put_in_force(name, run, solutions)
            model.enforce(name)
            upcoming = {key for key in model.schedule if key[0] == name and key[1] >= model.today}
            assert upcoming <= model.published.keys()
            for departure in upcoming if self.is_sound and not model.orders else ():
                exists = model.seats_that_exist(departure, ("Y", "AAA", "CCC", "Y"), 0)
                assert exists < 10 or any(model.may_sell(departure).values())

    def last_run(self):
        return self.reader.rows("SELECT max(run_id) AS id FROM run_log")[0]["id"]

    def outcome(self, result):
        """The newest run, its entries in the log, and the flights that it has an error for."""
        run = self.last_run()
        errors = self.reader.rows(
            f"SELECT flight FROM run_messages WHERE run_id = {run} AND severity = 'error'"
        )
        assert result.code == bool(errors), result
        assert "not up to date" not in result.err, result
        assert not (errors and self.is_sound), result
        log = self.reader.rows(f"SELECT flight, action FROM publication_log WHERE run_id = {run}")
        return run, log, {row["flight"] for row in errors}

    def review_unplaced(self, flight, is_held):
        self.model.find_unplaced(flight)
        assert is_held or not self.model.withheld(flight)

    @step(5)
    def sync(self):
        """Any flight may be looked at, and those with news must be."""
        model, before = self.model, self.last_run()
        marked = {row["flight"] for row in self.reader.rows("SELECT flight FROM changed_flights")}
        due = [name for name in FLIGHTS if model.of_flight(name) and marked & {name, ANY_FLIGHT}]
        assert {name for name in self.news if model.of_flight(name)} <= set(due)
        result, self.news = seatline("sync", expect=None), set()
        if not due:
            assert (result.code, self.last_run()) == (0, before), result
            return
        run, log, held = self.outcome(result)
        model.has_synced, model.known_until = True, model.today
        for name in due:
            was_held = name in model.held
            is_blocked = name not in model.fitted or (was_held and model.held[name][0] not in self.sync_holds)
            self.review_unplaced(name, is_held=is_blocked or name in held)
            if is_blocked or name in held:
                assert (name in held) == (not is_blocked), result
                model.enforce(name)
                if any(row["flight"] == name for row in log):
                    model.held[name] = run, self.solutions(run, name, dated=model.fitted[name][0])
                    model.last_review[name] = model.today
                    self.sync_holds.add(run)
                    self.tally["held by a sync"] += 1
                continue
            self.amend(name, self.solutions(run, name, dated=model.fitted[name][0]))
            model.enforce(name, others=False)
            if was_held:
                model.last_review[name] = model.today
            self.check_in_step(name)

    def amend(self, flight, solutions):
        self.model.amend(solutions)
        self.model.held.pop(flight, None)
        self.tally["synced departures"] += len(solutions)

    def check_in_step(self, flight):
        """Whatever the sync has left alone counts from today's seats, and obeys today's closures."""
        model = self.model
        for departure in model.of_flight(flight):
            own = model.published[departure]
            own.orders = []
            if departure[1] >= model.today and departure in model.fitted[flight][1]:
                held, aircraft = model.seats_held(departure, model.today), model.schedule[departure]
                assert all(own.solution.held[odf] == held[odf] for odf in own.solution.limits)
                assert (own.solution.stops, own.solution.capacity) == (aircraft.stops, aircraft.seats)
                for order in model.orders:
                    if (
                        order.action == "close"
                        and order.binds(departure, model.today)
                        and departure not in model.control
                    ):
                        for odf, seats in model.may_sell(departure).items():
                            assert not (
                                seats and order.origin in (None, odf[1]) and order.fare_class == odf[3]
                            )

    def put_in_force(self, flight, run, solutions):
        model = self.model
        model.fitted[flight] = model.last_review[flight], set(solutions)
        self.news.discard(flight)
        model.publish(flight, solutions)
        model.held.pop(flight, None)
        model.stacks.setdefault(flight, []).append((run, solutions))
        self.too_old |= {(flight, old) for old, _ in model.stacks[flight][: -ROLLBACK_DEPTH - 1]}

    def solutions(self, run, flight, stand_ins=False, dated=None):
        """The optimiser's numbers. They count from the model's own seats, except a stand-in's."""
        own = f"s.run_id = {run} AND s.flight = '{flight}' AND coalesce(s.is_stand_in, FALSE) = {stand_ins}"
        legs, limits, model = defaultdict(list), defaultdict(dict), self.model
        for row in self.reader.rows(
            f"SELECT * FROM solutions s JOIN solution_legs ON solution_id = s.id WHERE {own}"
        ):
            legs[str(row["departure_date"])].append(row)
        tables = "solutions s JOIN solution_limits ON solution_id = s.id JOIN odfs o ON o.id = odf_id"
        for row in self.reader.rows(f"SELECT * FROM {tables} WHERE {own}"):
            limits[str(row["departure_date"])][tuple(row[name] for name in ODF)] = row
        found = {}
        for day, rows in limits.items():
            departure = flight, date.fromisoformat(day)
            held, aircraft = model.seats_held(departure, model.freed_through), model.schedule[departure]
            stored = Counter({odf: row["seats_booked"] for odf, row in rows.items()})
            assert all(stored[odf] >= held[odf] if stand_ins else stored[odf] == held[odf] for odf in rows)
            assert all(leg["capacity"] <= aircraft.seats[leg["cabin"]] for leg in legs[day])
            found[departure] = Solution(
                run,
                dated or model.today,
                aircraft.stops,
                {leg["cabin"]: leg["capacity"] for leg in legs[day]},
                {(g["cabin"], (g["origin"], g["destination"])): g["authorized_capacity"] for g in legs[day]},
                {odf: (row["fare"], row["booking_limit"], row["cap"]) for odf, row in rows.items()},
                held | stored,
                model.seats_held(departure, model.freed_through, dated or model.today),
                stand_ins,
            )
        return found

    @step(3, choice=range(2), is_named=BOTH)
    def approve(self, choice, is_named):
        flight = sorted(self.model.held)[choice % len(self.model.held)]
        run, solutions = self.model.held[flight]
        (hold,) = self.reader.rows(
            f"SELECT causes FROM publication_log WHERE run_id = {run} AND flight = '{flight}' AND causes > ''"
        )
        seatline("approve", flight, "--run", run + 1, expect=2)
        result = seatline("approve", flight, *["--run", run] * is_named, expect=None)
        has_ended = not self.model.of_flight(flight) and "nothing is held" in result.err
        assert result.code == 0 or has_ended or (result.code == 2 and flight in self.may_refuse), result
        self.tally["not approved" if result.code else "approved"] += 1
        if result.code == 0:
            fares = self.model.facts("fares")
            for solution in solutions.values():
                assert all(
                    0.2 < fares[flight, *odf] / fare < 5 for odf, (fare, *_) in solution.limits.items()
                )
            if run in self.sync_holds:
                self.amend(flight, solutions)
                self.model.withdraw_gone([flight])
            else:
                self.put_in_force(flight, run, solutions)
            if "unplaced" in hold["causes"]:
                self.model.approved[flight] = Counter(self.model.unplaced[flight])
            self.model.enforce(flight)
            assert "already" in seatline("approve", flight, "--run", run).out

    @step(4, flight=[None, *FLIGHTS], back=[None, None, 0, 1, 2])
    def roll_back(self, flight, back):
        model, only = self.model, ["--flight", flight] * bool(flight)
        stacks = {name: stack for name, stack in model.stacks.items() if flight in (None, name)}
        live = sorted({run for stack in stacks.values() for run, _ in stack}, reverse=True)
        runs = {
            name: [
                own.solution.run
                for key, own in model.published.items()
                if key[0] == name and not own.solution.is_stand_in
            ]
            for name in stacks
        }
        newest = {name: max([stack[-1][0], *runs[name]]) for name, stack in stacks.items() if stack}
        if back is None and len(live) == 1 and max(newest.values()) > live[0]:
            live *= 2  # only the syncs are undone
        if len(live) <= (1 if back is None else back):
            seatline("rollback", *only, *["--to", 999] * (back is not None), expect=2)
            return
        to = live[1 if back is None else back]
        due = [name for name, run in newest.items() if run > to]
        targets = {(name, max((run for run, _ in stacks[name] if run <= to), default=0)) for name in due}
        result = seatline("rollback", *only, *["--to", to] * (back is not None), expect=None)
        assert result.code == 0 or (result.code == 2 and targets & self.too_old), result
        for name in due if result.code == 0 else ():
            model.roll_back(name, to)
            model.enforce(name)
            self.tally["rolled back"] += 1
            self.is_sound = False

    @step(
        5,
        action=(
            [("stop_sale", None), ("close", None), ("cap", 2), ("cap_total", 9), ("no_overbooking", None)] * 2
            + [("authorize", 30), ("authorize", 55)]
        ),
        flight=(*FLIGHT, None),
        days=(None, None, *AHEAD),
        origin=[None, "BBB"],
        fare_class=[None, "Y", "M", "Q"],
        days_to=[None, None, 1],
        period=[(0, 9), (0, 9), (0, 0), (1, 9)],
        now=BOTH,
    )
    def order(self, action, flight, days, origin, fare_class, days_to, period, now):
        (name, value), model = action, self.model
        if name in ("authorize", "no_overbooking"):
            origin = fare_class = None
        elif name != "stop_sale":
            fare_class = fare_class or "M"
        day, (first, last) = None if days is None else self.day(days), map(self.day, period)
        scope = {"--date": day, "--origin": origin, "--class": fare_class, "--days-to": days_to}
        words = [word for pair in scope.items() if pair[1] is not None for word in pair]
        words += ["--effective", first, "--expires", last, "--reason", "a test", "--yes", *["--now"] * now]
        before = self.last_run()
        result = seatline("override", "add", name, flight or "*", *[value] * bool(value), *words, expect=None)
        if result.code:
            assert "nothing is on sale in its scope" in result.err or "not in the schedule" in result.err
            return
        id_ = int(result.out.split()[2])
        new = Order(id_, name, value, flight, day, origin, fare_class, days_to, first, last)
        for old in model.orders:
            is_like = replace(old, id=id_, value=value, first=first, last=last, revoked_on=date.max) == new
            is_like &= name != "stop_sale" or first == model.today
            if is_like and max(old.first, first) <= min(old.last, last):
                model.end(old, first)
                self.may_refuse |= set(FLIGHTS)
        model.orders.append(new)
        self.tally[name] += 1
        self.act_at_once(new)
        if now and first == model.today:
            self.solve_at_once(new, before)

    @step(2, choice=range(6), now=BOTH)
    def revoke(self, choice, now):
        standing, before = self.standing_orders(), self.last_run()
        order = standing[choice % len(standing)]
        seatline("override", "revoke", order.id, "--reason", "a test", *["--now"] * now)
        self.model.end(order, self.model.today)
        self.may_refuse |= set(FLIGHTS)
        self.act_at_once(order)
        if now:
            self.solve_at_once(order, before)

    def solve_at_once(self, order, last_run):
        """Each flight that is solved has a sync of its own. Orders that bound other departures still do."""
        model = self.model
        rows = self.reader.rows(f"SELECT run_id, outcome, settings FROM run_log WHERE run_id > {last_run}")
        syncs = {name: row for row in rows for name in FLIGHTS if name in str(row["settings"])}
        for name in [order.flight] if order.flight else FLIGHTS:
            if order.action == "stop_sale" or not model.of_flight(name):
                continue
            was_held = name in model.held
            if name not in model.fitted or (was_held and model.held[name][0] not in self.sync_holds):
                assert name not in syncs
                model.enforce(name)
            elif name in syncs:
                run, is_held, model.has_synced = (
                    syncs[name]["run_id"],
                    syncs[name]["outcome"] == "failed",
                    True,
                )
                model.known_until = model.today
                self.review_unplaced(name, is_held)
                solutions = self.solutions(run, name, dated=model.fitted[name][0])
                if is_held:
                    model.enforce(name)
                if self.reader.rows(f"SELECT 1 AS one FROM publication_log WHERE run_id = {run}"):
                    model.last_review[name] = model.today
                    if is_held:
                        model.held[name] = run, solutions
                        self.sync_holds.add(run)
                if is_held:
                    continue
                self.amend(name, solutions)
                model.enforce(name, others=False)
                binding = {each.id for key in model.of_flight(name) for each in model.published[key].orders}
                for key in model.of_flight(name):
                    model.published[key].orders = [
                        o for o in model.orders if o.id in binding and o.binds(key, model.today)
                    ]
                self.tally["solved at once"] += 1

    def act_at_once(self, order):
        is_stop = order.action == "stop_sale"
        for flight in [order.flight] if order.flight else FLIGHTS:
            self.model.enforce(flight, stops=is_stop, others=not is_stop and flight in self.model.held)

    @step(4, seed=SEEDS)
    def start_or_stop_trial(self, seed):
        """The model takes the arms as they are drawn."""
        if self.trial:
            seatline("trial", "stop", self.trial)
            self.trial = None
            return
        name, period = f"T{self.tally['trials']}", ("--from", self.day(0), "--to", self.day(9))
        result = seatline("trial", "start", name, *period, "--seed", seed, expect=None)
        assert result.code == 0 or "no departure is scheduled" in result.err, result
        self.trial = None if result.code else name
        self.tally["trials"] += 1

    @step(1)
    def prune(self):
        seatline("prune", "--older-than", 0)

    @invariant()
    def only_what_may_be_sold_is_offered(self):
        self.tally["steps"] += 1
        self.reader.check()
