"""The timing rule, the checker and a naive version each read the calendar in their own way."""

import dataclasses
import json
import random
from datetime import datetime

import pytest

from nestsched import Build, InputError, Instance, Placement, Schedule, check, read_instance
from nestsched.model.timing import earliest_start, timed_schedule
from tests.support.hard_shops import calendar_at_a_clock_change
from tests.support.oracles import first_start
from tests.support.shops import SHOP_RULES, machine, part, random_shop

FRIDAY = datetime(2027, 3, 26, 8)
CALENDAR_RULES = {"shifts", "attended time", "holidays", "downtime"}


def broken(shop, *builds):
    made = [Build("M", start, end, [Placement(name, "1", False, 0, 0)]) for name, start, end in builds]
    return {violation.rule for violation in check(shop, Schedule(made)).violations}


def test_all_three_agree_on_when_a_build_may_start():
    draw = random.Random(1)
    for seed in range(150):
        shop = random_shop(seed, 1, 1, SHOP_RULES[: len(SHOP_RULES) - seed % 2])
        printer = dataclasses.replace(shop.machines[0], id="M", available_from=0, materials=None)
        shop = dataclasses.replace(shop, machines=[printer], parts=[part("a", 2, 2)])
        for _ in range(12):
            ready, duration = draw.randrange(1, 800) / 4, draw.choice([0.25, 3, 30])
            start = earliest_start(shop, printer, ready, duration)
            assert start == pytest.approx(first_start(shop, printer, ready, duration)), seed
            assert not broken(shop, ("a", start, start + duration)) & CALENDAR_RULES, seed
            assert bool(broken(shop, ("a", ready, ready + duration)) & CALENDAR_RULES) == (start > ready), seed


@pytest.mark.parametrize(("zone", "monday"), [(None, 71), ("Europe/Berlin", 70), ("America/New_York", 71)])
def test_a_shift_after_the_clocks_go_forward_begins_an_hour_sooner(zone, monday):
    shop = Instance([machine(shifts="Mon-Fri 07:00-18:00")], [part("a")], time_zero=FRIDAY, time_zone=zone)
    assert earliest_start(shop, shop.machines[0], 11) == monday


def test_shifts_that_touch_are_one_for_the_attended_time():
    shop = Instance([machine(shifts="Fri 06:00-14:00, 14:00-22:00", attended_time=3)], [part("a")], time_zero=FRIDAY)
    assert [earliest_start(shop, shop.machines[0], time) for time in (5, 11, 11.5)] == [5, 11, 166]
    assert broken(shop, ("a", 5, 8)) == set() and broken(shop, ("a", 11.5, 14.5)) == {"attended time"}


def test_changeovers_and_finishing_time():
    parts = [
        part("a", material="x"),
        part("b"),
        part("c", material="x"),
        part("d", material="y", due=20, finishing_time=2),
    ]
    shop = Instance([machine(changeover_time=4, loaded_material="y")], parts)
    plan = timed_schedule(shop, [("M", [Placement(name, "1", False, 0, 0)]) for name in "abcd"])
    assert ([build.end for build in plan.builds], plan.total_tardiness, plan.makespan) == ([7, 10, 13, 20], 2, 20)
    assert check(shop, plan) and broken(shop, ("a", 0, 3), ("b", 7, 10), ("c", 10, 13), ("d", 13, 20)) == {"duration"}


def test_a_part_keeps_to_its_machines():
    assert broken(Instance([machine(), machine("N")], [part("a", machines=["N"])]), ("a", 0, 3)) == {"allowed machines"}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"holidays": ["26.3."]}, "must look like '2027-03-26'"),
        ({"downtime": [[5, 5]]}, "must end after"),
        ({"shifts": "Mon 7-9", "attended_time": 3}, "no shift is as long as its attended time"),
        ({"shifts": "daily 7-9", "holidays": ["2099-01-01"]}, "too far off"),
    ],
)
def test_an_impossible_calendar_is_refused(rules, message):
    with pytest.raises(InputError, match=f"machine 'M'.*{message}"):
        Instance([machine(**rules)], [part("a")], time_zero=FRIDAY)


def test_the_copies_of_a_line_follow_the_holidays_of_each_instance_that_has_it():
    line = part("a", quantity=2, due=72, finishing_days=1)
    shop = Instance([machine("M")], [line], time_zero=datetime(2027, 6, 7))
    assert [copy.latest_end for copy in shop.copies] == [48, 48]
    closed = dataclasses.replace(shop, machines=[machine("M", holidays=["2027-06-09"])])
    assert [copy.latest_end for copy in closed.copies] == [24, 24]


def test_holidays_are_given_once_for_the_whole_shop(cli, tmp_path):
    cli("template", "shop.xlsx")
    shop = read_instance("shop.xlsx", now="2027-06-07T08:00", holidays=["2027-07-01"])
    printer, cover = shop.machines[0], shop.parts[1]
    assert printer.holidays == ("2027-07-01", "2027-12-24", "2027-12-25", "2027-12-26")
    assert (printer.downtime, printer.changeover_time, printer.attended_time) == (((72, 76),), 4, 2)
    assert (printer.loaded_material, cover.machines, cover.finishing_time) == ("316L", ("example printer",), 8)
    document = json.loads(cli("convert", "shop.xlsx", "--now", "2027-06-07T08:00")[1]) | {"holidays": ["2027-07-01"]}
    (tmp_path / "shop.json").write_text(json.dumps(document))
    assert read_instance("shop.json") == shop


@pytest.mark.slow
def test_all_three_agree_around_a_change_of_the_clock():
    draw = random.Random(2)
    for case in range(120):
        rules, clock = calendar_at_a_clock_change(draw)
        shop = Instance([machine(**rules)], [part("a")], **clock)
        for ready in (eighth / 8 for eighth in range(64)):
            start = earliest_start(shop, shop.machines[0], ready, 3)
            assert start == pytest.approx(first_start(shop, shop.machines[0], ready, 3)), (case, ready)
            assert not broken(shop, ("a", start, start + 3)), (case, ready)
            assert bool(broken(shop, ("a", ready, ready + 3))) == (start > ready), (case, ready)


@pytest.mark.parametrize("shifts", ["Mon-Sun 00:00-23:59", "daily 06:00-13:59, 14:00-05:59"])
def test_shifts_that_are_a_minute_apart_touch(shifts):
    shop = Instance([machine(shifts=shifts, attended_time=2)], [part("a")], time_zero=FRIDAY)
    for ready in (5, 15, 15.99, 21, 63.5):
        assert earliest_start(shop, shop.machines[0], ready) == ready and not broken(shop, ("a", ready, ready + 3))
