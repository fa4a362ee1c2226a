"""The strong MILP as an exact method: solve the master, nest its builds, cut off what cannot be nested."""

import math

from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.strong import Master
from nestsched.exact.plates import Nester
from nestsched.exact.task import Task, refuse_rules
from nestsched.model.instance import Instance
from nestsched.model.timing import timed_schedule


def refuse_unsupported(instance: Instance) -> None:
    refuse_rules(instance, "milp", ("shifts",), "--method dp, or `nestsched solve`")


def solve_by_cuts(task: Task, master: Master, backend: Backend) -> None:
    nester = Nester(task.packing, task.clock)
    rigorous = True
    while not task.proven and not task.clock.expired():
        solution = backend.solve(master.model, master.start(task.best) if task.best else {})
        # The caps keep every schedule up to the known value, so the master always has a solution.
        if rigorous and solution.bound < math.inf:
            task.raise_bound(solution.bound * master.objective_unit)
        if solution.values is None or task.proven:
            return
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
                task.notes.append(
                    "A build could be neither nested nor proven impossible, so the bound could not be raised further."
                )
        if len(builds) == len(wanted):
            task.offer(timed_schedule(task.instance, builds))
            return
