"""A large shop, searched cell by cell."""

import math
import threading
from dataclasses import replace
from datetime import timedelta

import pytest

from nestsched import check, generate_order_book, solve
from nestsched.drivers.controls import Caller, Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import SearchSettings
from nestsched.heuristics.parameters import DEFAULTS, Cells
from nestsched.heuristics.splitting import cells
from nestsched.heuristics.splitting.cells import cell_count, cut_into_cells, gains_by_cells
from nestsched.heuristics.tables.problem import Problem
from nestsched.model.fixing import scheduled
from tests.support.real_shops import real_shop
from tests.support.shapes import shaped_shop

TINY = replace(DEFAULTS, search="lns", cells=Cells(copies=1, machines=1, series=1, ample_effort=math.inf))
SMALL = replace(DEFAULTS, cells=Cells(copies=50, machines=3, ample_effort=math.inf))


def book(machines=9):
    return generate_order_book(90, machines, load=1.2, lines=3, shop_rules=True)


def searched(shop, parameters, iterations=600, initial=None, controls=None, packing="2d"):
    settings = SearchSettings(
        objective="tardiness", packing=packing, time_limit=None, iterations=iterations, seed=0, workers=1
    )
    return search(shop, settings, initial, controls or Controls(), parameters=parameters)


def cut(shop, parameters):
    return [cell.problem.instance for cell in cut_into_cells(Problem.of(shop, "2d", parameters))]


def test_only_large_shops_by_order_or_with_long_series_are_cut():
    shop = book(10)
    series = replace(shop, parts=[replace(part, quantity=50) for part in shop.parts])
    short = generate_order_book(1200, 10)
    shops = [shop, series, replace(series, lateness="copy"), short, replace(short, lateness="order")]
    assert [cell_count(Problem.of(own, "2d")) for own in shops] == [1, 2, 2, 1, 2]
    assert [gains_by_cells(Problem.of(series, "2d"), effort) for effort in (0, 1e9, 1e11)] == [False, True, False]


def test_like_shops_that_are_joined_get_a_like_fleet_and_about_equal_work():
    one = generate_order_book(60, 3, lines=3)
    machines = [replace(m, id=f"{m.id} {n}") for n in range(3) for m in one.machines]
    parts = [replace(p, id=f"{p.id} {n}", order=f"{p.order} {n}") for n in range(3) for p in one.parts]
    found = cut(replace(one, machines=machines, parts=parts), SMALL)
    assert [sorted(m.id[:-2] for m in cell.machines) for cell in found] == [sorted(m.id for m in one.machines)] * 3
    work = [sum(part.volume for part in own.copies) for own in (one, *found)]
    assert work[1:] == pytest.approx(work[:1] * 3, rel=0.15)
    assert sum(len(cell.shipments) for cell in found) == 3 * len(one.shipments)


def test_a_shipment_that_no_cell_can_build_alone_is_split():
    shop = generate_order_book(2, 2)
    machines = [replace(shop.machines[0], id=name, materials=None) for name in "AB"]
    parts = [replace(shop.parts[0], id=name, order="one", machines=[name]) for name in "AB"]
    shop = replace(shop, machines=machines, parts=parts, lateness="order")
    assert [(cell.machines[0].id, *(p.id for p in cell.parts)) for cell in cut(shop, TINY)] == [("A", "A"), ("B", "B")]


def test_a_holiday_of_one_cell_moves_no_due_date():
    shop = book()
    days = [(shop.time_zero + timedelta(days)).date() for days in range(1, 30, 2)]
    shop = replace(shop, machines=[shop.machines[0], *(replace(m, holidays=days) for m in shop.machines[1:])])
    assert any(part.finishing_days for part in shop.parts)
    ends = {part.id: part.latest_end for cell in cut(shop, SMALL) for part in cell.parts}
    assert ends == pytest.approx({part.id: part.latest_end for part in shop.parts})


@pytest.mark.parametrize("packing", ["2d", "outline"])
def test_cells_give_a_valid_plan_under_any_rule(packing, monkeypatch):
    counts = []
    monkeypatch.setattr(cells, "cut_into_cells", lambda *own: counts.append(found := cut_into_cells(*own)) or found)
    for seed in range(30 if packing == "2d" else 6):
        shop = real_shop(seed, 25) if packing == "2d" else shaped_shop(seed, 6, 4, (5, 30))
        shop = replace(shop, machines=[*shop.machines, replace(shop.machines[0], id="another")])
        assert check(shop, searched(shop, TINY, 100, packing=packing).schedule), seed
    assert any(len(found) > 1 for found in counts)


def test_progress_is_that_of_whole_plans_and_a_run_repeats():
    shop, heard = book(), []

    class Listener(Caller):
        def hear(self, found, builds=None):
            heard.append((found[0], sum(len(build.parts) for build in builds())))

    result = searched(shop, SMALL, controls=Controls(caller=Listener()))
    assert {copies for _, copies in heard} == {len(shop.copies)}
    assert result.total_tardiness == pytest.approx(heard[-1][0]) and heard[-1][0] < heard[0][0]
    assert searched(shop, SMALL).schedule == result.schedule


def test_every_cell_has_gained_early_in_the_run():
    shop, early = book(), []

    class Listener(Controls):
        def show(self, share, text, found=None, builds=None):
            if share < 0.2:
                early.append(builds)

    searched(shop, SMALL, 3000, controls=Listener())
    for cell in cut(shop, SMALL):
        builds = [build for build in early[-1]() if build.machine in cell.machine_by_id]
        assert scheduled(cell, builds).total_tardiness < solve(cell, iterations=0).total_tardiness


def test_a_better_initial_plan_is_kept_and_a_stop_leaves_a_whole_one():
    shop = book()
    good = solve(shop, iterations=5000, workers=1)
    result = searched(shop, SMALL, 20, good.schedule)
    assert max(late for _, late, _ in result.history) <= good.total_tardiness + 1e-6

    stop = threading.Event()

    class Stopper(Caller):
        def hear(self, found, builds=None):
            stop.set()

    result = searched(shop, SMALL, 10**9, controls=Controls(stop, caller=Stopper()))
    assert result.interrupted and check(shop, result.schedule)
