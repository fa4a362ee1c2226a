"""The compiled trials against their plain twin, and against chances that can be worked out by hand."""

import bisect
from dataclasses import replace
from statistics import NormalDist

import pytest

from nestsched import InputError, Instance, Station, generate_order_book, read_schedule, solve, write_schedule
from nestsched.drivers.assessing import aimed_tardiness, assessed
from nestsched.heuristics.stages import goals
from nestsched.heuristics.tables.problem import Problem
from nestsched.heuristics.tables.schedules import to_plan
from nestsched.heuristics.trials.caution import Caution
from nestsched.heuristics.trials.outcomes import Outcomes, as_played
from nestsched.heuristics.trials.tables import PlanTables
from nestsched.heuristics.worker import Worker
from nestsched.model.builds import ends_of
from nestsched.model.fixing import without_mishaps
from nestsched.results.risks import orders_at_risk
from tests.support.floors import MONDAY, piece, printer
from tests.support.risks import risky, small_plans
from tests.support.trials import play, trials


def test_without_mishap_a_trial_is_the_twins_and_no_later_than_the_plan():
    for shop, plan in small_plans(range(40)):
        played = dict(ends_of(as_played(PlanTables(shop, plan.builds))))
        assert played == pytest.approx(play(shop, plan.builds))
        assert all(played[name] <= end + 1e-9 for name, end in ends_of(plan.builds))
        assert shop.has_floor or played == pytest.approx(dict(ends_of(plan.builds)))


@pytest.mark.slow
def test_chances_and_safe_dates_are_those_of_the_twin():
    chances = []
    for seed, (shop, plan) in enumerate(small_plans(range(7))):
        shop = risky(shop, 0.2, 0.15 * (seed % 3))
        stated, (mean, twins, times) = assessed(shop, plan), trials(shop, plan.builds, 700)
        assert stated.expected_tardiness == pytest.approx(mean, rel=0.15, abs=0.3)
        for own, chance, ready in zip(stated.shipments, twins, times, strict=True):
            assert own.chance == pytest.approx(chance, abs=0.06)
            assert bisect.bisect_left(ready, own.safe - 1e-6) < 0.94 * 700
            assert bisect.bisect(ready, own.safe + 1e-6) > 0.86 * 700
        chances += twins
    assert sum(0.1 < own < 0.9 for own in chances) >= 5


def test_the_chance_of_one_build_is_that_of_its_factor_and_its_retries():
    def shipment(due, **risks):
        return solve(Instance([printer(**risks)], [piece("a", 9, due=due)]), iterations=0).schedule.shipments[0]

    sigma = 0.198042  # the root of log(1 + 0.2 ** 2)
    assert shipment(10, time_spread=0.2).chance == pytest.approx(NormalDist().cdf(sigma / 2), abs=0.015)
    assert shipment(10, time_spread=0.2).safe == pytest.approx(12.639, rel=0.01)
    assert [round(shipment(due, failure_rate=0.3).chance, 1) for due in (9, 10, 20, 30)] == [0, 0.7, 0.9, 1]
    assert (shipment(10, failure_rate=0.2).safe, shipment(10, failure_rate=0.2).ready) == (20, 10)


def test_a_running_build_can_still_overrun_and_fail():
    shop = Instance([printer(failure_rate=0.3)], [piece("a", 9, due=5), piece("b", 9, due=50, material="B")])
    running = solve(shop, iterations=50).schedule.builds[0].shifted(-6)
    found = solve(replace(shop, running=[running.bare]), iterations=50).schedule
    assert found.shipments[0].chance == pytest.approx(0.7, abs=0.02) and found.builds[0].latest_start is None


@pytest.mark.parametrize(
    ("risks", "due", "words"),
    [
        ({"failure_rate": 0.2}, 21, "fails, there is no time to print it again"),
        ({"time_spread": 0.1}, 20.2, "only 0.200 h to spare, which an overrun of build"),
        (
            {"time_spread": 0.1, "shifts": "daily 00:00-10:15"},
            30,
            "Build 2 on M is to start Mon 2027-03-01 10:00. "
            "If it is held up past Mon 2027-03-01 10:15, it must wait until Tue",
        ),
    ],
)
def test_an_order_at_risk_has_its_cause(risks, due, words):
    parts = [piece("a", 9, due=15, material="A", weight=100), piece("b", 9, due=due, material="B")]
    found = solve(Instance([printer(**risks)], parts, time_zero=MONDAY.replace(2027, 3, 1, 0)), iterations=50)
    assert words in {own.id: own.cause for own in orders_at_risk(found.instance, found.schedule)}["b"]


def test_stated_figures_are_of_other_draws_and_are_stored(tmp_path):
    found = solve(risky(generate_order_book(12, 2, load=1.5), 0.1, 0.1), iterations=200, workers=1)
    stated, seen = found.schedule.expected_tardiness, aimed_tardiness(found.instance, found.schedule.builds)
    assert stated == pytest.approx(seen, rel=0.2) and stated != seen
    write_schedule(found.schedule, tmp_path / "plan.json")
    again = read_schedule(tmp_path / "plan.json")
    assert (again.shipments, again.expected_tardiness) == (found.schedule.shipments, stated)
    assert [own.latest_start for own in again.builds] == [own.latest_start for own in found.schedule.builds]


def test_the_searchs_quick_twin_has_the_mean_of_the_trials():
    for seed in range(6):
        book = generate_order_book(25, 2, load=1.0, seed=seed, lines=1 + 2 * (seed % 2), shop_rules=seed > 1)
        shop, plan = risky(book, 0.1, 0.1 * (seed % 3)), solve(book, iterations=300, workers=1).schedule
        shop = replace(shop, under_way={shop.machines[0].id: 5.0 * (seed > 3)} if seed > 3 else {})
        caution = Caution.of(shop, plan.builds)
        problem = replace(Problem.of(caution.instance, "2d"), caution=caution, uses_lns=True)
        start = to_plan(problem, plan)
        quick = Worker(problem, [seed]).in_trials(start, goals.least_tardiness(problem, start)).tardiness
        assert quick == pytest.approx(Outcomes(shop, plan.builds).mean_tardiness, rel=0.08)


def test_on_a_floor_an_order_that_is_on_time_gets_room_for_a_second_try():
    """With padded times, both sequences are on time. Only one lets the dear order fail once."""
    parts = [piece("cheap", 10, due=40, material="A"), piece("dear", 10, due=41, material="B", weight=10)]
    shop = Instance([printer(failure_rate=0.2)], parts, stations=[Station("saw", time=1)])
    for seed in range(3):
        assert solve(shop, iterations=300, seed=seed, workers=1).schedule.builds[0].parts[0].id == "dear"


def test_the_search_leaves_room_before_the_end_of_a_shift():
    """On paper, the long build and the urgent one just fit into one day."""
    parts = [piece("long", 8.9, due=10, material="A"), piece("urgent", 1, due=14, material="B", weight=10)]
    shop = Instance([printer(shifts="daily 00:00-10:00", time_spread=0.05)], parts, time_zero=MONDAY.replace(hour=0))
    on_paper, found = (solve(own, iterations=300, workers=1).schedule for own in (without_mishaps(shop), shop))
    assert on_paper.total_tardiness == 0 and found.total_tardiness == pytest.approx(1.9)
    assert found.shipments[1].chance == 1 and assessed(shop, on_paper).shipments[1].chance < 0.65


@pytest.mark.slow
@pytest.mark.parametrize(("floor", "rate"), [(False, 0.0), (False, 0.08), (True, 0.0)])
def test_the_search_beats_a_plan_on_paper_in_the_twins_trials(floor, rate):
    shop = risky(
        generate_order_book(30 + 30 * floor, 3, load=0.7 - 0.1 * floor, seed=5, lines=3, floor=floor), 0.08, rate
    )
    found, on_paper = (solve(own, iterations=4000, workers=1).schedule for own in (shop, without_mishaps(shop)))
    assert trials(shop, found.builds, 60)[0] < 0.8 * trials(shop, on_paper.builds, 60)[0]


def test_where_nothing_is_at_risk_nothing_is_wasted():
    book = generate_order_book(20, 2, seed=3, lines=2)
    book = replace(book, parts=[replace(part, due=5000) for part in book.parts])
    found, on_paper = (solve(own, iterations=1500, workers=1).schedule for own in (risky(book, 0.1, 0.05), book))
    assert found.expected_tardiness == 0 and found.score.hours <= 1.02 * on_paper.score.hours


def test_a_plan_is_never_worse_in_trials_than_the_initial_one():
    shop = risky(generate_order_book(15, 2, load=1.2, seed=1), 0.1, 0.1)
    first = solve(shop, iterations=1000, workers=1).schedule
    again = solve(shop, iterations=20, initial=first, seed=7, workers=1).schedule
    assert aimed_tardiness(shop, again.builds) <= aimed_tardiness(shop, first.builds)


@pytest.mark.parametrize("risks", [{"time_spread": 5}, {"time_spread": -0.1}, {"failure_rate": 1}])
def test_a_share_out_of_range_is_refused(risks):
    with pytest.raises(InputError, match=f"machine 'M': {next(iter(risks))}"):
        printer(**risks)
