"""A build may wait for a reason that the instance does not state, and nothing moves it up unasked."""

import csv
import dataclasses
from pathlib import Path

import pytest

from nestsched import Instance, Pin, check, explain, replan, solve, write_instance, write_schedule
from nestsched.model.fixing import numbered, scheduled
from nestsched.model.timing import waiting_unasked
from tests.support.shops import SHOP_RULES, machine, part, random_shop

QUICK = {"iterations": 200, "workers": 1}


def starts(schedule):
    return {build.parts[0].id: build.start for build in schedule.builds}


def with_a_wait(due):
    """Three builds in a row, of which the second waits five hours."""
    shop = Instance([machine("M")], [part(name, 9, 9, due=due + at) for at, name in enumerate("abc")])
    result = solve(shop, **QUICK)
    first, *others = sorted(result.schedule.builds, key=lambda build: build.start)
    later = [dataclasses.replace(build, start=build.start + 5, end=build.end + 5) for build in others]
    return dataclasses.replace(result, schedule=scheduled(shop, [first, *later]))


@pytest.mark.parametrize("due", [1000, 1])
@pytest.mark.parametrize("freeze", [0, 1000])
def test_a_replan_without_news_keeps_it(due, freeze):
    plan = with_a_wait(due)
    once = replan(plan, now=0, freeze=freeze, **QUICK)
    twice = replan(once, now=0.5, **QUICK)
    assert starts(once.schedule) == pytest.approx(starts(plan.schedule))
    assert starts(twice.schedule) == pytest.approx({name: at - 0.5 for name, at in starts(plan.schedule).items()})


def test_check_plot_and_explain_keep_it(cli):
    plan = with_a_wait(1)
    write_instance(plan.instance, "shop.json")
    write_schedule(plan.schedule, "plan.json")
    assert check(plan.instance, plan.schedule).total_tardiness == plan.total_tardiness
    assert cli("plot", "shop.json", "plan.json", "--out", "o")[0] == 0
    with Path("o/builds.csv").open(encoding="utf-8-sig") as file:
        listed = [
            float(next(cell for name, cell in row.items() if name.startswith("Start"))) for row in csv.DictReader(file)
        ]
    assert listed == pytest.approx(sorted(starts(plan.schedule).values()))
    assert starts(explain(plan, **QUICK).schedule) == starts(plan.schedule)


def test_a_pin_goes_before_it():
    plan = with_a_wait(1000)
    *_, third = sorted(plan.schedule.builds, key=lambda build: build.start)
    pin = Pin([third.parts[0].id], start=third.start - 5)
    later = replan(plan, now=0, pins=[pin], **QUICK)
    assert starts(later.schedule)[third.parts[0].id] == pytest.approx(pin.start)


@pytest.mark.parametrize("seed", range(20))
def test_the_products_own_plans_have_none(seed):
    shop = random_shop(seed, 8, rules=SHOP_RULES)
    assert waiting_unasked(shop, numbered(solve(shop, iterations=20, workers=1).schedule.builds)) == set()
