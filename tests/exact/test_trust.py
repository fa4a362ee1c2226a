"""What a solver says is used only where it means something, and no solver outlives its call."""

import dataclasses
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from nestsched import generate, read_instance, solve, solve_exact
from nestsched.drivers.proving import early_proof, proof
from nestsched.exact.milp.backends import Backend
from tests.support.oracles import optimum
from tests.support.shops import plain_shop, random_shop


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize(("number", "best"), [(1, 1.40), (2, 21.88)])
def test_one_heavy_weight_gives_no_false_optimum(solver, number, best, warm_start):
    shop = read_instance(Path(__file__).with_name(f"heavy_weight_{number}.json"))
    result = solve_exact(shop, method="milp", solver=solver, warm_start=warm_start, workers=1)
    assert (result.status, round(result.total_tardiness, 2)) == ("optimal", best)


def test_weights_far_apart_never_lift_the_bound_above_the_optimum(solver):
    proofs = 0
    for seed in range(40):
        shop = random_shop(seed, 4)
        weights = [(1, 1e12, 1e-6, 1e6, 1)[(seed + n * n) % 5] for n in range(4)]
        parts = [dataclasses.replace(p, weight=weight) for p, weight in zip(shop.parts, weights, strict=True)]
        shop = dataclasses.replace(shop, parts=parts)
        result = solve_exact(shop, method="milp", solver=solver, warm_start=False, workers=1)
        assert result.lower_bound <= optimum(shop, "tardiness")[0] * (1 + 1e-6) + 1e-8, seed
        proofs += result.status == "optimal"
    assert proofs > 30


@pytest.mark.slow
def test_a_bound_above_a_valid_schedule_is_dropped_and_the_plan_kept(monkeypatch):
    real = Backend._by_either
    monkeypatch.setattr(Backend, "_by_either", lambda *given: dataclasses.replace(real(*given), bound=1e6))
    result = solve_exact(generate(6, tf=0.8), method="milp", solver="highs")
    assert result.status == "feasible" and "bound is not used, because a valid schedule" in result.summary()
    monkeypatch.setattr(proof, "_run", lambda task, *_: task.raise_bound(1e9) or "it")
    assert "that it gave is not used" in solve_exact(generate(6, tf=0.8)).summary()


def test_a_solver_that_is_stopped_before_it_begins_has_ended_on_return(monkeypatch, solver):
    real = Backend._wait

    def stopped_at_once(backend, work, cancel):
        backend._task.clock.stop.set()
        late = threading.Event()
        real(backend, lambda: late.wait() and work(), lambda: (cancel(), late.set()))

    monkeypatch.setattr(Backend, "_wait", stopped_at_once)
    threads = threading.active_count()
    result = solve_exact(generate(7, tf=0.8), method="nspm", solver=solver, time_limit=1e6)
    assert (result.status, threading.active_count()) == ("feasible", threads)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_a_small_proof_needs_little_memory():
    code = (
        "import resource, nestsched; shop = nestsched.generate(4, tf=0.8);"
        "nestsched.solve(shop, iterations=1, workers=1);"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 13 * 10**8,) * 2);"
        "print(nestsched.pareto(shop, exact=True, workers=1).exact)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "True\n"


def test_solve_proves_a_small_instance_and_does_not_use_its_time():
    shop = plain_shop(3, 5)
    result = solve(shop, time_limit=1e6, workers=1)
    assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(optimum(shop, "tardiness")[0]))
    larger = generate(early_proof.DP_PARTS + 1, tf=0.7)
    assert solve(larger, time_limit=1e6, workers=1).status == "optimal"


def test_solve_keeps_a_weak_bound_to_itself_and_says_how_to_get_a_good_one():
    summary = solve(generate(80, tf=0.5), iterations=300, workers=1).summary()
    assert "gap" not in summary and "nestsched exact" in summary
    assert "gap" in solve(generate(80), objective="makespan", iterations=3000, workers=1).summary()
