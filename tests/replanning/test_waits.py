"""A build may wait for a reason that the instance does not state, and nothing moves it up unasked."""

import csv
import dataclasses
from pathlib import Path

import pytest

from nestsched import Instance, Pin, check, explain, quote, read_schedule, replan, solve, write_instance, write_schedule
from nestsched.model.changeovers import changeovers_of
from nestsched.model.fixing import scheduled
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
    assert list(waiting_unasked(shop, solve(shop, iterations=20, workers=1).schedule.builds)) == []


def with_a_changeover():
    """The powder changes from 3 to 5."""
    parts = [part("a", 9, 9, material="Al", due=3), part("b", 9, 9, material="Ti", due=99)]
    return solve(Instance([machine("M", changeover_time=2, attended_changeover=True)], parts), **QUICK)


def test_a_changeover_has_its_start_in_the_file_and_may_not_be_cut_short(tmp_path):
    plan = with_a_changeover()
    write_schedule(plan.schedule, tmp_path / "plan.json")
    first, second = read_schedule(tmp_path / "plan.json").builds
    assert (first.changeover_start, second.changeover_start, second.start) == (None, 3, 5)
    rushed = scheduled(plan.instance, [first, dataclasses.replace(second, changeover_start=4)])
    assert [fault.rule for fault in check(plan.instance, rushed).violations] == ["changeover"]


@pytest.mark.parametrize(("now", "loaded"), [(0, None), (6, "Al"), (8, "Ti")])
def test_a_changeover_that_waits_is_shown_and_replanned_at_its_own_time(now, loaded):
    plan = with_a_changeover()
    first, second = plan.schedule.builds
    plan = dataclasses.replace(plan, schedule=scheduled(plan.instance, [first, second.shifted(4)]))
    assert changeovers_of(plan.instance, plan.schedule.builds)[1].spans == [(7, 9)]
    later = replan(plan, now=now, **QUICK)
    last = later.schedule.builds[-1]
    assert (later.instance.machines[0].loaded_material, last.start) == (loaded, 9 - now)
    assert last.changeover_start == (7 - now if now < 7 else None)


def test_a_quote_keeps_it():
    plan = with_a_wait(1000)
    offer = quote(plan, [part("new", 9, 9)], now=0, freeze=1000, **QUICK)
    assert starts(offer.schedule).items() >= starts(plan.schedule).items()
