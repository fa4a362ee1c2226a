"""The stages of a search, chosen from its instance and its objective."""

import math
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from nestsched.heuristics.budget import EFFORT_PER_SECOND, Budget, Stretch
from nestsched.heuristics.parameters import BoxesFirst
from nestsched.heuristics.plans.state import NEVER_DUE
from nestsched.heuristics.splitting.cells import gains_by_cells, search_cells
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.annealing import anneal, anneal_by_lns
from nestsched.heuristics.stages.emptying import empty_builds
from nestsched.heuristics.stages.sketching import gains_by_sketching, sketch_and_nest
from nestsched.heuristics.tables.problem import suits_lns
from nestsched.model.chamber import bare_area, plate_area
from nestsched.model.footprints import Packing, takes
from nestsched.model.instance import Instance
from nestsched.model.score import Objective

if TYPE_CHECKING:
    from nestsched.heuristics.stages.search import Search

# From this many parts on, a small plan gets the LNS too, until this share of the budget.
FEWEST_FOR_BOTH, LNS_UNTIL = 21, {"tardiness": 0.45, "makespan": 0.7}
# For the makespan it does so up to this many parts, if they take on average this share of the largest plate.
MOST_FOR_BOTH, BULKY = 300, 1 / 8


class Stage(NamedTuple):
    """`work` improves the criterion of one `level` of the ranking, `until` that share of the budget is spent."""

    work: Callable[["Search", Stretch, int], None]
    until: float
    level: int = 0


def stages_of(search: "Search") -> Iterator[Stage]:
    """Each is chosen when the one before it has run."""
    problem, objective, parameters = search.problem, search.objective, search.problem.parameters
    begun = 0.0
    is_open = objective == "tardiness" and search.reheat == 1 and problem.cap == math.inf
    if is_open and gains_by_cells(problem, search.budget.total_effort):
        yield Stage(search_cells, begun := parameters.cells.share)

    def after_cells(share: float) -> float:
        return begun + (1 - begun) * share

    if sketches := gains_by_sketching(problem, search.best):
        yield Stage(sketch_and_nest, after_cells(parameters.sketching.until))
    if objective == "makespan" and problem.is_shaped and not problem.pins:
        since = max(search.budget.progress, sketches * parameters.sketching.until)
        yield Stage(empty_builds, min(1.0, since + parameters.emptying.share))
    yield Stage(anneal, after_cells(parameters.stages.pilot))
    if search.thorough and gains_by_both(problem.instance, objective, problem.packing):
        yield Stage(anneal_by_lns, LNS_UNTIL[objective])
    for level, share in enumerate(_ends_of_levels(search)):
        yield Stage(anneal, after_cells(share), level)


def _ends_of_levels(search: "Search") -> tuple[float, float, float]:
    """The shares of the budget at which the objective, and then each criterion for ties, has had its turn."""
    problem, shares = search.problem, search.problem.parameters.stages
    if problem.hours_first:
        return 1 - shares.order_ties[0] - shares.order_ties[1], 1 - shares.order_ties[1], 1.0
    ties, hours = shares.ties[problem.uses_lns], shares.hours[problem.uses_lns]
    if search.objective == "makespan":
        ties = ties if (problem.due < NEVER_DUE).any() else hours
    elif not problem.uses_lns and goals.late_parts(problem, search.best) < 0.03 * len(problem.parts) + 1:
        ties = shares.loose_ties
    return 1 - ties, 1 - hours, 1.0


def gains_by_boxes_first(instance: Instance, packing: Packing, budget: Budget, tuning: BoxesFirst) -> bool:
    """A search of boxes goes before that of outlines where the time would hardly do to prepare those."""
    lines, preparing = len(instance.parts), tuning.preparing_seconds * EFFORT_PER_SECOND * (budget.iterations is None)
    is_short = lines >= tuning.many_lines and budget.total_effort < preparing + tuning.line_effort * lines
    if not (packing == "outline" and is_short and instance.is_plain("2d")) or instance.pins:
        return False
    return all(any(takes(machine, part, "2d") for machine in instance.machines) for part in instance.parts)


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
