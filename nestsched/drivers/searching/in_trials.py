"""`solve` where builds can overrun or fail: a search on paper, one of the cautious instance, and one in trials."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from statistics import fmean

from nestsched.drivers.assessing import aimed_tardiness
from nestsched.drivers.controls import Builds, Controls
from nestsched.drivers.proving.early_proof import Searcher
from nestsched.drivers.searching import local
from nestsched.drivers.searching.cautious import as_cautious, as_true
from nestsched.drivers.searching.repair import can_be_tried, repaired
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.parameters import DEFAULTS
from nestsched.model.builds import Build
from nestsched.model.costs import ranking_of
from nestsched.model.fixing import scheduled
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import Score
from nestsched.results.facts import amount
from nestsched.results.result import INITIAL, Improvement, Result, verified

# A mean tardiness below this share of a usual build's time is no risk.
NO_RISK = 1e-3
# The search in trials gains nothing after so many iterations, times the square of the copies.
MOST_ITERATIONS = 30


@dataclasses.dataclass(frozen=True)
class _Stage(Controls):
    """A stage has a part of the progress line. The plans of its engine are shown only by `report`."""

    since: float = 0.0
    until: float = 1.0
    report: Callable[[Builds], None] = lambda builds: None
    text: Callable[[], str] = str

    def show(
        self, share: float, text: str, found: tuple[float, float] | None = None, builds: Builds | None = None
    ) -> None:
        if builds:
            self.report(builds)
        self.watcher.progress(self.since + share * (self.until - self.since), self.text())


class _Run:
    """`best` is the plan with the least mean tardiness so far, and `mean` is that."""

    def __init__(self, instance: Instance, settings: SearchSettings, controls: Controls) -> None:
        self.instance, self.settings, self.controls, self.started = instance, settings, controls, time.perf_counter()
        self.ranking, self.history, self.spent = ranking_of(instance, settings.objective), list[Improvement](), 0
        self.best, self.mean, self._score = Schedule([]), 0.0, Score(0.0, 0.0)
        self._shown_at = self.started

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def offer(self, builds: Sequence[Build]) -> None:
        schedule, mean = scheduled(self.instance, builds), aimed_tardiness(self.instance, builds)
        weight = max(part.weight for part in self.instance.parts)
        mean *= mean > NO_RISK * weight * fmean(build.end - build.start for build in builds)
        score = dataclasses.replace(schedule.score, tardiness=mean)
        if not self.best.builds or self.ranking.beats(score, self._score):
            self.best, self.mean, self._score = schedule, mean, score
            self.history.append(Improvement(self.spent, self.seconds, *schedule.figures))
            self.controls.caller.hear(schedule.figures, lambda: schedule.builds)

    def stage(
        self, since: float, until: float, as_built: Callable[[Sequence[Build]], Sequence[Build]] = list
    ) -> _Stage:
        def report(builds: Builds) -> None:
            """Only for the eye, since it goes by the clock. It takes a twentieth of the time at most."""
            if self.controls.caller.on_progress and (begun := time.perf_counter()) > self._shown_at:
                shown = scheduled(self.instance, as_built(builds()))
                self.controls.caller.hear(shown.figures, lambda: shown.builds)
                self._shown_at = begun + max(0.1, 20 * (time.perf_counter() - begun))

        def text() -> str:
            return f"mean tardiness {amount(self.mean)}" if self.best.builds else "a first plan"

        controls = self.controls
        return _Stage(controls.stop, controls.watcher, controls.caller, since, until, report, text)

    def until(self, share: float) -> SearchSettings:
        """What is left of the limits up to a share of them."""
        seconds, iterations = self.settings.time_limit, self.settings.iterations
        return dataclasses.replace(
            self.settings,
            time_limit=seconds and max(0.0, share * seconds - self.seconds),
            iterations=iterations and max(0, int(share * iterations) - self.spent),
        )

    @property
    def is_over(self) -> bool:
        left = self.until(1.0)
        return self.controls.stop.is_set() or 0 in (left.time_limit, left.iterations)


def search_in_trials(
    instance: Instance,
    settings: SearchSettings,
    initial: Schedule | None,
    controls: Controls,
    searcher: Searcher = local.search,
    prover: Searcher | None = None,
) -> Result:
    """The bound is that of the plan on paper. A `prover` may prove that one, and gets more of the time for it."""
    from nestsched.heuristics.trials.caution import Caution

    run, tuning = _Run(instance, settings, controls), DEFAULTS.risk
    if initial:
        run.offer(initial.builds)
    given, share = run.best, 0.5 if prover else tuning.pilot
    paper = (prover or local.search)(instance, run.until(share), initial, run.stage(0.0, share))
    run.spent = paper.iterations
    run.offer(paper.schedule.builds)
    is_tried = can_be_tried(instance, run.best.builds)
    if run.mean and not run.is_over:
        caution, until = (
            Caution.of(instance, run.best.builds),
            share + (1 - share) * (tuning.cautious_until if is_tried else 1),
        )
        stage = run.stage(share, until, lambda builds: as_true(caution, builds))
        start = Schedule(as_cautious(caution, run.best.builds, settings.packing))
        ramped = dataclasses.replace(_at_most(run.until(until), instance), ramp=caution.ramp)
        found = searcher(caution.instance, ramped, start, stage)
        run.spent, share = run.spent + found.iterations, until
        run.offer(as_true(caution, found.schedule.builds))
    if run.is_over:
        pass
    elif not run.mean:
        # Room that no order needs must not cost hours.
        found = searcher(instance, _at_most(run.until(1.0), instance), run.best, run.stage(share, 1.0))
        run.spent += found.iterations
        run.offer(found.schedule.builds)
    elif is_tried:
        _polish(run, share)
    found_by = INITIAL if run.best is given else "the search in trials" if run.spent else paper.found_by
    schedule = verified(instance, run.best, settings.packing)
    result = Result(instance, schedule, settings.objective, run.seconds, settings.keywords(), tuple(run.history))
    result = dataclasses.replace(result, interrupted=controls.stop.is_set(), found_by=found_by, iterations=run.spent)
    return result.bounded(paper.lower_bound, paper.bound_by)


def _at_most(settings: SearchSettings, instance: Instance) -> SearchSettings:
    """A small plan ends sooner. A count of iterations would slow a large one's cooling, so that keeps its seconds."""
    from nestsched.heuristics.budget import EFFORT_PER_SECOND, ITERATION

    most = MOST_ITERATIONS * max(10, len(instance.copies)) ** 2
    if settings.iterations is not None or most * ITERATION > 0.5 * EFFORT_PER_SECOND * (settings.time_limit or 0.0):
        return settings
    return dataclasses.replace(settings, iterations=most)


def _polish(run: _Run, since: float) -> None:
    from nestsched.heuristics.budget import ITERATION, Budget, Stretch
    from nestsched.heuristics.tables.problem import FREE

    settings = _at_most(run.until(1.0), run.instance)
    budget = Budget(settings.time_limit, settings.iterations, run.controls.stop)
    stretch, stage = Stretch(budget, 0.0, 1.0, lambda: False), run.stage(since, 1.0)
    builds = repaired(run.instance, run.best.builds, [], FREE, None, stretch, settings, stage)
    run.spent += budget.effort // ITERATION
    run.offer(builds)
