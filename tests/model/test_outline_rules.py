"""What the checker and the readers say of outlines, round plates and zones."""

import itertools
import json
import random

import pytest
import shapely
import shapely.affinity

import nestsched
from nestsched import Build, InputError, Instance, Machine, Orientation, Placement, Schedule
from nestsched.model.outlines import JAGGED, grown, region
from tests.support.shapes import shaped
from tests.support.shops import machine, part

HALF = shapely.Polygon([(0, 0), (4, 0), (0, 4)])
FREE = {"height": 9, "setup_time": 1, "time_per_volume": 0, "time_per_height": 0}
SQUARE, ROUND = {"length": 10, "width": 10}, {"diameter": 10}
BOLT, BAR = {"x": 5, "y": 5, "diameter": 2}, {"x": 4, "y": 0, "length": 1, "width": 10}


def broken(plate, places, packing=None, **rules):
    shop = Instance([Machine("M", **FREE, **plate)], [shaped(str(n), HALF, **rules) for n in range(len(places))])
    build = Build("M", 0, 1, [Placement(str(n), "1", False, *place) for n, place in enumerate(places)])
    return {violation.rule for violation in nestsched.check(shop, Schedule([build]), packing=packing).violations}


@pytest.mark.parametrize(
    ("plate", "good", "bad", "rule"),
    [
        (SQUARE, [(0, 0, 0), (0, 0, 180)], [(0, 0, 0), (0, 0, 90)], "overlap"),
        (SQUARE, [(1, 1, 0), (1, 1, 180)], [(1, 1, 0), (0.999, 1, 180)], "overlap"),
        (SQUARE | {"spacing": 1}, [(0, 0, 0), (1.415, 0, 180)], [(0, 0, 0), (1.413, 0, 180)], "spacing"),
        (SQUARE, [(4.34, 7.17, 45)], [(4.35, 7.17, 45)], "outside plate"),
        (SQUARE | {"margin": 1}, [(1, 1, 30)], [(1, 0.99, 30)], "margin"),
        (ROUND, [(1.47, 1.47, 0)], [(1.46, 1.46, 0)], "outside plate"),
        (ROUND | {"margin": 1}, [(2.18, 2.18, 0)], [(2.16, 2.16, 0)], "margin"),
        (SQUARE | {"keep_out": [BOLT]}, [(2.29, 2.29, 0)], [(2.3, 2.3, 0)], "keep out"),
        (SQUARE | {"keep_out": [BAR]}, [(0, 0, 0), (5, 0, 0)], [(0.01, 0, 0)], "keep out"),
        (SQUARE | {"keep_out": [BOLT]}, [(0, 0, None)], [(2, 2, None)], "keep out"),
    ],
)
def test_the_checker_draws_the_line_exactly(plate, good, bad, rule):
    assert (broken(plate, good), broken(plate, bad)) == (set(), {rule})


def test_angles_and_packings_are_held_apart():
    assert broken(SQUARE, [(0, 0, -30)], angles=[330]) == set()
    assert broken(SQUARE, [(0, 0, 31)], angles=[0, 30]) == broken(SQUARE, [(0, 0, 5)], rotatable=False) == {"rotation"}
    assert broken(SQUARE, [(0, 0, 0)], "2d") == {"packing"}


@pytest.mark.parametrize(
    ("outline", "cause"),
    [
        ([[(0, 0), (4, 4), (4, 0), (0, 4)]], r"ring 1 of the outline crosses itself at \(2, 2\)"),
        ([[(0, 0), (4.1, 0), (0, 4)]], "leaves its box of 4 x 4 by 0.1"),
        ([[(0, 0), (4, 0), (0, 0)]], "three different points"),
        ([[(0, 0), (4, 0), (0, 4)]] * 2, "cancel each other"),
        ([[(n / 3000, n % 2) for n in range(10_001)]], "more than the limit of 10,000"),
    ],
)
def test_a_bad_outline_is_named(outline, cause):
    with pytest.raises(InputError, match=cause):
        Orientation("1", 4, 4, 1, outline=outline)


@pytest.mark.parametrize(
    ("plate", "cause"),
    [
        (SQUARE | {"keep_out": [BOLT, BOLT | {"x": 11.5}]}, "zone 2 of keep_out lies off the plate"),
        (ROUND | {"keep_out": [{"x": 0, "y": 0, "length": 1, "width": 1}]}, "lies off the plate"),
        (SQUARE | {"keep_out": [{"x": 1, "y": 1}]}, "needs x, y, length and width, or x, y and diameter"),
        (ROUND | {"length": 7}, "give only one"),
    ],
)
def test_a_bad_plate_is_named(plate, cause):
    with pytest.raises(InputError, match=cause):
        Machine("M", **FREE, **plate)


def test_a_schedule_with_angles_is_never_read_as_one_without(tmp_path):
    shop, path = Instance([machine()], [shaped("half", HALF)]), tmp_path / "schedule.json"
    for packing, version in (("2d", "nestsched.schedule/1"), ("outline", "nestsched.schedule/2")):
        nestsched.write_schedule(nestsched.solve(shop, packing=packing, iterations=0).schedule, path)
        assert json.loads(path.read_text())["format"] == version
    path.write_text(path.read_text().replace("schedule/2", "schedule/1").replace('"angle": 0.0', '"angle": 45'))
    with pytest.raises(InputError, match="angle"):
        nestsched.read_schedule(path)


def test_the_text_format_refuses_what_it_would_lose(tmp_path):
    for shop, rule in (
        (Instance([machine()], [shaped("a", HALF)]), "outline"),
        (Instance([Machine("M", **FREE, **ROUND)], [part("a")]), "diameter"),
    ):
        with pytest.raises(InputError, match=f"cannot hold {rule}"):
            nestsched.write_instance(shop, tmp_path / "shop.txt")


def test_boxes_among_outlines_are_read_as_they_were_written(tmp_path):
    places = [Placement("a", "1", True, 0, 0), Placement("b", "1", False, 5, 5, 30)]
    nestsched.write_schedule(schedule := Schedule([Build("M", 0, 1, places)]), tmp_path / "mixed.json")
    assert nestsched.read_schedule(tmp_path / "mixed.json") == schedule


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_plate_has_the_clashes_of_all_its_pairs(seed):
    draw = random.Random(seed)
    corners = [(draw.uniform(0, 70), draw.uniform(0, 70)) for _ in range(100)]
    shop = Instance([Machine("M", 80, 80, **FREE, spacing=1)], [shaped(str(n), HALF) for n in range(100)])
    build = Build("M", 0, 1, [Placement(str(n), "1", False, x, y, 0) for n, (x, y) in enumerate(corners)])
    shapes = [shapely.affinity.translate(HALF, *corner) for corner in corners]
    expected = [
        (str(one), "spacing" if gap else "overlap")
        for one, other in itertools.combinations(range(100), 2)
        if (gap := shapes[one].distance(shapes[other])) < 1
    ]
    assert len(expected) > 20
    assert [(own.part, own.rule) for own in nestsched.check(shop, Schedule([build])).violations] == expected


def test_a_jagged_outline_grows_as_in_one_piece():
    outline = ((*((0.1 * at, 10.0 * (at % 2)) for at in range(241)), (24.0, -1.0), (0.0, -1.0)),)
    own = region(outline)
    assert own.length > JAGGED * own.convex_hull.length
    assert grown(outline, 0.5, 8).area == pytest.approx(own.buffer(0.5, quad_segs=8).area, rel=1e-3)
