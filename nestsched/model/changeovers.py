"""The changes of material in a timed schedule."""

from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build
from nestsched.model.calendar import after_work, work_spans
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.timing import MachineState, changeover, changeover_start, material_of, with_states


@dataclass(frozen=True)
class Changeover:
    """`spans` are the times at which it goes on. One that is not `attended` is the first part of its build."""

    old: str
    new: str
    attended: bool
    spans: Sequence[Span]

    @property
    def start(self) -> float:
        return self.spans[0][0]

    @property
    def end(self) -> float:
        return self.spans[-1][1]

    def __str__(self) -> str:
        return f"{self.old} to {self.new}"


def changeover_before(instance: Instance, build: Build, state: MachineState) -> Changeover | None:
    old, new = state.loaded, material_of(instance, build)
    if not (old and new and (time := changeover(instance.machine_by_id[build.machine], old, new))):
        return None
    if (work := instance.work_calendars.get(build.machine)) is None:
        return Changeover(old, new, False, [(build.start, build.start + time)])
    end = after_work(work, start := changeover_start(instance, build, state.free), time)
    return Changeover(old, new, True, work_spans(work, start, end) or [(end, end)])


def changeovers_of(instance: Instance, builds: Sequence[Build]) -> dict[int, Changeover]:
    """The changeovers, each under the index in `builds` of the build that needs it. Running builds have had theirs."""
    index = {id(build): at for at, build in enumerate(builds)}
    return {
        index[id(build)]: found
        for build, state in with_states(instance, builds)
        if build.start >= 0 and (found := changeover_before(instance, build, state))
    }
