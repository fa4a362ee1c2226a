"""One run of a search: a stage for each objective in lexicographic order, on one or more threads.

`best` is a valid plan throughout, and only ever improves.
"""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

from nestsched.compiled.arrays import Fields
from nestsched.heuristics.budget import SLICE_EFFORT, Budget, Stage
from nestsched.heuristics.ils.search import MOVE_EFFORT, run_ils
from nestsched.heuristics.lns.search import run_lns
from nestsched.heuristics.plans.construction import construct
from nestsched.heuristics.plans.layouts import nest_rows
from nestsched.heuristics.plans.rows import tidy_layouts, time_rows
from nestsched.heuristics.plans.state import NEVER_DUE
from nestsched.heuristics.splitting.decomposition import anneal_decomposed
from nestsched.heuristics.splitting.subproblems import is_large
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.emptying import Emptier
from nestsched.heuristics.stages.racing import Race
from nestsched.heuristics.stages.sketching import Sketcher, gains_by_sketching, round_ends
from nestsched.heuristics.stages.starts import first_plans
from nestsched.heuristics.tables.problem import Plan, Problem, suits_lns
from nestsched.heuristics.worker import Team
from nestsched.model.chamber import bare_area, plate_area
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, Objective
from nestsched.model.score import TIE, Ranking

# A longer search would probably help if each doubling of this one gained at least this share.
WORTHWHILE_GAIN = 0.01
# With fewer parts than this for each worker, workers run cycles side by side rather than split the plan.
SPLIT_PARTS, SPLIT_LINES = 200, 300
CYCLE_MOVES = 1000
# From this many parts on, a small plan gets the LNS too, until this share of the budget.
FEWEST_FOR_BOTH, LNS_UNTIL = 21, {"tardiness": 0.45, "makespan": 0.7}
# For the makespan it does so up to this many parts, if they take on average this share of the largest plate.
MOST_FOR_BOTH, BULKY = 300, 1 / 8


def cycle_effort(parts: int) -> float:
    """Beyond about this effort, another cycle gains more than a slower one."""
    return CYCLE_MOVES * MOVE_EFFORT * (parts + parts * parts / 20) * min(1.0, parts / 100)


def load_kernels(instance: Instance, packing: Packing, both: bool = False) -> None:
    """Only what the instance needs: the first compilation is a long wait."""
    uses_lns = suits_lns(instance, packing)
    for kernel in (construct, time_rows, tidy_layouts, run_lns if uses_lns else run_ils, *[run_lns] * both):
        kernel.prepare()
    load_outline_packer(instance, packing)


def load_outline_packer(instance: Instance, packing: Packing) -> None:
    if packing != "area" and not instance.is_plain(packing):
        from nestsched.packing.outlines.nesting import answer

        answer.prepare()
        nest_rows.prepare()


def gains_by_both(instance: Instance, objective: Objective, packing: Packing) -> bool:
    """On some small plain instances, each of the two searches finds plans that the other misses."""
    copies, machines = instance.copies, instance.machines
    if not FEWEST_FOR_BOTH <= len(copies) <= MOST_FOR_BOTH or suits_lns(instance, packing):
        return False
    if objective == "tardiness":
        return packing == "area" and len(copies) <= goals.SMALL
    # Where a build holds few parts, saving one takes several moves at once.
    area = fmean(min(map(bare_area, part.orientations)) for part in copies)
    return len(machines) > 1 and area >= BULKY * max(plate_area(machine.chamber) for machine in machines)


class Search:
    """One run. `best` is a valid plan from the moment that the object exists.

    `reheat` below 1 starts each stage that far from cold, which keeps more of a good initial plan. With `both`,
    the ILS is preceded by the LNS. With pins, it needs an initial plan that keeps them.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        budget: Budget,
        *,
        seed: int = 0,
        workers: int = 1,
        initial: Plan | None = None,
        reheat: float = 1.0,
        both: bool = False,
        report: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        problem = dataclasses.replace(problem, hours_first=problem.hours_first and objective == "tardiness")
        self.problem, self.objective, self.budget, self.report = problem, objective, budget, report
        self.reheat, self.both, self._seed, self._bound = reheat, both, seed, 0.0
        self._stages, self._ranking = problem.parameters.stages, Ranking.of(objective, problem.hours_first)
        self._hours_from = 1 - self._stages.hours[problem.uses_lns]
        self.team = Team(problem, [seed], workers, ThreadPoolExecutor(workers), self._offer)
        candidates = first_plans(problem, self.team.workers[0].state, objective)
        self.best, self._is_fresh = initial or next(candidates), initial is None
        report(self.best)
        while not (budget.interrupted or problem.is_sketch or problem.pins) and (plan := next(candidates, None)):
            self._offer(plan)
        self._milestone = (0.0, math.inf)

    def run(self, bound: float = 0.0) -> Plan:
        """Once the objective meets `bound`, a proven one, the rest of the budget goes to the other objective."""
        self._bound = bound * (1 + 1e-7)
        with self.team.pool:
            empties = self.problem.is_shaped and self.objective == "makespan" and not self.problem.pins
            spare = self._sketch(empties and self._is_fresh) if gains_by_sketching(self.problem, self.best) else 0.0
            if empties:
                self._empty_builds(self.problem.parameters.emptying.share + spare)
            if self.objective == "tardiness":
                self._least_tardiness()
            else:
                self._least_makespan()
            last = goals.shorter_at_same_hours if self.problem.hours_first else goals.fewest_hours
            self._stage(last(self.problem, self.best), 1.0)
        return self.team.workers[0].tidied(self.best)

    def release(self) -> None:
        """A search and its team refer to each other, so their memory would wait for the collector."""
        del self.team

    @property
    def still_improving(self) -> bool:
        """Whether the objective fell notably since the last cycle that ended in the first half of the budget."""
        progress, earlier = self._milestone
        if self._meets_bound():
            return False
        return progress == 0 or earlier > self._value * (1 + WORTHWHILE_GAIN * math.log2(1 / progress))

    @property
    def _value(self) -> float:
        return getattr(self.best, self.objective)

    def _note_milestone(self) -> None:
        if (progress := self.budget.progress) <= 0.5:
            self._milestone = (progress, self._value)

    def _sketch(self, may_give_up: bool) -> float:
        """Each round sketches a plan and nests it. Cool sketches with wider claims then take in what was left out.

        Returns the share of the budget that it has left unused, by giving up.
        """
        problem, budget, own = self.problem, self.budget, self.problem.parameters.sketching
        sketcher, start = Sketcher(problem, self.team.workers[0].state, budget), self.best
        first_value, spare = self._value, 0.0
        for turn, end in enumerate(round_ends(problem, budget)):
            if may_give_up and turn > 1 and budget.progress >= own.patience and self._value >= first_value * (1 - TIE):
                spare = max(0.0, own.until - budget.progress)
                break
            if (share := end - budget.progress) <= 0 or self._meets_bound():
                continue
            passes = [(own.sketch_share, self.reheat * own.later_reheat ** (turn > 0), 1.0)]
            passes += [
                (own.mending_share, own.mending_reheat, own.widening**n) for n in range(1, int(own.mendings) + 1)
            ]
            for portion, reheat, width in passes:
                if budget.progress >= 1 or self._meets_bound():
                    break
                sketch = self._sketched(sketcher.relaxed(width), start, share * portion, reheat)
                start = sketcher.nested(sketch, share * own.nesting_share, width == 1) or start
                self._offer(start)
                if getattr(start, self.objective) <= getattr(sketch, self.objective) * (1 + TIE):
                    break
        self.reheat = min(self.reheat, own.most_reheat)
        return spare

    def _empty_builds(self, share: float) -> None:
        """It goes on from any plan that is no longer, so that builds get ever fuller or emptier."""
        plan = self.best
        stage = Stage(self.budget, self.budget.progress, min(1.0, self.budget.progress + share), self._meets_bound)
        emptier = Emptier(self.problem, self.team.workers[0].state, stage, self.team.random)
        while not stage.over and plan.rows["opens_build"].sum() > 2:
            self.budget.effort += int(self.problem.parameters.emptying.overhead)
            if (thinned := emptier.thinned(plan)).makespan <= plan.makespan * (1 + 1e-6):
                self._offer(plan := thinned)

    def _sketched(self, relaxed: Problem, start: Plan, share: float, reheat: float) -> Plan:
        part, seed = self.budget.part(share), int(self.team.random.integers(2**31))
        workers = len(self.team.workers)
        search = Search(relaxed, self.objective, part, seed=seed, workers=workers, initial=start, reheat=reheat)
        sketch = search.run(self._bound)
        self.budget.effort += part.effort
        search.release()
        return sketch

    def _least_tardiness(self) -> None:
        problem = self.problem
        self._stage(goals.least_tardiness(problem, self.best), self._stages.pilot, self._meets_bound)
        if problem.hours_first:
            hours, makespan = self._stages.order_ties
            self._stage(goals.least_tardiness(problem, self.best), 1 - hours - makespan, self._meets_bound)
            self._stage(goals.fewest_hours(problem, self.best), 1 - makespan)
            return
        if self.both:
            self._race_with_lns()
        loose = goals.late_parts(problem, self.best) < 0.03 * len(problem.parts) + 1
        until = 1 - (self._stages.loose_ties if loose and not problem.uses_lns else self._stages.ties[problem.uses_lns])
        self._stage(goals.least_tardiness(problem, self.best), until, self._meets_bound)
        self._stage(goals.shorter_at_same_tardiness(problem, self.best), self._hours_from)

    def _race_with_lns(self) -> None:
        problem = dataclasses.replace(self.problem, uses_lns=True)
        team = Team(problem, [self._seed, 2], len(self.team.workers), self.team.pool, self._offer)
        if self.objective == "tardiness":
            goal = goals.least_tardiness(problem, self.best, problem.parameters.gentle_lns)
        else:
            goal = goals.least_makespan(problem, self.best, problem.parameters.bulky_lns)
        stage = Stage(self.budget, self.budget.progress, LNS_UNTIL[self.objective], self._meets_bound)
        Race(team, goal, self._note_milestone).run(stage, self.best, self.reheat)

    def _least_makespan(self) -> None:
        problem = self.problem
        tie_share = self._stages.ties[problem.uses_lns] * (problem.due < NEVER_DUE).any()
        until = min(1 - tie_share, self._hours_from)
        self._stage(goals.least_makespan(problem, self.best), self._stages.pilot, self._meets_bound)
        if self.both:
            self._race_with_lns()
        self._stage(goals.least_makespan(problem, self.best), until, self._meets_bound)
        tie = goals.more_punctual_at_same_makespan(problem, self.best)
        self._stage(tie, self._hours_from, lambda: self.best.tardiness == 0)

    def _meets_bound(self) -> bool:
        return self._value <= self._bound + TIE * self.best.makespan

    def _offer(self, plan: Plan) -> None:
        if self._ranking.beats(plan, self.best):
            self.best = plan
        self.report(self.best)

    def _stage(self, goal: Fields, until: float, done: Callable[[], bool] = lambda: False) -> None:
        """Search from the best plan until the budget's progress reaches `until`."""
        problem, workers = self.problem, len(self.team.workers)
        stage = Stage(self.budget, self.budget.progress, until, done)
        if stage.over:
            return
        size = len(problem.lines) / SPLIT_LINES if problem.uses_lns else len(problem.parts) / SPLIT_PARTS
        shared = 1 < workers <= min(len(problem.machines) / 2, size)
        if problem.can_decompose and (shared or is_large(problem, self.best.rows)):
            anneal_decomposed(self.team, goal, stage, self.best, self.reheat)
        elif problem.uses_lns:
            Race(self.team, goal, self._note_milestone).run(stage, self.best, self.reheat)
        else:
            self._cycle(goal, stage)
        self._note_milestone()

    def _cycle(self, goal: Fields, stage: Stage) -> None:
        """Each worker runs cycles on the whole plan, and adopts the best plan of all as its incumbent."""
        parts = len(self.problem.parts)
        cycles = max(1, int(stage.effort / cycle_effort(parts)))
        for worker in self.team.workers:
            worker.begin(self.best, goal, self.reheat)
        while step := stage.next_step(SLICE_EFFORT):
            first, last, effort = step
            self.team.run(first * cycles, last * cycles, effort)
            self.budget.effort += effort
            found = [worker.get("best") for worker in self.team.workers]
            for plan in found:
                self._offer(plan)
            if int(last * cycles) > int(first * cycles):
                self._note_milestone()
            for worker, plan in zip(self.team.workers, found, strict=True):
                if self._ranking.beats(self.best, plan):
                    worker.put("best", self.best)
                    worker.put("incumbent", self.best)
