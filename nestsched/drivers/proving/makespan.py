"""The makespan: column generation, a rival method and the search take turns, and time goes where the bound rises."""

import contextlib
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.proving.lagrangian import improve, note_coupling, prove_by_lagrangian
from nestsched.drivers.proving.methods import rival_of_columns
from nestsched.drivers.settings import ProofSettings

if TYPE_CHECKING:
    from nestsched.exact.task import Task

# The LP's bound comes first, in at most this share of the time.
LP_SHARE = 0.3
# Rounds begin at this length and grow, because a method that is cut short loses its work.
FIRST_ROUND, GROWTH = 8.0, 3.0
# Of a round: for the method that is ahead, for the other, and for the search.
AHEAD_SHARE, BEHIND_SHARE, SEARCH_SHARE = 0.68, 0.2, 0.12
# Column generation begins ahead if the known builds hold at most so many parts on average.
FEW_PARTS = 6
# The staircase's LPs get at most this share of the time.
MEASURES_SHARE = 0.15
# Its MILP gains a fraction of a build. It gets this share of the time, and less beyond so many builds.
STAIRCASE_SHARE, STAIRCASE_BUILDS = 0.3, 40
# Beyond so many parts in full builds, the Lagrangian method adds only what it knows of calendars.
LAGRANGIAN_PARTS = 300


def has_few_parts(task: "Task") -> bool:
    assert task.best is not None
    return len(task.instance.copies) <= FEW_PARTS * len(task.best.builds)


def prove_full_builds(task: "Task", settings: ProofSettings, controls: Controls) -> str:
    """For builds of many parts, which are too many to list. Returns the names of the methods that ran."""
    from nestsched.exact.milp.backends import Backend
    from nestsched.exact.milp.staircase import Staircase

    assert task.best is not None
    staircase = Staircase(task, Backend(task, "highs", settings.seed, 1))
    run_for(task, MEASURES_SHARE * task.clock.left, staircase.add_measures)
    share = STAIRCASE_SHARE * min(1.0, STAIRCASE_BUILDS / len(task.best.builds))
    run_for(task, share * task.clock.left, staircase.count_whole_builds)
    if len(task.instance.copies) <= LAGRANGIAN_PARTS or task.instance.calendars:
        prove_by_lagrangian(task, settings, controls)
        return "the staircase and lagrangian"
    note_coupling(task)
    improve(task, settings, controls, task.clock.left, 1, 1.0)
    return "the staircase"


def prove_makespan(task: "Task", settings: ProofSettings, controls: Controls) -> str:
    """The task must have a schedule. Returns the names of the methods that ran."""
    from nestsched.exact.columns.cores import CoreProver
    from nestsched.exact.milp.backends import Backend

    assert task.best is not None
    instance, whole, is_auto = task.instance, task.clock, settings.method == "auto"
    # Nobody asked for this model, so Gurobi's licence must not fail the run over it.
    solver = "auto" if is_auto and settings.solver == "gurobi" else settings.solver
    cores = CoreProver(task, Backend(task, solver, settings.seed, settings.workers))
    turns: list[tuple[str, Callable[[], object]]] = [("columns", cores.grow)]
    is_relaxed = bool(instance.calendars) or instance.has_changeovers
    seconds, has_few = FIRST_ROUND, has_few_parts(task)
    if is_auto:
        rival = rival_of_columns(instance)
        if rival == "lagrangian" and not has_few:
            return prove_full_builds(task, settings, controls)
        turns.insert(has_few and not is_relaxed, (rival, partial(_run_rival, task, rival, settings)))
        # The Lagrangian method gains little from a short turn.
        seconds = math.inf if rival == "lagrangian" else seconds
    ran = {"columns": None}
    run_for(task, LP_SHARE * (whole.left if has_few else min(whole.left, FIRST_ROUND)), cores.relax)
    for number in itertools.count(1):
        length, gains = whole.left if whole.left < 2 * seconds else seconds, {}
        for (name, turn), share in zip(turns, (AHEAD_SHARE, BEHIND_SHARE), strict=False):
            if not task.finished and not whole.expired():
                bound, ran[name] = task.bound, None
                if not run_for(task, length * (share + BEHIND_SHARE * (len(turns) == 1)), turn):
                    gains[name] = (task.bound - bound) / share
        known = task.value
        improve(task, settings, controls, min(whole.left, SEARCH_SHARE * length), number, 1.0)
        if task.value < known and not cores.done:
            gains.setdefault("columns", 0.0)
        # Among equals, the one that was behind goes ahead.
        waiting = {"columns": cores.grow} | dict(turns)
        turns = [(name, waiting[name]) for name in sorted(gains, key=gains.__getitem__)[::-1]]
        seconds *= GROWTH
        if task.finished or whole.expired() or not turns:
            break
    note_coupling(task)
    if is_relaxed and not is_auto and not task.finished:
        task.note("The bound relaxes calendars and changeovers, so it may stay below even the best schedule.")
    improve(task, settings, controls, whole.left, number + 1, 1.0)
    return " and ".join(ran)


def run_for(task: "Task", seconds: float, work: Callable[[], object]) -> bool:
    """Let some work have a part of the task's time. True if it ended by itself."""
    with task.for_seconds(seconds) as part:
        work()
    return not part.expired()


def _run_rival(task: "Task", rival: str, settings: ProofSettings) -> None:
    from nestsched.exact.lagrangian.caps import raise_makespan_bound
    from nestsched.exact.milp.backends import Backend
    from nestsched.exact.milp.benders import solve_by_cuts
    from nestsched.exact.milp.master import Master
    from nestsched.exact.subsets.solver import solve_by_subsets
    from nestsched.exact.task import TooLargeError

    if rival == "dp":
        solve_by_subsets(task)
    elif rival == "milp":
        with contextlib.suppress(TooLargeError):
            solve_by_cuts(task, Master(task), Backend(task, settings.solver, settings.seed, settings.workers))
    else:
        with ThreadPoolExecutor(settings.workers) as pool:
            raise_makespan_bound(task, task.clock.left, pool.map if settings.workers > 1 else map)
