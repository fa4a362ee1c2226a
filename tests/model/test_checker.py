import itertools
import re
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nestsched import Build, Instance, Placement, Schedule, check
from nestsched.model import checker
from nestsched.model.timing import timed_schedule
from tests.support.shops import machine, part

MACHINES = [machine("M"), machine("N")]
PARTS = [part("a", due=3), part("b", 6, 4, due=10, weight=2), part("c", due=-1, weight=3)]
SHOP = Instance(MACHINES, PARTS)
A, B, C = Placement("a", "1", False, 0, 0), Placement("b", "1", False, 4, 0), Placement("c", "1", False, 0, 0)
FIRST, SECOND = Build("M", 0, 4, [A, B]), Build("M", 4, 7, [C])
GOOD = Schedule([FIRST, SECOND])


def with_b(**changes):
    return Schedule([replace(FIRST, parts=[A, replace(B, **changes)]), SECOND])


def with_machine(**changes):
    return Instance([replace(MACHINES[0], **changes), MACHINES[1]], PARTS, time_zero=datetime(2027, 3, 1, 8))


def with_part_b(**changes):
    return Instance(MACHINES, [PARTS[0], replace(PARTS[1], **changes), PARTS[2]])


def test_touching_parts_are_valid_and_objectives_are_recomputed():
    verdict = check(SHOP, GOOD)
    assert verdict.valid
    assert (verdict.total_tardiness, verdict.makespan) == (1 + 3 * 8, 7)


@pytest.mark.parametrize(
    ("shop", "schedule", "expected"),
    [
        (SHOP, with_b(x=3.999), ("overlap", "a", 1, "M")),
        (SHOP, with_b(x=4.001), ("outside plate", "b", 1, "M")),
        (SHOP, with_b(y=-0.001), ("outside plate", "b", 1, "M")),
        (SHOP, with_b(y=5, rotated=True), ("outside plate", "b", 1, "M")),
        (SHOP, with_b(x=None, y=None), ("no place", "b", 1, "M")),
        (SHOP, with_b(orientation="9"), ("unknown orientation", "b", 1, "M")),
        (SHOP, Schedule([replace(FIRST, parts=[A, B, replace(C, id="z")]), SECOND]), ("unknown part", "z", 1, "M")),
        (SHOP, Schedule([FIRST]), ("missing part", "c", None, None)),
        (SHOP, Schedule([FIRST, SECOND, Build("N", 0, 3, [C])]), ("repeated part", "c", 3, "N")),
        (SHOP, Schedule([FIRST, SECOND, Build("N", 0, 1, [])]), ("empty build", None, 3, "N")),
        (SHOP, Schedule([FIRST, replace(SECOND, machine="X")]), ("unknown machine", None, 2, "X")),
        (SHOP, Schedule([FIRST, replace(SECOND, end=6.999)]), ("duration", None, 2, "M")),
        (SHOP, Schedule([FIRST, replace(SECOND, end=7.001)]), ("duration", None, 2, "M")),
        (SHOP, Schedule([Build("M", 3.9, 6.9, [C]), FIRST]), ("one build at a time", None, 1, "M")),
        (SHOP, Schedule([FIRST, Build("N", -1, 2, [C])]), ("availability", None, 2, "N")),
        (SHOP, replace(GOOD, makespan=6.9), ("objective", None, None, None)),
        (SHOP, replace(GOOD, total_tardiness=9), ("objective", None, None, None)),
        (with_part_b(rotatable=False), with_b(rotated=True), ("rotation", "b", 1, "M")),
        (with_part_b(release=0.5), GOOD, ("release", "b", 1, "M")),
        (with_part_b(material="steel"), GOOD, ("mixed materials", "b", 1, "M")),
        (with_machine(spacing=0.1), GOOD, ("spacing", "a", 1, "M")),
        (with_machine(available_from=1), GOOD, ("availability", None, 1, "M")),
        (with_machine(shifts="Mon 08:00-11:59"), GOOD, ("shifts", None, 2, "M")),
    ],
)
def test_each_broken_rule_is_named_with_its_place(shop, schedule, expected):
    assert [(v.rule, v.part, v.build, v.machine) for v in check(shop, schedule).violations] == [expected]


@pytest.mark.parametrize(("changes", "rule"), [({"height": 1.9}, "height"), ({"margin": 0.1}, "margin")])
def test_rules_that_every_part_breaks(changes, rule):
    assert [(v.rule, v.part) for v in check(with_machine(**changes), GOOD).violations] == [(rule, n) for n in "abc"]


def test_a_machine_prints_only_its_materials():
    shop = Instance([machine("M", materials=["steel"]), machine("N")], [part("c", material="gold")])
    assert [v.rule for v in check(shop, Schedule([Build("M", 0, 3, [C])])).violations] == ["machine material"]


@pytest.mark.parametrize(
    ("sizes", "rules"), [([(7, 7), (7, 7)], []), ([(8, 8), (7, 7)], ["area"]), ([(11, 1)], ["outside plate"])]
)
def test_area_schedules(sizes, rules):
    shop = Instance([machine(), machine("big", 20, 20)], [part(str(n), *size) for n, size in enumerate(sizes)])
    schedule = timed_schedule(shop, [("M", [Placement(p.id, "1") for p in shop.parts])])
    assert [violation.rule for violation in check(shop, schedule).violations] == rules
    assert not check(shop, schedule, packing="2d")


def test_a_heap_of_parts_gets_a_bounded_report():
    shop = Instance([machine()], [part("p", quantity=2000)])
    heap = timed_schedule(shop, [("M", [replace(A, id=copy.id) for copy in shop.copies])])
    assert 2000 < len(check(shop, heap).violations) <= 20_000


@given(
    st.lists(st.tuples(*[st.integers(0, 12)] * 2, *[st.integers(1, 5)] * 2), min_size=2, max_size=9), st.integers(0, 1)
)
@settings(max_examples=400)
def test_the_sweep_finds_the_clashes_of_all_pairs(boxes, spacing):
    shop = Instance([machine("M", 20, 20, spacing=spacing)], [part(str(n), *box[2:]) for n, box in enumerate(boxes)])
    schedule = timed_schedule(shop, [("M", [Placement(str(n), "1", False, *box[:2]) for n, box in enumerate(boxes)])])
    found = [
        sorted((int(v.part), int(re.search(r"part '(\d)'", v.message)[1]))) for v in check(shop, schedule).violations
    ]
    assert sorted(found) == [
        [m, n]
        for (m, a), (n, b) in itertools.combinations(enumerate(boxes), 2)
        if all(a[k] < b[k] + b[k + 2] + spacing and b[k] < a[k] + a[k + 2] + spacing for k in (0, 1))
    ]


@pytest.mark.parametrize("columns", [1, 70, 5000])
def test_a_crowded_plate_takes_few_comparisons_a_part(monkeypatch, columns):
    real, calls = checker._Box.gap_after, []
    monkeypatch.setattr(checker._Box, "gap_after", lambda *boxes: calls.append(1) or real(*boxes))
    shop = Instance([machine("M", 5000, 5000)], [part("p", 1, 1, quantity=5000)])
    places = [Placement(copy.id, "1", False, n % columns, n // columns) for n, copy in enumerate(shop.copies)]
    assert check(shop, timed_schedule(shop, [("M", places)]))
    assert len(calls) <= 2 * 5000
