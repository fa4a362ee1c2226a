"""The Lagrangian method, taking turns with the search: the one raises the bound, the other lowers the value."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import ProofSettings
from nestsched.exact.rules import relaxed_use
from nestsched.exact.task import UNDECIDED

if TYPE_CHECKING:
    from nestsched.exact.lagrangian.prover import Prover
    from nestsched.exact.task import Task

# Of the time after the warm start. The continuation mostly ends much sooner.
CONTINUATION_SHARE = 0.85
# On the way to a proof, the tree's turns begin at this length and double. The search gets this share of each.
FIRST_TURN, SEARCH_SHARE = 4.0, 0.12
# A last search too short for a whole cycle keeps most of the plan.
LAST_REHEAT = 0.6


def prove_by_lagrangian(task: "Task", settings: ProofSettings, controls: Controls) -> None:
    """The task must have a schedule. Without a warm start, the search takes no turns either."""
    from nestsched.exact.lagrangian.caps import raise_makespan_bound
    from nestsched.exact.lagrangian.prover import Prover, can_prove

    assert task.best is not None
    clock, warmed, most = task.clock, task.clock.elapsed, math.inf
    with ThreadPoolExecutor(settings.workers) as pool:
        each = pool.map if settings.workers > 1 else map
        if task.objective == "makespan":
            raise_makespan_bound(task, CONTINUATION_SHARE * clock.left, each)
        else:
            prover = Prover(task, task.best, each)
            prover.climb(CONTINUATION_SHARE * clock.left)
            if can_prove(task.instance):
                _take_turns(task, prover, settings, controls)
                if not relaxed_use(task.instance, "lagrangian"):
                    return
                most = FIRST_TURN
    note_coupling(task)
    improve(task, settings, controls, min(clock.left, most), 1, 1.0 if clock.left > 1.5 * warmed else LAST_REHEAT)


def note_coupling(task: "Task") -> None:
    if not task.finished and (use := relaxed_use(task.instance, "lagrangian", task.objective)):
        task.note(f"The bound relaxes {use.words}, so it may stay below even the best schedule.")


def _take_turns(task: "Task", prover: "Prover", settings: ProofSettings, controls: Controls) -> None:
    for turn in itertools.count():
        prover.branch(seconds := FIRST_TURN * 2.0**turn)
        improve(task, settings, controls, min(task.clock.left, SEARCH_SHARE * seconds), turn + 1, 1.0)
        if prover.done or task.clock.expired():
            break
    if prover.undecided and not task.finished:
        task.note(UNDECIDED)


def improve(
    task: "Task", settings: ProofSettings, controls: Controls, seconds: float, turn: int, reheat: float
) -> None:
    if settings.warm_start and not task.finished and not task.clock.expired():
        own, enough = settings.for_search(seconds, None, turn), task.bound / (1 - task.gap)
        found = search(
            task.instance, own, task.best, controls, reheat=reheat, thorough=settings.is_thorough, enough=enough
        )
        task.offer(found.schedule, found.found_by)
