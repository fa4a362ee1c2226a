"""Each entry of the exact methods' table of rules, against brute force."""

import dataclasses
from pathlib import Path

import highspy
import pytest

from nestsched import InputError, Station, check, read_instance, read_schedule, solve, solve_exact
from nestsched.exact import rules
from nestsched.exact.bounds import lower_bound
from nestsched.exact.columns.generation import generate
from nestsched.exact.columns.shop import Shop
from nestsched.exact.exhaustive import search as exhaustive
from nestsched.exact.relaxing import relaxed
from nestsched.exact.task import Clock
from tests.support.late_shops import late_shop, shop_with
from tests.support.real_shops import BruteForce

FAULTS = Path(__file__).with_name("faults")
FLOOR_RULES = ("operators", "stations")
COLD = {"warm_start": False, "time_limit": 1e6, "workers": 1, "solver": "highs"}


def optima(shop):
    outcomes = BruteForce(shop).outcomes()
    return {"tardiness": min(own[0] for own in outcomes), "makespan": min(own[1] for own in outcomes)}


def test_every_optional_field_of_the_model_has_one_entry():
    entries = [*rules.TABLE, *rules.LABELS, *rules.COVERED]
    assert len(entries) == len(set(entries))
    assert {field.name for _, field in rules.optional_fields()} == set(entries)


def test_a_rule_without_an_entry_is_refused_and_gets_no_bound(monkeypatch):
    shop = shop_with("release", 0)
    assert lower_bound(shop, "makespan") > 7
    monkeypatch.delitem(rules.TABLE, "release")
    for method in ("auto", "dp", "milp", "lagrangian"):
        with pytest.raises(InputError, match=r"part 'p0': the method \w+ cannot honour release"):
            solve_exact(shop, method=method)
    result = solve(shop, objective="makespan", iterations=200, workers=1)
    assert (result.status, result.lower_bound) == ("feasible", 0)


def run(shop, method, objective):
    """The bound, and the value of the schedule if there is one."""
    if method == "quick":
        return lower_bound(relaxed(shop, "2d")[0], objective), None
    if method == "exhaustive":
        search = exhaustive.Exhaustive(shop, "2d", Clock(), [], objective)
        assert search.run() and check(shop, search.schedules[-1])
        return search.bound(objective), search.schedules[-1].value(objective)
    result = solve_exact(shop, method=method, objective=objective, **COLD)
    assert "is not used" not in result.summary()
    return result.lower_bound, result.schedule.value(objective)


# The floor has a brute force of its own, in `tests/floor`.
@pytest.mark.parametrize("rule", [rule for rule in rules.TABLE if rule not in FLOOR_RULES])
@pytest.mark.slow
def test_each_method_treats_the_rule_as_the_table_says(rule):
    for seed, objective in enumerate(("tardiness", "makespan")):
        shop = shop_with(rule, seed)
        assert rules.first_use(shop, "tardiness", rule.__eq__)
        # The oracle knows only plain plates. All three parts fit the round one, and the zone lies beyond 10 x 10.
        side = 28 if rule == "diameter" else 10
        plain = dataclasses.replace(shop.machines[0], diameter=None, keep_out=(), length=side, width=side)
        twin = (
            shop if shop.machines[0].plate.is_plain else dataclasses.replace(shop, machines=[plain, shop.machines[1]])
        )
        best = optima(twin)[objective]
        for method in rules.METHODS:
            treatment, case = rules.treatment(rule, method), (method, objective)
            if case == ("columns", "tardiness") or (
                (rule, objective) == ("lateness", "makespan") and method != "columns"
            ):
                continue
            if treatment == rules.REFUSED and method == "exhaustive":
                assert not exhaustive.takes(shop)
            elif treatment == rules.REFUSED:
                with pytest.raises(InputError, match="cannot honour"):
                    run(shop, method, objective)
            else:
                bound, value = run(shop, method, objective)
                assert bound <= best * (1 + 1e-6) + 1e-7 and (value is None or value >= best - 1e-6), case
                if treatment == rules.KEPT:
                    assert (bound, value) == pytest.approx((best, best), rel=2e-4, abs=1e-6), case


@pytest.mark.parametrize(("name", "best"), [("changeover_before_first_start", 66.4), ("changeover_in_downtime", 1.5)])
def test_a_changeover_may_be_done_before_the_first_build_can_start(name, best):
    shop = read_instance(FAULTS / f"{name}.json")
    assert check(shop, read_schedule(FAULTS / f"{name}_better.json")).total_tardiness == pytest.approx(best)
    result = solve_exact(shop, **COLD)
    assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("share", range(4))
@pytest.mark.slow
def test_shops_whose_machines_start_late_agree_with_brute_force(request, share):
    for seed in range(share, request.config.getoption("--proof-cases"), 4):
        shop, objective = late_shop(seed), "makespan" if seed % 5 == 0 else "tardiness"
        best = optima(shop)[objective]
        assert run(shop, "auto", objective) == pytest.approx((best, best), rel=2e-4, abs=1e-6), seed


def test_a_caller_may_use_highs_with_other_threads_before_and_after():
    def own_model():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 3)
        solver.addCol(1.0, 0.0, 1.0, 0, [], [])
        return solver.run()

    shop = shop_with("quantity", 0)
    # Another test may have run HiGHS on this thread.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert own_model() == highspy.HighsStatus.kOk
        assert generate(Shop(shop, shop.copies, "area", 100), 0.0, 100.0, lambda _: False).bound > 0
        assert own_model() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("floor", [{"operators": 1}, {"stations": [Station("oven", time=5)]}], ids=FLOOR_RULES)
def test_a_method_that_cannot_honour_the_floor_says_so(floor):
    shop, (rule,) = dataclasses.replace(shop_with("release", 0), **floor), floor
    refusing = [method for method in rules.METHODS if rules.treatment(rule, method) == rules.REFUSED]
    assert "exhaustive" in refusing and not exhaustive.takes(shop)
    for method in set(refusing) - {"exhaustive"}:
        with pytest.raises(InputError, match=f"cannot honour {rule}"):
            run(shop, method, "makespan")
