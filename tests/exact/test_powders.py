"""The Lagrangian bound with changeovers, against brute force."""

import itertools
import math
import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from nestsched import Instance
from nestsched.exact.lagrangian import prover
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation
from nestsched.exact.lagrangian.shop import Shop, can_be_late
from nestsched.exact.task import Clock, Task
from nestsched.model.shipments import relaxed
from tests.exact.test_lagrangian import Countdown
from tests.support.hard_shops import idle_changeovers
from tests.support.oracles import optimum
from tests.support.proofs import one_by_one
from tests.support.real_shops import BruteForce, real_shop
from tests.support.shops import machine, part


def changing_shop(seed):
    """Any rules, with changeovers between two materials, and its optimum."""
    if seed % 4 == 0:
        return (shop := idle_changeovers(seed)), optimum(shop, "tardiness", "2d")[0]
    draw, shop = random.Random(seed), real_shop(seed, 4)
    rules = {"materials": None, "attended_changeover": seed % 4 == 1}
    machines = [
        replace(
            own,
            changeover_time=draw.choice([1.5, 4, 6.25]),
            setup_time=own.setup_time + 1,
            loaded_material=draw.choice([None, "steel", "gold"]),
            **rules,
        )
        for own in shop.machines
    ]
    parts = [replace(own, material=("steel", "titanium")[at % 2]) for at, own in enumerate(shop.parts)]
    shop = replace(shop, machines=machines, parts=parts)
    return shop, min(own[0] for own in BruteForce(shop).outcomes())


def settled(shop, best, ticks, for_proof=False):
    own = Shop.of(relaxed(shop), one_by_one(shop), best, Clock(), for_proof=for_proof)
    continuation = Continuation(own, lambda _: False)
    continuation.relaxation = relaxation = Relaxation(own, Grid.covering(shop, own.horizon, ticks, False))
    nothing = np.zeros((relaxation.class_count, relaxation.grid.count))
    continuation.multipliers = Multipliers(0 * relaxation.quantity, nothing, nothing[None])
    for _ in range(3):
        continuation._settle(math.inf, 0.2)
        continuation.smoothing /= 6
    return continuation


@pytest.mark.slow
def test_it_presses_against_the_optimum_and_never_passes_it(request):
    gains = 0
    for seed in range(cases := request.config.getoption("--proof-cases") // 4):
        shop, best = changing_shop(seed)
        if best > 0 and any(map(can_be_late, shop.parts)):
            ticks = (60, 150, 400)[seed % 3]
            bound = settled(shop, best, ticks).bound
            assert bound <= best * (1 + 1e-8) + 1e-7, seed
            gains += gains <= cases / 10 and bound > settled(shop, best, ticks, for_proof=True).bound + 0.05 * best
    assert gains > cases / 10


def test_it_holds_whenever_it_is_stopped(request, monkeypatch):
    monkeypatch.setattr(prover, "can_prove", lambda *_: False)
    for seed in range(request.config.getoption("--proof-cases") // 8):
        shop, best = changing_shop(seed)
        clock = Clock(stop=Countdown(int(2 ** random.Random(seed).uniform(4, 11))))
        task = Task(shop, "tardiness", "2d", clock, one_by_one(shop), parameters=Parameters(last_stage=2))
        prover.Prover(task, task.best).climb(math.inf)
        assert task.bound <= best * (1 + 1e-8) + 1e-7, seed


@pytest.mark.parametrize(
    ("loaded", "materials", "best"), [(None, ["gold"], 2), ("steel", ["steel", "gold"], 2 + 8), ("steel", ["gold"], 6)]
)
def test_a_change_of_powder_delays_what_follows(loaded, materials, best):
    times = {"setup_time": 2, "time_per_volume": 0, "time_per_height": 0, "changeover_time": 4}
    printer = replace(machine("M"), loaded_material=loaded, **times)
    shop = Instance([printer], [part(name, 2, 2, 1, due=0, material=name) for name in materials])
    assert settled(shop, best, 100).bound == pytest.approx(best, rel=0.03)


@pytest.mark.parametrize("ticks", [40, 100])
def test_every_rounding_of_a_changeover_in_a_shift_is_on_the_grid(ticks):
    printer = replace(machine("M"), setup_time=5, changeover_time=5.5, shifts="daily 08:00-10:00")
    parts = [part(name, 2, 2, 1, due=0, material=name) for name in ("steel", "gold")]
    shop = Instance([printer], parts, time_zero=datetime(2027, 3, 1, 8))
    grid = Grid.covering(shop, 72, ticks, False)
    (subproblem,) = Relaxation(Shop.of(shop, one_by_one(shop), 99, Clock(), for_proof=False), grid).subproblems
    for start, offset in itertools.product(np.linspace(24, 26, 9), np.linspace(0.01, 0.99, 9)):
        first, begin = (int(grid.position(time) + offset) for time in (start, start + 5.5))
        assert subproblem.powders.begins["may_start"][begin] and subproblem.powders.loaded["changes"][begin] >= first


def test_its_slopes_are_those_of_the_smoothed_bound():
    shop, best = changing_shop(2)
    continuation, draw = settled(shop, best, 150), np.random.default_rng(0)
    relaxation, own, smoothing = continuation.relaxation, continuation.multipliers, 0.5
    assert any(subproblem.powders for subproblem in relaxation.subproblems)
    slopes = relaxation.smoothed_bound(own, smoothing)[1]
    lines, time = 1e-6 * draw.random(own.lines.shape), 1e-7 * draw.random(own.time.shape)
    low, high = (
        relaxation.smoothed_bound(Multipliers(own.lines + sign * lines, own.time + sign * time, own.plate), smoothing)[
            0
        ]
        for sign in (0, 1)
    )
    assert high - low == pytest.approx(slopes.lines @ lines + (slopes.time * time).sum(), rel=1e-2)
