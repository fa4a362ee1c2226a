"""Proofs against brute force, on every path that a proof can take. `--proof-cases 2000` runs more of them."""

import dataclasses
import random
from collections import Counter
from pathlib import Path

import pytest

from nestsched import check, read_instance, read_schedule, solve, solve_exact
from nestsched.exact.lagrangian import prover
from nestsched.exact.lagrangian.caps import settle
from nestsched.exact.task import Clock, Task
from nestsched.model.timing import timed_schedule
from tests.support.hard_shops import KINDS
from tests.support.oracles import least
from tests.support.proofs import one_by_one, steer

FAULTS = Path(__file__).with_name("faults")
PATHS = ("as it is", "branching", "starved", "poor start", "no start")
SHARES = 4


def proof_of(shop, objective, packing, path, draw):
    """The value and the bound."""
    known = one_by_one(shop)
    if path == "no start" and objective == "tardiness" and packing == "2d" and known.total_tardiness:
        # As under a cap of a front: the known schedule gives only the scale.
        task = Task(shop, objective, packing, Clock())
        settle(prover.Prover(task, known, upper=1.01 * known.total_tardiness + 1), task.clock)
        assert check(shop, task.best)
        return task.value, task.bound
    initial = known if path == "poor start" or (path != "no start" and draw.random() < 0.5) else None
    result = solve_exact(
        shop,
        objective=objective,
        packing=packing,
        method="auto" if path == "no start" else "lagrangian",
        initial=initial,
        warm_start=False,
        time_limit=1e6,
        workers=1,
    )
    assert "is not used" not in result.summary()
    return result.schedule.value(objective), result.lower_bound


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.slow
def test_every_path_of_a_proof_agrees_with_brute_force(request, share):
    seen, count = Counter(), request.config.getoption("--proof-cases")
    for seed in range(share * count // SHARES, (share + 1) * count // SHARES):
        draw, kind, path = random.Random(seed), KINDS[seed % len(KINDS)], PATHS[seed // len(KINDS) % len(PATHS)]
        shop, objective = kind(seed), draw.choice(["tardiness", "tardiness", "makespan"])
        packing = draw.choice(["2d", "2d", "area"])
        with pytest.MonkeyPatch.context() as patch:
            steer(patch, path, seen)
            value, bound = proof_of(shop, objective, packing, path, draw)
        best, case = least(shop, objective, packing), (seed, kind.__name__, path, objective, packing)
        assert bound <= best * (1 + 1e-8) + 1e-7, case
        assert (value, bound) == pytest.approx((best, best), rel=2e-4, abs=1e-7), case
    assert seen.keys() >= {"listed", "over budget", "last resort", "split when"}, seen


def test_an_undated_part_takes_the_changeover_while_the_machine_waits():
    shop, initial = (
        read_instance(FAULTS / "idle_changeover.json"),
        read_schedule(FAULTS / "idle_changeover_initial.json"),
    )
    result = solve_exact(shop, initial=initial, warm_start=False)
    assert (result.status, result.total_tardiness) == ("optimal", 1)


def test_with_too_many_such_parts_to_list_the_bound_knows_no_changeover():
    shop, initial = (
        read_instance(FAULTS / "idle_changeover.json"),
        read_schedule(FAULTS / "idle_changeover_initial.json"),
    )
    more = [dataclasses.replace(shop.parts[1], id=f"stock {n}") for n in range(70)]
    shop = dataclasses.replace(shop, parts=[*shop.parts, *more])
    later = [("M", [dataclasses.replace(initial.builds[0].parts[0], id=own.id)]) for own in more]
    initial = timed_schedule(shop, [("M", initial.builds[0].parts), *later])
    result = solve_exact(shop, initial=initial, warm_start=False, time_limit=1e6)
    assert (result.status, result.total_tardiness, result.lower_bound) == ("feasible", 6, pytest.approx(1, abs=0.01))


@pytest.mark.slow
def test_a_branch_that_cannot_be_split_is_listed_by_true_profit(monkeypatch):
    """Soft ones made every cap above the better schedule look too tight."""
    shop, better = read_instance(FAULTS / "twin_machines.json"), read_schedule(FAULTS / "twin_machines_better.json")
    steer(monkeypatch, "starved", seen := Counter())
    task, known = Task(shop, "tardiness", "2d", Clock()), solve(shop, objective="makespan", iterations=0, workers=1)
    settle(prover.Prover(task, known.schedule, cap=48.3), task.clock)
    assert seen["last resort"] and task.bound == 0 and task.best.makespan == pytest.approx(check(shop, better).makespan)


@pytest.mark.parametrize(
    ("name", "best"), [("spring_shift_closes", 162), ("spring_shift_opens", 3), ("autumn_shift_closes", 4.1)]
)
def test_a_shifts_edge_in_the_hour_that_is_skipped_or_repeated(name, best):
    shop = read_instance(FAULTS / f"{name}.json")
    for result in (solve(shop), solve_exact(shop), solve_exact(shop, method="lagrangian", warm_start=False)):
        assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(best))
