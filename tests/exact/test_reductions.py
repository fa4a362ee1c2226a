"""Each place at which a method leaves out parts, machines or states, as listed in docs/exact.md.

Each shop lies just outside the condition of its shortcut, so that taking it there would give a false optimum.
"""

from collections import Counter
from dataclasses import replace
from datetime import datetime

import pytest

from nestsched import Build, InputError, Instance, Machine, Orientation, Part, Placement, solve_exact
from nestsched.exact import bounds
from nestsched.exact.lagrangian import knapsack_trees
from nestsched.exact.lagrangian.shop import parts_of_a_proof
from nestsched.model.fixing import after
from tests.support.hard_shops import any_rules
from tests.support.oracles import least
from tests.support.proofs import one_by_one, steer
from tests.support.shops import machine, part


def orientations(name, *boxes, **rules):
    return Part(name, 10, [Orientation(str(n), *box) for n, box in enumerate(boxes)], **rules)


def full(name, **rules):
    return part(name, 9, 9, **rules)


def shop(machines, *parts, **rules):
    return Instance(machines, parts, time_zero=datetime(2027, 3, 1), **rules)


CHANGING = machine(changeover_time=5, loaded_material="A")
STOCK, RUSH = part("stock", material="B"), part("rush", material="B", due=13)
CASES = {
    "an undated part changes the powder before a release": shop([CHANGING], STOCK, replace(RUSH, release=10)),
    "and before a downtime": shop([replace(CHANGING, downtime=[(8.5, 10)])], STOCK, replace(RUSH, volume=20)),
    "and in a short shift": shop(
        [replace(CHANGING, shifts="daily 0:00-0:30, 10-11", downtime=[(9, 10)])], STOCK, replace(RUSH, volume=30)
    ),
    "a part of weight zero does so too": shop([CHANGING], replace(STOCK, due=0, weight=0), replace(RUSH, release=10)),
    "a machine that only an undated part fits": shop(
        [machine("small", 3, 3), machine()], part("u", 2, 2), full("a", due=1)
    ),
    "twins but for what they are allowed": shop(
        [machine(), machine("N")], full("a", due=3, quantity=2, machines=["N"]), full("b", due=1)
    ),
    "twins but for their powder": shop(
        [CHANGING, replace(CHANGING, id="N", loaded_material="B")],
        full("a", material="A", due=3),
        full("b", material="B", due=2),
    ),
    "twins but for their calendars": shop(
        [machine(downtime=[(1, 9)]), machine("N"), machine("O", available_from=2)], full("a", due=2, quantity=4)
    ),
    "twins but for their spacing": shop([machine(spacing=1), machine("N")], part("a", 5, 5, due=1, quantity=5)),
    "a larger area that has the shorter side": shop(
        [machine()], orientations("a", (6, 6, 2), (10, 4, 2), due=1), part("b", 10, 6, due=1)
    ),
    "equal sides that may not be turned": shop(
        [machine()],
        orientations("a", (4, 10, 2), (10, 4, 2), due=1, rotatable=False),
        part("b", 10, 6, due=1, rotatable=False),
    ),
    "a taller way with less support": shop(
        [machine()], orientations("a", (4, 4, 2, 30), (4, 4, 5), due=1), part("b", height=5, due=1)
    ),
    "like parts but for their weights": shop(
        [machine()], full("a", due=1), full("b", due=2, weight=9), full("c", due=0)
    ),
    "like parts but for their releases": shop(
        [machine()], full("a", due=1, release=4), full("b", due=2), full("c", due=3)
    ),
    "like parts whose finishing turns their dates round": shop(
        [machine()], full("a", due=6), full("b", due=9, finishing_time=7), full("c", due=7)
    ),
    "a sequence that ends later with the right powder": shop(
        [replace(CHANGING, loaded_material=None)],
        full("a", material="A", due=8),
        full("b", material="B", due=9),
        full("c", material="A", due=14, release=11),
    ),
    "a sequence that ends later and costs less": shop(
        [machine()], part("a", due=3, weight=5), part("b", due=9), full("c", due=9)
    ),
    "a plateful that fits only as a pinwheel": shop([machine(length=5, width=5)], part("a", 3, 2, due=1, quantity=4)),
    "a plateful that fits only in two ways at once": shop(
        [machine()], orientations("a", (10, 4, 2), (6, 5, 2), due=1, quantity=3, rotatable=False)
    ),
    "a set that is too large for one plate alone": shop(
        [machine(), machine("N", 12, 6, available_from=1)], part("a", 6, 6, due=1, quantity=3)
    ),
    "the tallest build must come last": shop([machine()], full("a"), full("b", height=9, release=3), full("c", due=1)),
    "many short builds beat one": shop(
        [Machine("M", 10, 10, 10, 0, 0.1, 0)], *(part(f"p{n}", 2, 2, due=n) for n in range(5))
    ),
    "a build that waits for a later part": shop(
        [machine()], part("a", due=5, height=8), part("b", due=6, height=8, release=1)
    ),
    "a best schedule that ends long after the known one": shop(
        [machine()], full("a", due=0, weight=1e-3, volume=90), full("b", due=9, release=6, weight=9)
    ),
}


def assert_proven(instance, objective, method, best, initial=None):
    try:
        result = solve_exact(
            instance, objective=objective, method=method, initial=initial, warm_start=False, solver="highs", workers=1
        )
    except InputError as refusal:
        assert method != "lagrangian" and "cannot honour" in str(refusal)
        return
    assert "is not used" not in result.summary()
    assert (result.schedule.value(objective), result.lower_bound) == pytest.approx((best, best), rel=2e-4, abs=1e-7), (
        method
    )


@pytest.mark.parametrize("name", CASES)
def test_no_shortcut_is_taken_where_it_does_not_hold(name, monkeypatch):
    instance = CASES[name]
    for objective in ("tardiness", "makespan"):
        best = least(instance, objective)
        assert bounds.lower_bound(instance, objective) <= best
        for method in ("lagrangian", "dp", "milp"):
            assert_proven(instance, objective, method, best, one_by_one(instance))
        with monkeypatch.context() as patch:
            steer(patch, "branching", Counter())
            assert_proven(instance, objective, "lagrangian", best, one_by_one(instance))


def test_a_part_that_cannot_be_late_is_left_out_wherever_it_cannot_help():
    def kept(printer, *parts, cap=float("inf")):
        return [own.id for own in parts_of_a_proof(shop([printer], *parts), cap)]

    waiting = replace(RUSH, release=10)
    assert kept(CHANGING, STOCK, waiting) == kept(CHANGING, STOCK, RUSH, cap=50) == ["stock", "rush"]
    assert kept(CHANGING, STOCK, RUSH) == kept(machine(), STOCK, waiting) == ["rush"]
    assert kept(CHANGING, replace(STOCK, material="C"), part("plain"), waiting) == ["rush"]


def test_coarse_tables_and_rounded_knapsack_trees_only_lower_the_bound(monkeypatch):
    """Large instances take one machine with everyone's best, and few heights and releases."""
    monkeypatch.setattr(bounds, "MAX_TABLE", 0)
    monkeypatch.setattr(knapsack_trees, "DETAILS", ((2, 1, 1),))
    for seed in range(8):
        best = least(instance := any_rules(seed), "tardiness")
        assert bounds.lower_bound(instance, "tardiness") <= best + 1e-7, seed
        assert bounds.lower_bound(instance, "makespan") <= least(instance, "makespan") + 1e-7, seed
        assert_proven(instance, "tardiness", "lagrangian", best)


@pytest.mark.parametrize("method", ["lagrangian", "auto"])
def test_a_running_build_leaves_its_lateness_its_end_and_its_powder(method):
    build = Build("M", -1, 6, [Placement("old", "1", False, 0, 0)])
    instance = shop(
        [CHANGING],
        part("old", material="B", due=2),
        full("a", material="A", due=9),
        full("b", material="B", due=9),
        running=[build],
    )
    assert least(after(instance, instance.running), "tardiness") == 8
    assert_proven(instance, "tardiness", method, 4 + 8)
    assert_proven(instance, "makespan", method, 17)
