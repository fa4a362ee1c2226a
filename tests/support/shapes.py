"""Random outlines and plates, and a judge of layouts that shares nothing with the product."""

import math
import random
from itertools import combinations

import shapely
from shapely import affinity

from nestsched import Instance, Machine, Orientation, Part
from tests.support.shops import machine


def rings_of(shape):
    return [ring.coords[:-1] for ring in shapely.get_rings(shapely.get_parts(shape))]


def shaped(name, shape, height=2, **rules):
    left, bottom, right, top = shape.bounds
    outline = rings_of(affinity.translate(shape, -left, -bottom))
    return Part(name, 10, [Orientation("1", right - left, top - bottom, height, outline=outline)], **rules)


def star(draw, size):
    count = draw.randint(3, 14)
    turns = [2 * math.pi * (n + draw.uniform(0, 0.4)) / count for n in range(count)]
    reaches = [size / 2 * draw.uniform(0.3, 1) for _ in turns]
    return shapely.Polygon([(r * math.cos(turn), r * math.sin(turn)) for r, turn in zip(reaches, turns, strict=True)])


def random_shape(draw, size):
    kind = draw.choice(["star", "star", "frame", "sliver", "islands", "comb", "disc"])
    if kind == "frame":
        return shapely.box(0, 0, size, 0.8 * size) - shapely.Point(size / 2, 0.4 * size).buffer(0.36 * size)
    if kind == "sliver":
        return shapely.Polygon([(0, 0), (size, 0.4 * size), (size, 0.4 * size + size * 10 ** -draw.uniform(2, 5))])
    if kind == "islands":
        return star(draw, size / 3) | affinity.translate(star(draw, size / 3), 0.6 * size, 0.2 * size)
    if kind == "comb":
        teeth = [shapely.box(size * n / 12, 0, size * (n + 0.3) / 12, size / 2) for n in range(12)]
        return shapely.union_all([*teeth, shapely.box(0, 0, size, size / 20)])
    return shapely.Point(0, 0).buffer(size / 2, quad_segs=20) if kind == "disc" else star(draw, size)


def random_plate(draw, name, scale):
    rules = {"spacing": scale * draw.choice([0, 0, 0.5, 3]), "margin": scale * draw.choice([0, 2])}
    zones = [
        {"x": 25 * scale, "y": 25 * scale, "diameter": scale * draw.choice([0.2, 12])},
        {"x": 45 * scale, "y": -5 * scale, "length": scale * draw.choice([0.1, 10]), "width": 20 * scale},
    ]
    rules |= {"keep_out": draw.sample(zones, draw.randint(0, 2)), "height": 10}
    if draw.random() < 0.4:
        times = {"setup_time": 2, "time_per_volume": 0.01, "time_per_height": 0.5}
        return Machine(name, diameter=110 * scale, **times, **rules)
    return machine(name, 100 * scale, draw.uniform(80, 120) * scale, **rules)


def shaped_shop(seed, lines, most_copies=9, sizes=(5, 48)):
    draw = random.Random(seed)
    scale = draw.choice([1, 1, 0.01, 30])
    machines = [random_plate(draw, f"M{n}", scale) for n in range(draw.randint(1, 2))]
    turns = [{}, {}, {"rotatable": False}, {"angles": [0, 180]}, {"angles": [90, 33.3]}, {"angles": [180, 270]}]
    parts = [
        shaped(
            f"p{n}",
            random_shape(draw, scale * draw.uniform(*sizes)),
            draw.uniform(1, 9),
            quantity=draw.randint(1, most_copies),
            due=draw.uniform(3, 15),
            **draw.choice(turns),
        )
        for n in range(lines)
    ]
    return Instance(machines, parts)


def on_plate(shop, place):
    orientation = next(o for o in shop.copy_by_id[place.id].orientations if o.id == place.orientation)
    shape = shapely.box(0, 0, orientation.length, orientation.width)
    if place.angle is not None and orientation.outline:
        shape = shapely.Polygon()
        for ring in orientation.outline:
            shape ^= shapely.Polygon(ring)
    shape = affinity.rotate(shape, 90 * place.rotated if place.angle is None else place.angle)
    return affinity.translate(shape, place.x - shape.bounds[0], place.y - shape.bounds[1])


def assert_clear(plate, shapes, slack):
    """Of each other, the margin and the zones."""
    edge = plate.margin - slack
    usable = shapely.box(edge, edge, plate.length - edge, plate.width - edge)
    for shape in shapes:
        assert usable.covers(shape)
        if plate.diameter:
            assert usable.centroid.hausdorff_distance(shape) <= plate.diameter / 2 - edge
        for zone in plate.keep_out:
            x, y = zone["x"], zone["y"]
            if "diameter" in zone:
                assert shape.distance(shapely.Point(x, y)) >= zone["diameter"] / 2 - slack
            else:
                assert not shape.intersects(shapely.box(x, y, x + zone["length"], y + zone["width"]).buffer(-slack))
    for one, other in combinations(shapes, 2):
        assert one.distance(other) >= plate.spacing - slack
        assert not one.intersects(other) or not one.buffer(-slack).intersects(other)


def assert_nested(shop, schedule):
    for build in schedule.builds:
        plate = shop.machine_by_id[build.machine]
        assert_clear(plate, [on_plate(shop, place) for place in build.parts], 1e-5 * plate.length)
        for place in build.parts:
            part = shop.copy_by_id[place.id]
            assert place.angle is None or place.angle in (part.angles or [place.angle * part.rotatable])
