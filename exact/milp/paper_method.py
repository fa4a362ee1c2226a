"""The paper's models as exact methods. They refuse each rule that the paper lacks."""

from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.paper import PaperModel
from nestsched.exact.plates import Nester, OrientedPart
from nestsched.exact.task import Task
from nestsched.model.builds import Placement
from nestsched.model.checker import check
from nestsched.model.errors import NoScheduleError, quoted
from nestsched.model.machines import Machine
from nestsched.model.timing import quickest_alone, timed_schedule


class NotNestedError(NoScheduleError):
    """NSPM-1D chose builds that cannot be nested. `value` is the objective that they would have had."""

    def __init__(self, message: str, value: float) -> None:
        super().__init__(message)
        self.value = value


def solve_paper_model(task: Task, paper: PaperModel, backend: Backend) -> None:
    # The paper has no weights, so without a schedule the time of the longest part will do as a scale.
    scale = max(min(quickest_alone(m, part) for m in task.instance.machines) for part in task.instance.parts)
    solution = backend.solve(
        paper.model, paper.start(task.best) if task.best else {}, task.value if task.best else scale
    )
    if not paper.caps_are_valid:
        task.notes.append("The given number of builds may exclude the optimum, so the model proves nothing.")
    else:
        backend.take_bound(solution)
    if solution.values is None:
        return
    wanted = paper.builds(solution.values)
    if paper.two_dimensional:
        builds = [(machine.id, paper.layout(solution.values, content)) for machine, content in wanted]
        schedule = timed_schedule(task.instance, builds)
        if check(task.instance, schedule):
            task.offer(schedule)
        else:
            task.notes.append("The model's layout overlaps within the solver's tolerance, and was dropped.")
    else:
        _nest_afterwards(task, [(machine, list(content.values())) for machine, content in wanted], solution.finished)


def _nest_afterwards(task: Task, wanted: list[tuple[Machine, list[OrientedPart]]], finished: bool) -> None:
    loose = [(machine.id, [Placement(part.id, o.id) for part, o in content]) for machine, content in wanted]
    value = timed_schedule(task.instance, loose).value(task.objective)
    if task.best and value >= task.value * (1 - 1e-9):
        return
    nester, builds, faults = Nester(task.packing, task.clock), [], []
    for number, (machine, content) in enumerate(wanted, 1):
        nesting = nester.nest(machine, content)
        if nesting.placements:
            builds.append((machine.id, nesting.placements))
            continue
        cause = f"no layout holds {_named(nesting.conflict)}" if nesting.conflict else "no layout was found"
        faults.append(f"build {number} on machine {quoted(machine.id)} ({_named(content)}) cannot be nested: {cause}")
    if not faults:
        task.offer(timed_schedule(task.instance, builds))
        return
    message = f"NSPM-1D reaches a {task.objective} of {value:.4f}, but {'; '.join(faults)}"
    if finished or task.best is None:
        raise NotNestedError(f"{message}. That is no valid schedule; use --method auto", value)
    task.notes.append(f"{message}. The schedule given is the one that the model started from.")


def _named(content: list[OrientedPart] | tuple[OrientedPart, ...]) -> str:
    return f"part{'s' * (len(content) > 1)} " + ", ".join(quoted(part.id) for part, _ in content)
