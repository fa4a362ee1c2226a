"""Bounds where plates or footprints are not plain. They count areas, and must hold for every true schedule."""

import math

import pytest
import shapely

import nestsched
from nestsched import InputError, Instance
from nestsched.exact.relaxing import relaxed, unnested
from tests.support.oracles import optimum
from tests.support.shapes import assert_nested, shaped, shaped_shop
from tests.support.shops import machine, part

HALVES = Instance(
    [machine(length=11, width=11)], [shaped("half", shapely.Polygon([(0, 0), (10, 0), (0, 10)]), quantity=2)]
)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("packing", ["outline", "2d"])
def test_a_true_schedule_is_one_of_the_relaxation(seed, packing):
    shop = shaped_shop(seed, lines=5, most_copies=20, sizes=(15, 40))
    schedule = nestsched.solve(shop, packing=packing, objective="makespan", iterations=200, workers=1).schedule
    stand_in, own = relaxed(shop, packing)
    verdict = nestsched.check(stand_in, unnested(stand_in, schedule) if own == "area" else schedule, packing=own)
    assert verdict.valid and verdict.makespan == pytest.approx(schedule.makespan)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_optimum_by_areas(seed):
    shop, objective = shaped_shop(seed, lines=4, most_copies=1, sizes=(35, 50)), ("tardiness", "makespan")[seed % 2]
    result = nestsched.solve_exact(shop, packing="outline", objective=objective, workers=1)
    assert_nested(shop, result.schedule)
    best = optimum(relaxed(shop, "outline")[0], objective, "area")[0]
    assert result.lower_bound == pytest.approx(best, abs=1e-6)
    assert (result.status == "optimal") == math.isclose(result.schedule.value(objective), best, abs_tol=1e-6)


def test_the_optimum_of_boxes_is_no_bound_for_outlines():
    boxes, outlines = (nestsched.solve_exact(HALVES, packing=own, objective="makespan") for own in ("2d", "outline"))
    assert (boxes.status, outlines.status) == ("optimal", "optimal")
    assert (len(boxes.schedule.builds), len(outlines.schedule.builds)) == (2, 1)


@pytest.mark.slow
def test_a_gap_stays_where_areas_fit_and_shapes_do_not():
    shop, heard = Instance([machine()], [shaped("disc", shapely.Point(0, 0).buffer(3.5), quantity=2)]), []
    result = nestsched.solve_exact(shop, packing="outline", objective="makespan", on_progress=heard.append)
    assert result.status == "feasible" and 0 < result.lower_bound < result.makespan
    assert "counts only areas" in result.summary()
    assert min(own.makespan for own in heard) == pytest.approx(result.makespan)


@pytest.mark.parametrize("method", ["dp", "milp", "nspm", "nspm-1d"])
def test_methods_that_know_only_boxes_refuse_by_name(method):
    bolted = Instance([machine(keep_out=[{"x": 1, "y": 1, "diameter": 1}])], [part("a")])
    turned = Instance([machine()], [part("a", angles=[90])])
    for shop, packing, rule in (
        (HALVES, "outline", "--packing outline"),
        (bolted, "2d", "keep_out"),
        (turned, "2d", "angles"),
    ):
        with pytest.raises(InputError, match=f"{method} cannot honour.*{rule}"):
            nestsched.solve_exact(shop, packing=packing, method=method)


def test_so_do_an_exact_start_and_an_exact_front():
    with pytest.raises(InputError, match="--exact-start cannot honour"):
        nestsched.solve(HALVES, packing="outline", exact_start=True)
    with pytest.raises(InputError, match="exact front cannot honour"):
        nestsched.pareto(HALVES, packing="outline", exact=True)


@pytest.mark.parametrize("method", ["dp", "milp", "lagrangian"])
def test_a_list_of_angles_keeps_a_box_from_turning_in_a_proof(method):
    def builds(angles):
        shop = Instance([machine()], [part("a", 10, 4, rotatable=False), part("b", 4, 10, angles=angles)])
        return len(nestsched.solve_exact(shop, objective="makespan", method=method).schedule.builds)

    assert (builds([0, 45, 180]), builds([0, 270])) == (2, 1)
