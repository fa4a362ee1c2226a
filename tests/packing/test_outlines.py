"""Nesting outlines, through the jobs and against a judge of the tests' own."""

import dataclasses
import math

import numpy as np
import pytest
import shapely

import nestsched
from nestsched import InputError, Instance, Machine, Placement
from nestsched.heuristics.budget import Budget, Stretch
from nestsched.heuristics.parameters import DEFAULTS, Sketching
from nestsched.heuristics.plans.layouts import nest_rows
from nestsched.heuristics.plans.rows import time_rows
from nestsched.heuristics.stages import choice
from nestsched.heuristics.stages import search as stages
from nestsched.heuristics.stages.choice import gains_by_boxes_first
from nestsched.heuristics.stages.emptying import Emptier
from nestsched.heuristics.stages.sketching import Sketcher
from nestsched.heuristics.stages.starts import first_plans
from nestsched.heuristics.tables.problem import Problem
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.model.timing import timed_schedule
from nestsched.packing.outlines.tuning import Tuning
from tests.support.real_shops import real_shop
from tests.support.shapes import assert_nested, shaped, shaped_shop
from tests.support.shops import machine, part

TRIANGLE = shapely.Polygon([(0, 0), (10, 0), (0, 10)])


def nested(shop, iterations=300, **options):
    options = {"packing": "outline", "objective": "makespan", "workers": 1} | options
    schedule = nestsched.solve(shop, iterations=iterations, **options).schedule
    assert_nested(shop, schedule)
    return schedule


@pytest.mark.parametrize("seed", range(40))
def test_random_outlines_on_random_plates(seed):
    shop = shaped_shop(seed, lines=1 + seed % 12, most_copies=40 if seed % 12 < 2 else 7)
    assert nested(shop, 500, objective=("makespan", "tardiness")[seed % 2], seed=seed).packing == "outline"


@pytest.mark.parametrize("seed", range(12))
def test_boxes_keep_to_round_plates_zones_and_angles(seed):
    shop = shaped_shop(seed, lines=6, sizes=(5, 40))
    assert nested(shop, packing="2d").packing == "2d"
    assert nestsched.solve(shop, packing="area", iterations=20).schedule.packing == "area"


@pytest.mark.parametrize("seed", range(12))
def test_outlines_go_with_every_shop_rule(seed):
    shop = real_shop(seed, 12)

    def cut(o):
        return dataclasses.replace(o, outline=[[(0, 0), (o.length, 0), (o.length / 3, o.width)]])

    parts = [dataclasses.replace(own, orientations=list(map(cut, own.orientations))) for own in shop.parts]
    shop = dataclasses.replace(shop, parts=parts)
    assert nestsched.check(shop, nested(shop, 100, objective="tardiness", workers=1 + seed % 2))


def test_a_bar_fits_only_across_the_corners():
    shop = Instance([machine("M", 250, 250)], [part("bar", 320, 15)])
    assert abs(nested(shop, 0).builds[0].parts[0].angle % 90 - 45) < 8
    for job in (nestsched.solve, nestsched.solve_exact, nestsched.pareto):
        with pytest.raises(InputError, match="it does fit with --packing outline"):
            job(shop)
    with pytest.raises(InputError, match="fits no machine"):
        Instance(shop.machines, [part("bar", 340, 15)])


def test_a_hole_takes_a_small_part():
    frame = shaped("frame", shapely.box(0, 0, 10, 10) - shapely.box(1, 1, 9, 9))
    shop = Instance([machine(length=10.5, width=10.5, spacing=0.5)], [frame, part("plug", 6.8, 6.8)])
    assert len(nested(shop).builds) == 1
    too_large = dataclasses.replace(shop, parts=[frame, part("plug", 7.1, 7.1)])
    assert len(nested(too_large).builds) == 2


def test_exact_fits():
    times = {"height": 9, "setup_time": 1, "time_per_volume": 0, "time_per_height": 0}
    disc = shaped("disc", shapely.Point(0, 0).buffer(45, quad_segs=16))
    assert len(nested(Instance([Machine("M", diameter=100, margin=5, **times)], [disc])).builds) == 1
    assert len(nested(Instance([machine()], [shaped("half", TRIANGLE)])).builds) == 1
    assert len(nested(Instance([machine(spacing=1)], [part("tile", 4.5, 4.5, quantity=4)])).builds) == 1


def test_a_series_interlocks():
    shop = Instance([machine(length=61, width=51)], [shaped("half", TRIANGLE, quantity=60)])
    assert [len(nested(shop, 3000, packing=packing).builds) for packing in ("2d", "outline")] == [2, 1]


def test_discs_lie_in_a_honeycomb():
    disc = shaped("disc", shapely.Point(0, 0).buffer(4.5), quantity=8 * 10)
    plate = machine(length=106, width=11 + 70 * math.sqrt(0.75), spacing=1)
    assert len(nested(Instance([plate], [disc]), 3000).builds) == 1


def test_a_separation_that_goes_back_to_an_earlier_request_gives_each_copy_its_own_place():
    shapes = [TRIANGLE, shapely.Polygon([(0, 0), (7, 0), (7, 2), (2, 2), (2, 9), (0, 9)]), shapely.box(0, 0, 6, 3)]
    parts = [shaped(f"p{at}", shape, quantity=3) for at, shape in enumerate(shapes)]
    shop, draw, longest = Instance([machine(length=18.5, width=18.5)], parts), np.random.default_rng(0), 0
    problem = Problem.of(shop, "outline", dataclasses.replace(DEFAULTS, outlines=Tuning(patience=4)))
    for seed in range(6):
        state = problem.new_state(seed)
        rows = next(first_plans(problem, state, "makespan")).rows.copy()
        requests = 1
        while not nest_rows(state, rows := draw.permutation(rows), 200_000):
            requests += 1
            assert requests < 5000
        rows["opens_build"], longest = np.arange(len(rows)) == 0, max(longest, requests)
        time_rows(state, rows)
        assert_nested(shop, to_schedule(problem, problem.plan(rows)))
    assert longest > 4


@pytest.mark.parametrize("seed", range(8))
def test_emptying_keeps_every_copy_and_every_rule(seed):
    shop = real_shop(seed, 14) if seed % 2 else shaped_shop(seed, lines=9)
    problem, draw = Problem.of(shop, "outline"), np.random.default_rng(seed)
    state = problem.new_state(seed)
    plan = next(first_plans(problem, state, "tardiness"))
    emptier = Emptier(problem, state, Stretch(Budget(iterations=10**6), 0, 1, lambda: False), draw)
    for _ in range(6):
        schedule = to_schedule(problem, plan := emptier.thinned(plan))
        assert nestsched.check(shop, schedule).violations == () and schedule.makespan == pytest.approx(plan.makespan)


def test_emptying_saves_a_build():
    shop = Instance([machine(length=10.2, width=10.2)], [shaped("half", TRIANGLE, quantity=4)])
    alone = [("M", [Placement(own.id, "1", False, 0, 0, 0)]) for own in shop.copies]
    problem = Problem.of(shop, "outline")
    plan, stage = (
        to_plan(problem, timed_schedule(shop, alone)),
        Stretch(Budget(iterations=10**6), 0, 1, lambda: False),
    )
    emptier = Emptier(problem, problem.new_state(0), stage, np.random.default_rng(0))
    assert emptier.thinned(plan).rows["opens_build"].sum() == 3


@pytest.mark.parametrize(
    ("sketches_gain", "is_fresh", "takes_over"), [(False, True, True), (True, True, False), (False, False, False)]
)
def test_emptying_takes_over_from_sketches_that_gain_nothing(monkeypatch, sketches_gain, is_fresh, takes_over):
    parts = [shaped(f"p{n}", TRIANGLE, 1 + n, quantity=2) for n in range(10)]
    shop = Instance([machine(name, 21, 10.5) for name in "AB"], parts)
    many_rounds = dataclasses.replace(DEFAULTS, sketching=Sketching(rounds=10))
    problem, shares = Problem.of(shop, "outline", many_rounds), []
    alone = timed_schedule(shop, [("A", [Placement(own.id, "1", False, 0, 0, 0)]) for own in shop.copies])
    poor = to_plan(problem, alone)
    monkeypatch.setattr(stages, "first_plans", lambda *_: iter([poor]))
    monkeypatch.setattr(choice, "empty_builds", lambda search, stretch, level: shares.append(stretch.begun))
    if not sketches_gain:
        monkeypatch.setattr(Sketcher, "nested", lambda *_: poor)
    stages.Search(problem, "makespan", Budget(iterations=4000), initial=None if is_fresh else poor).run()
    assert [begun < 0.5 for begun in shares] == [takes_over]


def test_a_run_too_short_for_sketches_is_about_as_good_as_boxes(shared):
    book = nestsched.read_instance(shared / "benchmarks/outlines/shapes_80x3.json")
    boxes, outlines = (
        nestsched.solve(book, packing=packing, iterations=2400, workers=1).total_tardiness
        for packing in ("2d", "outline")
    )
    assert outlines < 1.3 * boxes


@pytest.mark.parametrize(
    ("lines", "limits", "boxes_first"),
    [
        (100, {"seconds": 2}, True),
        (100, {"seconds": 5}, False),
        (1000, {"seconds": 5}, True),
        (100, {"iterations": 5000}, True),
        (100, {"iterations": 20_000}, False),
        (10, {"seconds": 1}, False),
    ],
)
def test_boxes_come_first_in_a_short_run_on_many_lines(lines, limits, boxes_first):
    shop = Instance([machine("M", 20, 20)], [shaped(f"p{n}", TRIANGLE) for n in range(lines)])
    assert gains_by_boxes_first(shop, "outline", Budget(**limits), DEFAULTS.boxes_first) == boxes_first


def test_the_same_seed_gives_the_same_plan():
    shop = shaped_shop(3, lines=12)
    assert nested(shop, 800, workers=2) == nested(shop, 800, workers=2)


def test_a_plan_of_boxes_is_a_start_and_a_front_is_nested():
    shop = shaped_shop(5, lines=9, sizes=(15, 40))
    boxes = nested(shop, packing="2d")
    assert nested(shop, 0, initial=boxes).value("makespan") <= boxes.value("makespan") * (1 + 1e-9)
    for schedule in nestsched.pareto(shop, packing="outline", iterations=500, workers=1).schedules:
        assert schedule.packing == "outline"
        assert_nested(shop, schedule)


def test_iterations_count_all_of_the_packers_effort():
    """Five halves never fit, but by their area they might, so the packer is asked again and again."""
    shop = Instance([machine(length=18, width=14.5)], [shaped(f"p{n}", TRIANGLE, 1 + n) for n in range(5)])
    search = stages.Search(Problem.of(shop, "outline"), "makespan", budget := Budget(iterations=400))
    state = search.team.workers[0].state
    search.run()
    assert 0.9 * budget.effort < state["space"]["effort"] < 1.1 * budget.effort
