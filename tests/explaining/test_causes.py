"""Each statement about a late order can be checked in the plan."""

import math
from dataclasses import replace
from datetime import datetime

import pytest

from nestsched import Instance, Pin, Placement, Result, explain, replan, solve
from nestsched.model.timing import late_by, timed_schedule
from nestsched.results.causes import late_orders_explained
from nestsched.results.facts import build_figures
from nestsched.results.lateness import late_orders, order_of
from nestsched.results.waiting import IDLE, waits
from tests.support.pins import pinned_against_its_will
from tests.support.real_shops import BruteForce, real_shop
from tests.support.shops import machine, part

FRIDAY = datetime(2027, 3, 5, 8)


def causes(machines, parts, **rules):
    """Of the plan that builds each copy alone on the first machine, in 3 h."""
    shop = Instance(machines, parts, time_zero=FRIDAY, **rules)
    plan = timed_schedule(shop, [(machines[0].id, [Placement(p.id, "1", False, 0, 0)]) for p in shop.copies])
    return {own.id: own for own in explain(Result(shop, plan, "tardiness", 0), time_limit=0).late}


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({}, "Before it, the machine spends 3.0 h on other orders (first)."),
        ({"shifts": "Mon-Fri 08:00-10:00"}, "69.0 h on weekends and 3.0 h on other orders"),
        ({"shifts": "daily 08:00-10:00", "holidays": ["2027-03-06"]}, "45.0 h on holidays"),
        ({"downtime": [(4, 9)]}, "6.0 h on a downtime and 3.0 h on other orders"),
        ({"available_from": 5}, "5.0 h on waiting until it is available"),
        ({"changeover_time": 2}, "takes 5.0 h, with a changeover"),
        ({"changeover_time": 2, "attended_changeover": True}, "3.0 h on other orders (first) and 2.0 h on changeovers"),
    ],
)
def test_it_says_what_the_machine_did_before(rules, words):
    parts = [part("first", material="steel"), part("late", due=3, material="gold")]
    assert words in causes([machine(**rules)], parts)["late"].cause


def test_it_tells_unavoidable_from_not_avoided():
    found = causes([machine()], [part("doomed", due=1), part("both", due=2), part("queued", due=4, finishing_time=0.5)])
    assert found["doomed"].cause.startswith("Unavoidable") and found["doomed"].earliest_alone == 3
    assert "1.0 h are unavoidable, and 3.0 h are only not avoided" in found["both"].cause
    assert found["queued"].cause.endswith("so this is only not avoided.") and found["queued"].earliest_alone == 3.5
    assert [own.late_by for own in found.values()] == [5.5, 4, 2]


def test_it_names_a_materials_only_machine_and_pins():
    machines, parts = (
        [machine("A"), machine("B", materials=["steel"])],
        [part("first"), part("late", due=3, material="gold")],
    )
    cause = causes(machines, parts, pins=[Pin(["first"], start=4)])["late"].cause
    assert "Only machine A prints gold." in cause and "4.0 h on waiting for a pinned start" in cause
    assert "Pinned builds (1) take 3.0 h of that wait." in cause


def test_a_pinned_start_is_blamed_only_if_the_copy_alone_would_be_late_from_there():
    shop = Instance([machine()], [part("lid", 4, 4, due=10), part("cap", 4, 4)])
    for start, is_blamed in ((7, False), (7.5, True)):
        plan = solve(replace(shop, pins=[Pin(["lid", "cap"], start=start)]), iterations=10)
        (late,) = explain(plan, time_limit=0).late
        assert ("No plan that keeps this pin has it on time" in late.cause) == is_blamed
        assert ("only not avoided" in late.cause) != is_blamed and late.unavoidable == 0


def test_it_remembers_failed_builds_and_scrap(tmp_path):
    plan = solve(
        Instance([machine()], [part("gear", quantity=3, due=5, order="SO-1")]), objective="makespan", iterations=50
    )
    for now, row in ((5, "1,failed,"), (5, "2,done,gear#2")):
        (tmp_path / "p.csv").write_text(f"Build,Status,Scrap\n{row}")
        plan = replan(plan, now=now, progress_file=tmp_path / "p.csv", iterations=0)
    (late,) = explain(plan, time_limit=0).late
    assert "It lost 3 copies in build 1, which failed (-5.00 h), 1 copy as scrap from build 2." in late.cause


@pytest.mark.slow
def test_the_hours_of_a_wait_add_up_to_its_start_under_any_rule():
    for seed in range(60):
        shop = real_shop(seed, 12)
        shop = pinned_against_its_will(shop, seed) if seed % 3 == 0 else shop
        plan = solve(shop, iterations=20, workers=1).schedule
        builds = build_figures(shop, plan)
        for number, wait in waits(shop, builds, range(1, len(builds) + 1)).items():
            total = math.fsum([*wait.orders.values(), *wait.other.values()])
            assert total == pytest.approx(plan.builds[number - 1].start, abs=1e-6) and IDLE not in wait.other, seed
        assert {own.id: own.late_by for own in late_orders_explained(shop, plan)} == late_orders(shop, plan.builds)


def test_no_plan_has_an_order_less_late_than_is_called_unavoidable():
    proven = 0
    for seed in range(30):
        shop = real_shop(seed, 4)
        for late in late_orders_explained(shop, solve(shop, iterations=0).schedule):
            lines = [line for line in shop.parts if order_of(line) == late.id]
            ends = [min(outcome[1] for outcome in BruteForce(replace(shop, parts=[own])).outcomes()) for own in lines]
            least = [late_by(shop, line, end) for line, end in zip(lines, ends, strict=True)]
            assert late.unavoidable <= max(least) + 1e-6, seed
            proven += late.unavoidable > 0
    assert proven > 10
