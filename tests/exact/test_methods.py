import pytest

from nestsched import InputError, Instance, NoScheduleError, generate, read_instance, solve, solve_exact
from nestsched.exact import bounds
from nestsched.exact.bounds import lower_bound
from nestsched.exact.milp import backends
from nestsched.exact.milp.backends import Backend
from nestsched.exact.milp.master import Master
from nestsched.exact.milp.paper import PaperModel
from nestsched.exact.plates import Nester, Nesting
from nestsched.exact.rules import KEPT, treatment
from nestsched.exact.task import Clock, Task
from tests.support.oracles import optimum
from tests.support.shops import SHOP_RULES, machine, part, plain_shop, random_shop

OBJECTIVES = ("tardiness", "makespan")
MILP_RULES = tuple(rule for rule in SHOP_RULES if treatment(rule, "milp") == KEPT)
DP_RULES = tuple(rule for rule in SHOP_RULES if rule != "changeover_time")


def tiny_cases(request, times, rules):
    for seed in range(int(times * request.config.getoption("--proof-cases"))):
        shop = random_shop(seed, 2 + seed % 4, rules=rules if seed % 2 else (), scale=(1, 1, 0.1, 25.4)[seed // 2 % 4])
        yield seed, shop, OBJECTIVES[seed // 4 % 2], "area" if seed % 7 == 0 else "2d"


def assert_proves_the_optimum(seed, shop, objective, packing, **settings):
    """A third of the cases start from nothing, a third from a poor schedule, and a third from a good one."""
    initial = (
        solve(shop, objective=objective, packing=packing, iterations=0, workers=1).schedule if seed % 3 == 1 else None
    )
    result = solve_exact(
        shop, objective=objective, packing=packing, workers=1, warm_start=seed % 3 == 2, initial=initial, **settings
    )
    best = optimum(shop, objective, packing)[0]
    assert result.status == "optimal", seed
    assert result.schedule.value(objective) == pytest.approx(best, rel=1e-4, abs=1e-7), seed
    assert result.lower_bound <= best + 1e-6, seed


@pytest.mark.slow
def test_the_dynamic_programme_agrees_with_brute_force(request):
    for case in tiny_cases(request, 1.2, DP_RULES):
        assert_proves_the_optimum(*case, method="dp")


@pytest.mark.slow
def test_the_strong_milp_agrees_with_brute_force(request, solver):
    for case in tiny_cases(request, 0.8, MILP_RULES):
        assert_proves_the_optimum(*case, method="milp", solver=solver)


@pytest.mark.parametrize(("method", "packing"), [("nspm", "2d"), ("nspm-1d", "area")])
def test_the_papers_models_agree_with_brute_force(solver, method, packing):
    for seed in range(18):
        shop = plain_shop(seed, 3 + seed % 2, every_part_fits=packing == "area")
        assert_proves_the_optimum(seed, shop, OBJECTIVES[seed % 2], packing, method=method, solver=solver)


@pytest.mark.parametrize("table_limit", [bounds.MAX_TABLE, 1])
@pytest.mark.slow
def test_no_quick_bound_exceeds_the_optimum(request, monkeypatch, table_limit):
    monkeypatch.setattr(bounds, "MAX_TABLE", table_limit)
    ratios = []
    for seed, shop, objective, _ in tiny_cases(request, 2, SHOP_RULES):
        bound, best = lower_bound(shop, objective), optimum(shop, objective, "area")[0]
        assert bound <= best + 1e-7, seed
        ratios += [bound / best] if best else []
    assert sum(ratios) / len(ratios) > 0.5


@pytest.mark.parametrize(("objective", "least_ratio"), [("makespan", 0.8), ("tardiness", 0.2)])
def test_the_quick_bounds_say_something_at_size(objective, least_ratio):
    shop = generate(400, 4, tf=0.8, rdd=0.3)
    value = solve(shop, objective=objective, iterations=8000, workers=1).schedule.value(objective)
    assert least_ratio * value < lower_bound(shop, objective) < value


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "formulate", [Master, lambda task: PaperModel(task, True), lambda task: PaperModel(task, False)]
)
def test_the_solver_accepts_the_searchs_schedule_as_its_start(monkeypatch, solver, formulate, objective):
    agrees, verdicts = backends._agrees, []

    def stop_at_the_first_solution(values, start):
        verdicts.append(agrees(values, start))
        task.clock.stop.set()
        return verdicts[-1]

    monkeypatch.setattr(backends, "_agrees", stop_at_the_first_solution)
    for seed in range(4):
        shop = plain_shop(seed, 5)
        task = Task(shop, objective, "2d", Clock(), solve(shop, objective=objective, iterations=0, workers=1).schedule)
        formulation = formulate(task)
        assert Backend(task, solver, 0, 1).solve(formulation.model, formulation.start(task.best), 1.0).start_accepted


def test_nspm_1d_names_a_build_that_cannot_be_nested(solver):
    shop = Instance([machine()], [part("a", 6, 6), part("b", 6, 6)])
    with pytest.raises(
        NoScheduleError, match=r"of 4\.0000, but build 1 on machine 'M' \(parts 'a', 'b'\) cannot be nested"
    ):
        solve_exact(shop, objective="makespan", method="nspm-1d", solver=solver)


def test_a_cap_on_builds_that_may_bind_proves_nothing():
    shop = Instance([machine()], [part("a", due=3), part("b", due=6), part("c", due=6)])
    capped = solve_exact(shop, method="nspm", builds=1, warm_start=False, solver="highs")
    assert (capped.total_tardiness, capped.status) == (pytest.approx(2), "feasible")


@pytest.mark.parametrize("method", ["dp", "milp", "lagrangian"])
def test_a_packers_failure_is_no_proof(monkeypatch, method):
    real = Nester.nest
    monkeypatch.setattr(Nester, "nest", lambda *given: real(*given) if len(given[2]) < 2 else Nesting())
    shop = Instance([machine()], [part("a"), part("b")])
    apart = solve(Instance([machine(length=4, width=4)], shop.parts), iterations=0).schedule
    result = solve_exact(shop, objective="makespan", method=method, warm_start=False, initial=apart)
    assert (result.makespan, result.status) == (6, "feasible")
    assert 3.9 < result.lower_bound <= 4 + 1e-12


@pytest.mark.parametrize("method", ["dp", "milp", "nspm", "lagrangian"])
def test_without_time_the_best_schedule_and_bound_are_feasible(method):
    result = solve_exact(generate(16, tf=0.7), method=method, time_limit=0)
    assert result.status == "feasible" and 0 < result.lower_bound < result.total_tardiness


def test_the_memory_cap_ends_the_recursion_in_good_order(monkeypatch):
    from nestsched.exact.subsets import solver as subsets

    shop = generate(12, tf=0.7)
    monkeypatch.setattr(subsets, "MEMORY_CAP", subsets.table_bytes(shop) + 200)
    monkeypatch.setattr(subsets, "fits_memory", lambda _: True)
    result = solve_exact(shop, method="dp")
    assert result.status == "feasible" and "memory cap" in result.summary()


def test_auto_says_why_it_leaves_gurobi(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def refuse(**_):
        raise gurobipy.GurobiError(10010, "Model too large for size-limited license")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    shop = plain_shop(1, 4)
    assert "Using HiGHS, because the model has" in solve_exact(shop, method="nspm").summary()
    with pytest.raises(InputError, match="--solver highs"):
        solve_exact(shop, method="nspm", solver="gurobi")


@pytest.mark.parametrize(
    ("shop", "method", "message"),
    [
        (generate(40), "dp", "default method"),
        (generate(2000), "milp", "--method lagrangian"),
        (generate(200), "nspm", "--method lagrangian"),
        (Instance([machine()], [part("a", release=1)]), "nspm", "part 'a': the method nspm cannot honour release"),
        (Instance([machine(downtime=[(1, 2)])], [part("a")]), "milp", "cannot honour downtime"),
        (Instance([machine(changeover_time=1, loaded_material="x")], [part("a", material="y")]), "dp", "changeover"),
    ],
)
def test_what_a_method_cannot_do_is_refused_with_a_way_forward(shop, method, message):
    with pytest.raises(InputError, match=message):
        solve_exact(shop, method=method, warm_start=False)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    import highspy

    result = solve_exact(plain_shop(2, 4), objective="makespan", method="nspm", export=tmp_path / f"model.{suffix}")
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(tmp_path / f"model.{suffix}"))
    reader.run()
    assert reader.getInfo().objective_function_value == pytest.approx(result.makespan, rel=2e-4)


def test_the_milp_can_start_the_search():
    shop = plain_shop(5, 5)
    result = solve(shop, objective="makespan", exact_start=True, iterations=0)
    assert (result.status, result.makespan) == ("optimal", pytest.approx(optimum(shop, "makespan")[0], rel=1e-4))


@pytest.mark.slow
def test_the_published_optima_up_to_15_parts_are_found_and_proven(yu2022):
    for row in yu2022[:8] + yu2022[20:22]:
        # From a poor schedule, so that pruning too much would lose the optimum.
        shop, settings = read_instance(row["path"]), {"objective": row["objective"], "workers": 1}
        poor = solve(shop, iterations=0, **settings).schedule
        result = solve_exact(shop, initial=poor, warm_start=False, **settings)
        assert result.status == "optimal"
        assert result.schedule.value(row["objective"]) == pytest.approx(float(row["best_known"]), abs=1e-4)


@pytest.mark.slow
def test_beyond_brute_force_the_recursion_and_the_milp_agree():
    for seed in range(16):
        shop, objective = random_shop(seed, 7, rules=MILP_RULES if seed % 4 > 1 else ()), OBJECTIVES[seed % 2]
        recursion = solve_exact(shop, objective=objective, method="dp", warm_start=False)
        milp = solve_exact(shop, objective=objective, method="milp", solver="highs", workers=1)
        assert (recursion.status, milp.status) == ("optimal", "optimal")
        assert recursion.lower_bound == pytest.approx(milp.lower_bound, rel=2e-4, abs=1e-7), seed
