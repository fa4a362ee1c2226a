"""Logic-based Benders decomposition: solve the master, nest its builds, and cut off what cannot be nested.

The master is a relaxation as long as every cut has a proof. After a cut without one, its bound is no longer taken.
"""

import math

from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.master import Master
from nestsched.exact.plates import Nester
from nestsched.exact.task import UNDECIDED, Task
from nestsched.model.timing import timed_schedule

# A schedule under this share of the last one's value is reason to scale the model anew.
RESCALE = 0.5


def solve_by_cuts(task: Task, master: Master, backend: Backend) -> Master:
    """Returns the last master, with its cuts."""
    nester = Nester(task.packing, task.clock)
    rigorous = True
    while not task.finished and not task.clock.expired():
        known, unit = task.value, master.objective_unit
        solution = backend.solve(master.model, master.start(task.best) if task.best else {}, known / unit)
        # Without a schedule the model's scale was a guess.
        if rigorous and known < math.inf:
            backend.take_bound(solution, unit)
        if solution.values is None or task.proven:
            break
        wanted = master.builds(solution.values)
        builds = []
        for machine, content in wanted:
            nesting = nester.nest(machine, content)
            if nesting.placements:
                builds.append((machine.id, nesting.placements))
                continue
            master.forbid(machine, nesting.conflict or tuple(content))
            if rigorous and not nesting.conflict:
                rigorous = False
                task.note(UNDECIDED)
        if len(builds) == len(wanted):
            task.offer(timed_schedule(task.instance, builds))
            if not rigorous or task.value > RESCALE * known:
                break
            master = Master(task)
    return master
