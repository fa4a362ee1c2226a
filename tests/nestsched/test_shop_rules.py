"""Lateness by order, one orientation, finishing days, rates by material, attended changeovers and extra shifts."""

from dataclasses import replace

import pytest

from nestsched import InputError, Schedule, check, pareto, solve, solve_exact
from nestsched.exact.bounds import lower_bound
from nestsched.model.fixing import after, scheduled
from tests.support.effort import reaches, searched_until
from tests.support.real_shops import BruteForce, real_shop

SHARES = 4


def cases(request, share, fraction):
    count = int(request.config.getoption("--proof-cases") * fraction)
    return range(share * count // SHARES, (share + 1) * count // SHARES)


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.slow
def test_the_search_matches_brute_force_and_no_bound_lies_above(request, share):
    for seed in cases(request, share, 1):
        shop = real_shop(seed, 3 + seed % 2)
        outcomes = BruteForce(shop).outcomes()
        for at, objective in enumerate(("tardiness", "makespan")):
            best = min(outcome[at] for outcome in outcomes)
            result = searched_until(reaches(objective, best), solve, shop, objective=objective, iterations=(50, 500))
            assert result.schedule.value(objective) == pytest.approx(best, abs=1e-5), (seed, objective)
            assert lower_bound(shop, objective) <= best + 1e-6, (seed, objective)


@pytest.mark.parametrize("share", range(SHARES))
def test_each_exact_method_honours_a_rule_or_refuses_it_by_name(request, share):
    proven = 0
    for seed in cases(request, share, 0.2):
        shop, at = real_shop(seed, 3 + seed % 2), seed % 3 == 0
        objective, best = ("tardiness", "makespan")[at], min(own[at] for own in BruteForce(shop).outcomes())
        for method in ("auto", "lagrangian", "dp", "milp"):
            try:
                result = solve_exact(
                    shop, objective=objective, method=method, warm_start=False, time_limit=1e6, workers=1
                )
            except InputError as error:
                assert method in ("dp", "milp") and "cannot honour" in str(error), (seed, method)
                continue
            assert "is not used" not in result.summary() and result.lower_bound <= best + 1e-6, (seed, method)
            if result.status == "optimal":
                proven += 1
                assert result.schedule.value(objective) == pytest.approx(best, rel=2e-4, abs=1e-5), (seed, method)
            else:
                assert "The bound relaxes" in result.summary(), (seed, method)
    assert proven


@pytest.mark.slow
def test_a_front_matches_brute_force():
    for seed in range(12):
        shop, front = real_shop(seed, 4), []
        for makespan, tardiness in sorted((b, a) for a, b, _ in BruteForce(shop).outcomes()):
            front += [(makespan, tardiness)] * (not front or tardiness < front[-1][1] - 1e-6)
        assert pareto(shop, iterations=8000, workers=1).points == [pytest.approx(own, abs=1e-5) for own in front], seed


def test_the_checker_lets_no_build_start_sooner_than_the_timing_rule_does():
    """The two read the calendar apart, also over a change of the clock."""
    rules = set()
    for seed in range(80):
        shop = real_shop(seed, 6, zoned=seed % 2)
        builds = solve(shop, iterations=5, workers=1).schedule.builds
        for at, build in enumerate(builds):
            for by in (0.01, 0.4, 3):
                sooner = replace(build, start=build.start - by, end=build.end - by)
                verdict = check(shop, Schedule([*builds[:at], sooner, *builds[at + 1 :]]))
                jumps = any(own.machine == build.machine and sooner.start < own.start < build.start for own in builds)
                assert jumps or not verdict, (seed, at, by)
                rules |= {violation.rule for violation in verdict.violations}
    assert rules >= {"changeover", "shifts", "attended time", "holidays"}


def test_what_is_left_after_some_builds_adds_up_with_them():
    for seed in range(80):
        shop = real_shop(seed, 7)
        builds = sorted(solve(shop, iterations=5, workers=1).schedule.builds, key=lambda build: build.start)
        if rest := after(shop, first := builds[: 1 + seed % 3]):
            later = solve(rest, iterations=30, seed=1, workers=1).schedule
            whole = check(shop, Schedule([*first, *later.builds]))
            assert whole, (seed, whole.violations)
            expected = scheduled(shop, first).total_tardiness + later.total_tardiness
            assert whole.total_tardiness == pytest.approx(expected), seed
