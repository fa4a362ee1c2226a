"""Each cost that a search keeps up to date, or foresees, against a twin that works it out from nothing."""

import dataclasses
import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from nestsched import check, solve
from nestsched.heuristics.plans.annealing import STEEPEST
from nestsched.heuristics.splitting.subproblems import cut_subproblem
from nestsched.heuristics.stages import goals
from nestsched.heuristics.tables.problem import ChangePenalty, Problem
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.heuristics.worker import Worker
from nestsched.model.timing import changeover, content_time, run_after
from tests.heuristics import probes
from tests.support.pins import pinned_against_its_will
from tests.support.real_shops import real_shop
from tests.support.shops import SHOP_RULES, random_shop

NO_WAITS = ("weight", "quantity", "material", "spacing", "available_from", "machines", "finishing_time")
GOALS = (
    goals.least_tardiness,
    goals.least_makespan,
    lambda problem, plan: goals.least_tardiness_within(problem, plan, 0.9 * plan.makespan, 3.0, 2.0),
    lambda problem, plan: goals.weighted_sum(problem, plan, 2.0),
)


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-6)


class Midway:
    """A search on a random shop, halted at a random point of its cycle. A build is a list of (copy, orientation)."""

    def __init__(self, seed, uses_lns, goal=None, packing="area", rules=None, has_old_plan=False, shop=None):
        self.draw = draw = random.Random(seed)
        rules = rules or [rule for rule in (SHOP_RULES if seed % 3 else NO_WAITS) if draw.random() < 0.7]
        self.shop = shop = shop or random_shop(seed, draw.randint(5, 30), rules=rules)
        if seed % 2 and shop.lateness == "copy":
            self.shop = shop = dataclasses.replace(
                shop, machines=[dataclasses.replace(m, attended_changeover=True) for m in shop.machines]
            )
        self.problem = dataclasses.replace(Problem.of(shop, packing), uses_lns=uses_lns)
        plan = to_plan(self.problem, solve(shop, packing=packing, iterations=0, workers=1).schedule)
        if has_old_plan:
            self.problem = dataclasses.replace(
                self.problem, old_rows=plan.rows, change_penalty=ChangePenalty(0.7, 2, 1.5)
            )
        worker = Worker(self.problem, [seed])
        worker.begin(plan, (goal or draw.choice(GOALS))(self.problem, plan))
        worker.state["relaxed"] = True
        worker.run(0.0, draw.choice([draw.random(), 1.0]), 300_000)
        self.worker, self.state, self.now = worker, worker.state, worker.state["now"]

    def builds(self, machine):
        rows = self.state["current"]["rows"][: len(self.shop.copies)]
        rows = rows[rows["machine"] == machine]
        cuts = [*np.flatnonzero(rows["opens_build"]), len(rows)]
        return [rows[a:b][["part", "orientation"]].tolist() for a, b in itertools.pairwise(cuts)]

    def timed(self, machine, builds, held=None, ready=0.0, more=0.0):
        """The builds' ends, and their hours. That at `held` waits until `ready`, and changes over for `more`."""
        own, first_orientations = self.shop.machines[machine], self.problem.parts["first_orientation"]
        ends, hours, loaded = [own.available_from], 0.0, own.loaded_material
        for position, build in enumerate(builds):
            parts = [self.shop.copies[copy] for copy, _ in build]
            orientations = [self.shop.copies[copy].orientations[o - first_orientations[copy]] for copy, o in build]
            time = content_time(own, list(zip(parts, orientations, strict=True)))
            change = changeover(own, loaded, parts[0].material) + more * (position == held)
            free, release = max(ends[-1], ready * (position == held)), max(part.release for part in parts)
            is_attended = own.id in self.shop.work_calendars
            ends.append(
                run_after(self.shop, own, free, release, time + change * (not is_attended), change * is_attended)[1]
            )
            hours, loaded = hours + time + change, parts[0].material or loaded
        return ends, hours

    def tardiness(self, builds, ends):
        """With the smoothed due dates of the ILS, or the weights that the LNS has at present."""
        total, due_smoothing, lines = 0.0, self.now["due_smoothing"], self.state["lns"]["lines"]
        for build, end in zip(builds, ends[1:], strict=True):
            for copy, orientation in build:
                part, line = self.shop.copies[copy], self.problem.orientations["line"][orientation]
                late = -math.inf if part.due is None else end - part.latest_end
                weight = lines["weight"][line] if self.problem.uses_lns else part.weight
                total += weight * (
                    (late + due_smoothing) ** 2 / (4 * due_smoothing) if abs(late) < due_smoothing else max(0.0, late)
                )
        return total

    def closing(self, machine, end):
        """The time beyond the cap, and the machine's share of the smooth makespan."""
        goal, now = self.state["goal"], self.now
        exponent = (end - now["level"]) / now["smoothing"] + self.state["machines"]["log_weight"][machine]
        smooth = math.exp(exponent) if exponent < STEEPEST else math.exp(STEEPEST) * (1 + exponent - STEEPEST)
        return now["cap_weight"] * max(0.0, end - goal["cap"]) + goal["makespan_weight"] * now["smoothing"] * smooth

    def cost(self, machine, builds=None, **delay):
        builds = self.builds(machine) if builds is None else builds
        ends, _ = self.timed(machine, builds, **delay)
        return self.now["tardiness_weight"] * self.tardiness(builds, ends) + self.closing(machine, ends[-1])

    @property
    def machines(self):
        return range(len(self.shop.machines))

    def assert_sums(self, records):
        for machine in self.machines:
            ends, hours = self.timed(machine, builds := self.builds(machine))
            twin = (ends[-1], hours, self.tardiness(builds, ends), self.closing(machine, ends[-1]))
            assert records[machine][["end", "hours", "tardiness", "closing"]].item() == near(twin)

    def sequence(self, machine):
        """The builds of the LNS as they are now. A line's first copy stands for each of its copies."""
        plan = self.state["lns"]
        sequence = plan["sequences"][machine]
        builds = plan["builds"][sequence["first"] :][: sequence["count"]]
        lots = [plan["lots"][build["first_lot"] :][: build["lot_count"]] for build in builds]
        return [[(lot["line"], lot["orientation"]) for lot in own for _ in range(lot["count"])] for own in lots]

    def sequence_cost(self, machine):
        hours = self.timed(machine, builds := self.sequence(machine))[1]
        return self.cost(machine, builds) + self.state["goal"]["hour_cost"] * hours


@pytest.mark.parametrize("packing", ["2d", "area"])
def test_the_sums_of_the_ils(packing):
    for seed in range(60):
        search = Midway(seed, False, packing=packing)
        search.assert_sums(search.state["machines"])


@pytest.mark.slow
def test_the_cost_of_a_move_is_foreseen_and_none_under_the_limit_is_refused():
    seen = Counter()
    for seed in range(90):
        search = Midway(seed, False)
        search.now["stiffness"], before = 1.0, sum(map(search.cost, search.machines))
        for _ in range(40):
            limit = search.draw.uniform(-1, 5) ** 3
            foreseen, limited = probes.force_move(search.state, limit)
            if not math.isnan(foreseen):
                change = sum(map(search.cost, search.machines)) - before
                assert before + foreseen == near(before + change), seed
                assert before + limited == near(before + change) or (limited > limit and change > limit), seed
                before += change
                seen[bool(search.state["waits"]), bool(search.now["due_smoothing"]), limited == math.inf] += 1
        search.assert_sums(search.state["machines"])
    assert len(seen) == 8


@pytest.mark.parametrize("packing", ["2d", "area"])
def test_the_sums_of_the_lns_after_steps_kept_and_undone(packing):
    changed = 0
    for seed in range(60):
        search = Midway(seed, True, packing=packing, has_old_plan=seed % 2)
        plan, old_rows = search.state["lns"], search.problem.old_rows
        search.assert_sums(plan["sequences"])
        now = [(m, sorted(o for _, o in build)) for m in search.machines for build in search.builds(m)]
        old = np.split(old_rows, np.flatnonzero(old_rows["opens_build"]))[1:]
        old = [(rows["machine"][0], sorted(rows["orientation"])) for rows in old]
        kept = sum(build in old for build in now)
        changed += kept < len(old)
        assert plan["sequences"]["kept"].sum() == kept
        assert plan["cost"] == near(
            sum(map(search.sequence_cost, search.machines))
            - search.now["change_penalty"] * kept
            + search.now["build_penalty"] * len(now)
        ), seed
    assert changed


def test_by_order_the_lns_knows_the_true_cost_after_steps_kept_and_undone():
    late = 0
    for seed in range(60):
        shop = dataclasses.replace(real_shop(seed, 25), lateness="order")
        search = Midway(seed, True, goals.least_tardiness, shop=shop)
        plan, lateness, hours = search.state["lns"], Counter(), 0.0
        for machine in search.machines:
            ends, own = search.timed(machine, builds := search.sequence(machine))
            hours += own + search.problem.lot_hours * sum(len(set(build)) for build in builds)
            for line, end in ((line, end) for build, end in zip(builds, ends[1:], strict=True) for line, _ in build):
                if (part := shop.copies[line]).due is not None:
                    lateness[search.problem.shipment[line]] = max(
                        lateness[search.problem.shipment[line]], end - part.latest_end
                    )
        tardiness = sum(plan["lines"]["weight"][leader] * by for leader, by in lateness.items())
        late += tardiness > 0
        assert plan["cost"] == near(
            search.now["tardiness_weight"] * tardiness + search.state["goal"]["hour_cost"] * hours
        ), seed
    assert late > 30


@pytest.mark.slow
def test_missed_starts_have_their_cost_while_hot_and_are_in_no_plan_that_is_reached():
    seen = Counter()
    for seed in range(40):
        shop = pinned_against_its_will(dataclasses.replace(real_shop(seed, 25), lateness="copy"), seed)
        problem = Problem.of(shop, "2d")
        start = to_plan(problem, solve(shop, iterations=0, workers=1).schedule)
        worker = Worker(problem, [seed])
        worker.begin(start, goals.least_tardiness(problem, start))
        worker.forget_best(start)
        for span in itertools.pairwise((0.0, 0.1, 0.5, 1.0)):
            worker.run(*span, 200_000)
            plan, now = worker.state["lns"], worker.state["now"]
            builds = to_schedule(problem, worker.get("current")).builds
            pinned = [(own.start, [p.start for p in shop.pins_in(own.parts) if p.start is not None]) for own in builds]
            missed = sum(begun - min(starts) for begun, starts in pinned if starts)
            own = plan["sequences"][: len(shop.machines)]
            others = (
                now["tardiness_weight"] * own["tardiness"]
                + own["closing"]
                + worker.state["goal"]["hour_cost"] * own["hours"]
            )
            assert plan["cost"] - others.sum() == pytest.approx(now["miss_cost"] * missed, rel=1e-3, abs=0.05), seed
            assert check(shop, to_schedule(problem, worker.reached())), seed
            seen[span[1]] += missed > 0.01
    assert seen[0.1] > 5 and seen[1.0] < seen[0.1] / 3


@pytest.mark.slow
def test_the_cost_of_a_delay_in_the_lns():
    seen = Counter()
    for seed in range(90):
        # A smooth makespan is followed along its tangent, which is not exact.
        search = Midway(seed, True, GOALS[seed % 2 * 2])
        for machine in search.machines:
            ends, _ = search.timed(machine, builds := search.builds(machine))
            for position, more in itertools.product(range(len(builds)), (0.0, 1.5)):
                ready, limit = ends[position] + search.draw.expovariate(0.2), search.draw.expovariate(0.1)
                change = search.cost(machine, held=position, ready=ready, more=more) - search.cost(machine)
                foreseen = probes.cost_of_waiting(search.state, machine, position, ready, more, limit)
                assert foreseen == near(change) or (foreseen == math.inf and change > limit), seed
                seen[more, foreseen == math.inf, change > 0] += 1
    assert len(seen) == 6


@pytest.mark.slow
def test_the_cost_of_an_insertion_in_the_lns():
    fresh = Counter()
    for seed in range(90):
        search = Midway(seed, True, GOALS[seed % 2 * 2])
        plan = search.state["lns"]
        plan["noise"] = 0
        plan["noise"]["hour_factor"] = plan["noise"]["fixed_share"] = 1
        for line in search.draw.choices(search.problem.lines, k=6):
            before = sum(map(search.sequence_cost, search.machines))
            foreseen = probes.insert(search.state, line, search.draw.randint(1, 3))
            after = sum(map(search.sequence_cost, search.machines))
            assert plan["cost"] == near(after), seed
            machine, position, is_fresh = plan["insertion"][["machine", "position", "fresh"]].item()
            follower = [
                search.shop.copies[build[0][0]].material for build in search.sequence(machine)[position + 1 :][:1]
            ]
            # An insertion sees only the next build's changeover, not one beyond a build without a material.
            if not (is_fresh and search.shop.machines[machine].changeover_time and follower == [None]):
                assert before + foreseen == near(after), seed
                fresh[is_fresh] += 1
    assert len(fresh) == 2


@pytest.mark.parametrize("uses_lns", [False, True])
def test_what_follows_a_window_is_summed_up_exactly_where_nothing_waits(uses_lns):
    moved = 0
    for seed in range(40):
        search = Midway(seed, uses_lns, goals.least_tardiness, rules=NO_WAITS)
        problem, worker, fleet = search.problem, search.worker, np.array(search.machines)
        if problem.parts["release"].any():
            continue
        plan = worker.get("current")
        subproblem = cut_subproblem(problem, fleet, plan.rows, (-math.inf, float(np.median(plan.rows["end"]))))
        goal = goals.least_tardiness(problem, plan)
        goal["relaxed_share"] = 0
        rows = worker.improve(subproblem, goal, np.zeros(len(fleet)), (0.0, 0.1), 100_000)
        ends = {
            place.id: build.end for build in to_schedule(problem, problem.plan(rows)).builds for place in build.parts
        }
        after = subproblem.after.copy()
        after["end"] = [ends[search.shop.copies[copy].id] for copy in after["part"]]
        records = search.state["lns"]["sequences"] if uses_lns else search.state["machines"]
        assert records["closing"][fleet].sum() == near(search.now["tardiness_weight"] * problem._tardiness(after))
        moved += problem._tardiness(after) != near(problem._tardiness(subproblem.after))
    assert moved
