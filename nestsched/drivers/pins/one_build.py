"""Nesting given copies into one build on a given machine, by a short search."""

import dataclasses
from collections.abc import Sequence

from nestsched.model.builds import Build, Placement
from nestsched.model.fixing import with_copies
from nestsched.model.footprints import Packing, covered_area, takes
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pin_rules import alone_on
from nestsched.model.pins import Pin
from nestsched.model.schedule import Schedule
from nestsched.model.timing import quickest_alone, timed_in_order

MOST_ITERATIONS = 30_000


def one_build(
    instance: Instance,
    machine: Machine,
    copies: Sequence[Part],
    places: Sequence[Placement],
    packing: Packing,
    iterations: int,
) -> Build | None:
    """The quickest that is found in so many iterations for each copy, from time 0. Some copies have their `places`."""
    from nestsched.heuristics.budget import Budget
    from nestsched.heuristics.parameters import ONE_BUILD
    from nestsched.heuristics.stages.search import Search
    from nestsched.heuristics.stages.starts import first_builds
    from nestsched.heuristics.tables.problem import Problem
    from nestsched.heuristics.tables.schedules import to_plan, to_schedule

    if not all(takes(machine, copy, packing) for copy in copies):
        return None
    alone = sum(quickest_alone(machine, copy, packing) for copy in copies)
    # A setup that outweighs all else makes the search seek one build.
    rates = machine.rates_for(copies[0].material)._replace(setup_time=3 * alone + 1)
    slow, places = dataclasses.replace(machine, **rates._asdict(), rates=None), places if packing != "area" else ()
    shop = alone_on(instance, slow, _lines(instance, copies), [Pin(places)] if places else [])
    problem, given = Problem.of(shop, packing, ONE_BUILD), [Build(machine.id, 0.0, 0.0, places)] * bool(places)
    plan = to_plan(problem, Schedule(first_builds(shop, given, packing, 0)))
    if len(places) < len(copies):
        plan = Search(
            problem, "makespan", Budget(None, min(MOST_ITERATIONS, iterations * len(copies))), initial=plan
        ).run()
    builds = to_schedule(problem, plan).builds
    return None if builds[1:] else timed_in_order(alone_on(instance, machine, copies), builds)[0]


def overfills(machine: Machine, copies: Sequence[Part], packing: Packing) -> bool:
    areas = (min(covered_area(orientation, packing) for orientation in copy.orientations) for copy in copies)
    return sum(areas) > machine.plate.bare_area * (1 + 1e-9)


def _lines(instance: Instance, copies: Sequence[Part]) -> list[Part]:
    """Copies that are alike become one part again, unless their line is split by their orientations."""
    lines, parts = dict[str, list[Part]](), []
    for copy in copies:
        lines.setdefault(instance.line_of[copy.id].id, []).append(copy)
    for first, *others in lines.values():
        line, names = instance.line_of[first.id], {copy.id for copy in (first, *others)}
        if any(copy.orientations != first.orientations for copy in others):
            parts += [first, *others]
        else:
            numbers = [n for n, name in zip(line.copy_numbers, line.copy_ids(), strict=True) if name in names]
            parts.append(with_copies(dataclasses.replace(line, orientations=first.orientations), numbers))
    return parts
