"""Latest starts, and builds that wait until then."""

import pytest

from nestsched import InputError, Instance, Orientation, Part, check, generate_order_book, quote, replan, solve
from nestsched.drivers.assessing import assessed
from nestsched.model.shipments import lateness
from nestsched.model.timing import pinned_start
from tests.support.floors import MONDAY, piece, printer
from tests.support.risks import risky, small_plans
from tests.support.trials import play, trials

QUICK = {"iterations": 300, "workers": 1}


def small(name, **rules):
    return Part(name, 1, [Orientation("1", 3, 3, 1)], **rules)


def lateness_of(shop, ends):
    late = {}
    for name, end in ends.items():
        line = shop.line_of[name]
        owner = shop.shipment_of[line.id] if shop.lateness == "order" else name
        late[owner] = max(late.get(owner, 0), lateness(line, end))
    return late


def test_starting_at_the_latest_start_makes_nothing_later_and_starting_after_it_does():
    waits = 0
    for shop, plan in small_plans(range(30)):
        was = lateness_of(shop, play(shop, plan.builds))
        for at, build in enumerate(plan.builds):

            def harms(start, at=at, shop=shop, plan=plan, was=was):
                late = lateness_of(shop, play(shop, plan.builds, waits={at: start}))
                return any(late[owner] > by + 1e-6 for owner, by in was.items())

            if build.latest_start is None:
                assert not harms(build.start + 500)
            elif pinned_start(shop, build.parts) is not None:
                assert build.latest_start == pytest.approx(build.start)
            else:
                assert build.latest_start >= build.start and not harms(build.latest_start)
                assert shop.pins or harms(build.latest_start + 1e-3)
                waits += build.latest_start > build.start + 0.1
    assert waits > 15


def test_holding_makes_nothing_later_under_any_rules():
    held = 0
    for shop, plan in small_plans(range(30)):
        found = solve(shop, hold=True, initial=plan, iterations=0, workers=1).schedule
        assert check(shop, found) and found.total_tardiness <= plan.total_tardiness + 1e-6
        held += sum(build.held for build in found.builds)
    assert held > 10


def test_a_plate_with_room_waits_and_a_full_one_does_not():
    parts = [piece("a", quantity=2, due=20, material="A"), small("b", due=50, material="B"), small("c", material="C")]
    shop = Instance([printer(shifts="daily 00:00-10:00")], parts, time_zero=MONDAY.replace(hour=0))
    found = solve(shop, hold=True, **QUICK)
    starts = {build.parts[0].id[0]: (build.start, build.latest_start) for build in found.schedule.builds}
    assert starts["b"] == (48, 48) and starts["a"][0] <= 2 and starts["a"][1] == pytest.approx(10)
    assert "held builds" in found.summary()
    with pytest.raises(InputError, match="neither the makespan"):
        solve(shop, hold=True, objective="makespan")


def test_a_held_build_takes_the_next_order_and_the_setting_lasts_until_it_is_turned_off():
    first = solve(Instance([printer(cost_per_build=100)], [small("a", due=30)]), hold=True, **QUICK)
    assert first.schedule.builds[0].start == pytest.approx(28)
    later = replan(first, now=10, orders=[small("a", due=20), small("b", due=25)], **QUICK)
    assert [build.start for build in later.schedule.builds] == [pytest.approx(17)]
    assert quote(later, [small("c")], **QUICK).schedule.builds[0].start == pytest.approx(17)
    assert replan(later, now=1, hold=False, **QUICK).schedule.builds[0].start == 0
    assert replan(later, now=1, hold=False, freeze=20, **QUICK).schedule.builds[0].start == pytest.approx(16)


@pytest.mark.parametrize("floor", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_holding_keeps_the_safe_dates(floor):
    shop = risky(generate_order_book(14, 2, load=0.25, seed=4, lines=2, floor=floor), 0.1, 0.06)
    plan = solve(shop, **QUICK).schedule
    held = solve(shop, hold=True, initial=plan, iterations=0, workers=1).schedule
    waits = {at: build.start for at, build in enumerate(held.builds) if build.held}
    assert waits and held.makespan > plan.makespan
    for was, own, chance in zip(
        plan.shipments, held.shipments, trials(shop, held.builds, 200, waits=waits)[1], strict=True
    ):
        assert min(own.chance + 0.02, chance + 0.07) >= min(was.chance, 0.9)
    on_paper = assessed(risky(shop, 0), plan)
    assert sum(own.latest_start for own in plan.builds) < sum(own.latest_start for own in on_paper.builds)
