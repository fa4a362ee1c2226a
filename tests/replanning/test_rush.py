"""A rush by command and by Python, and the words that go with a change."""

import threading
from datetime import date, datetime

import pytest

from nestsched import InputError, Instance, explain, read_instance, read_schedule, replan, rush, solve, write_instance
from nestsched.model.fixing import after
from nestsched.results.facts import build_figures
from tests.support.shops import machine, part

QUICK = {"iterations": 200, "workers": 1}
LINES = (("a", 3, "A"), ("b", 6, "B"), ("c", 90, "C"), ("d", 99, "C"))
SHOP = Instance(
    [machine()],
    [part(name, 9, 9, due=due, order=order) for name, due, order in LINES],
    time_zero=datetime(2027, 3, 1, 8),
)


def ends(result):
    return {place.id: build.end for build in result.schedule.builds for place in build.parts}


def test_the_whole_order_comes_first_and_a_replan_keeps_it_there():
    rushed = rush(solve(SHOP, **QUICK), "C", **QUICK)
    assert {ends(rushed)[name] for name in "cd"} == {3, 6}
    assert "C is ready Mon 2027-03-01 14:00, and not Mon 2027-03-01 20:00." in rushed.summary()
    assert ends(replan(rushed, now=SHOP.time_zero, **QUICK))["d"] == ends(rushed)["d"]
    first = min("ab", key=ends(rushed).get)
    assert "Pins hold builds" in rush(rushed, first.upper(), **QUICK).notes[0]


def test_by_command(cli):
    write_instance(SHOP, "shop.json")
    cli("solve", "shop.json", "--iterations", 50, "--no-plots", "--out", "plan")
    status, said, _ = cli(
        "rush", "plan", "C", "--by", "2027-03-01 12:00", "--iterations", 99, "--no-plots", "--out", "b"
    )
    assert status == 0 and "No plan was found that has it ready by Mon 2027-03-01 12:00" in said
    assert len(read_instance("b/instance.json").pins) == 2 and read_schedule("b/schedule.json").total_tardiness > 0
    assert "this plan has no order 'c'; is it 'C'?" in cli("rush", "plan", "c")[2]


def test_a_day_to_be_ready_by_ends_at_midnight():
    plan = solve(SHOP, **QUICK)
    assert "already" in rush(plan, "C", by=date(2027, 3, 1), **QUICK).notes[0]
    with pytest.raises(InputError, match="the date to be ready by"):
        rush(plan, "C", by="soon")


def test_late_by_is_the_time_between_the_dates_beside_it():
    """Built on Friday at 11:00, and finished a working day later, on Monday."""
    shop = Instance([machine()], [part("a", due=2, finishing_days=1)], time_zero=datetime(2027, 3, 5, 8))
    plan = solve(shop, **QUICK)
    assert build_figures(shop, plan.schedule)[0].parts[0].late_by == 73 > plan.total_tardiness
    assert explain(plan, iterations=0).late[0].late_by == 73


def test_the_rest_of_a_late_order_keeps_its_name_and_its_shipments():
    parts = [part(name, 2, 2, due=due, order="A", quantity=2) for name, due in (("a", 1), ("b", 2))]
    shop = Instance([machine()], parts, lateness="order")
    (build,) = solve(shop, objective="makespan", **QUICK).schedule.builds
    begun = type(build)(build.machine, 0, build.end, [own for own in build.parts if own.id.endswith("#1")])
    rest = after(shop, [begun])
    assert {own.order for own in rest.parts} == {"A"} and len(rest.shipments) == 2


def test_remedies_that_were_stopped_do_not_say_that_nothing_helps():
    (stop := threading.Event()).set()
    found = explain(rush(solve(SHOP, **QUICK), "C", **QUICK), order="A", stop=stop, **QUICK)
    assert "It was stopped" in found.summary() and "No change" not in found.summary()
