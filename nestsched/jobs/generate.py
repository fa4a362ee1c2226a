"""Made-up instances, and due dates by equation (40) of Yu et al. (2022)."""

import dataclasses
import math
import random
from collections import deque

from nestsched.model import limits, values
from nestsched.model.errors import InputError
from nestsched.model.footprints import holds
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part
from nestsched.model.timing import content_time

# Length, width and height in cm; hours for setup, for a cm3 and for a cm of height.
_MODELS = (
    (40, 40, 40, 1.2, 0.028, 0.30),
    (25, 25, 30, 0.8, 0.045, 0.45),
    (50, 28, 36, 1.5, 0.022, 0.38),
    (28, 28, 35, 1.0, 0.034, 0.55),
)


def generate(parts: int, machines: int = 2, *, tf: float = 0.3, rdd: float = 0.6, seed: int = 0) -> Instance:
    """An instance of made-up parts on unlike machines, in cm and hours, with due dates."""
    parts, machines = values.whole("parts", parts), values.whole("machines", machines)
    limits.require_at_most(parts, limits.MAX_PARTS, "parts")
    limits.require_at_most(machines, limits.MAX_MACHINES, "machines")
    draw = random.Random(f"parts {values.whole('seed', seed, 0)}")
    fleet = [Machine(str(number + 1), *_MODELS[number % len(_MODELS)]) for number in range(machines)]
    orders = [_made_up_part(str(number + 1), draw) for number in range(parts)]
    return add_due_dates(Instance(fleet, orders, name=f"made-up-{parts}x{machines}-{seed}"), tf=tf, rdd=rdd, seed=seed)


def _made_up_part(name: str, draw: random.Random) -> Part:
    size = draw.lognormvariate(1.7, 0.45)
    sides = [round(min(36.0, max(0.5, size * draw.lognormvariate(0, 0.45))), 1) for _ in range(3)]
    box = math.prod(sides)
    volume = round(box * draw.uniform(0.15, 0.6) / (1 + box / 2000), 2)
    orientations = []
    for number in range(draw.choice((1, 2, 2, 3))):
        length, width, height = sides[number:] + sides[:number]
        # Lying flat needs more support than standing up.
        support = round(volume * draw.uniform(0, 0.35) * min(1.5, math.sqrt(length * width) / height), 2)
        orientations.append(Orientation(str(number + 1), length, width, height, support))
    return Part(name, volume, orientations)


def add_due_dates(instance: Instance, *, tf: float = 0.3, rdd: float = 0.6, seed: int = 0) -> Instance:
    """Draw whole due dates from mu(1 - TF - RDD/2) to mu(1 - TF + RDD/2), where mu is the estimated makespan.

    `tf` is the tardiness factor, `rdd` the range of due dates. Copies of a part share one date.
    """
    for name, value in (("tf", tf), ("rdd", rdd)):
        if values.non_negative(name, value) > 2:
            raise InputError(f"{name} is a share of the makespan, from 0 to 2, not {value:g}")
    estimate = estimated_makespan(instance)
    low, high = math.ceil(estimate * (1 - tf - rdd / 2)), math.floor(estimate * (1 - tf + rdd / 2))
    if low > high:
        low = high = round(estimate * (1 - tf))
    draw = random.Random(values.whole("seed", seed, 0))
    parts = [dataclasses.replace(part, due=draw.randint(low, high)) for part in instance.parts]
    return dataclasses.replace(instance, parts=parts)


def estimated_makespan(instance: Instance) -> float:
    """The paper's estimate: tallest orientations, smallest footprint first, builds by area alone.

    The machine that is free first takes parts from the head of the queue until the next does not fit.
    """
    oriented_parts = [(part, _tallest(instance, part)) for part in instance.copies]
    queue = deque(sorted(oriented_parts, key=lambda oriented: oriented[1].length * oriented[1].width))
    ends = dict.fromkeys(instance.machines, 0.0)
    while queue:
        machine = min((machine for machine in ends if _suits(machine, *queue[0])), key=ends.__getitem__)
        build = [queue.popleft()]
        room = machine.plate.bare_area - build[0][1].length * build[0][1].width
        while queue and _suits(machine, *queue[0]) and (area := queue[0][1].length * queue[0][1].width) <= room:
            room -= area
            build.append(queue.popleft())
        ends[machine] += content_time(machine, build)
    # On two machines a build may leave half of the shop idle. More machines must not widen that slack.
    return min(max(ends.values()), 2 * math.fsum(ends.values()) / len(ends))


def _suits(machine: Machine, part: Part, orientation: Orientation) -> bool:
    return machine.admits(part) and holds(machine, part, orientation, "outline")


def _tallest(instance: Instance, part: Part) -> Orientation:
    usable = (o for o in part.orientations if any(_suits(machine, part, o) for machine in instance.machines))
    return max(usable, key=lambda orientation: orientation.height)
