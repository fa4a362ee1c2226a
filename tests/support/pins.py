"""Random pins, drawn from a schedule so that they can be kept."""

import random
from dataclasses import replace

from nestsched import Pin, Placement, solve


def pins_from(builds, draw, share=0.6, open_layouts=False):
    """Of every kind. Brute force knows no places, so only with `open_layouts` may others join a kept layout."""
    pins = []
    for build in (own for own in builds if draw.random() < share):
        places = draw.sample(list(build.parts), draw.randint(1, len(build.parts)))
        is_whole, kind = len(places) == len(build.parts), draw.choice(["ids", "ids", "orientations", "places"])
        closed = is_whole and draw.random() < 0.5
        keeps_places = kind == "places" and (closed or open_layouts)
        parts = [
            p if keeps_places else Placement(p.id, p.orientation) if kind == "orientations" else p.id for p in places
        ]
        machine = build.machine if keeps_places or draw.random() < 0.7 else None
        pins.append(Pin(parts, machine=machine, start=build.start if draw.random() < 0.4 else None, closed=closed))
    return pins


def pinned_against_its_will(shop, seed, packing="2d", **kinds):
    """The pins come from a plan for other due dates, so they mostly cost something."""
    draw = random.Random(f"pins {seed}")
    other = replace(shop, parts=[replace(part, due=draw.uniform(0, 60)) for part in shop.parts])
    plan = solve(other, packing=packing, iterations=draw.choice([0, 20]), seed=seed, workers=1).schedule
    return replace(shop, pins=pins_from(plan.builds, draw, **kinds) or pins_from(plan.builds[:1], draw, 1, **kinds))
