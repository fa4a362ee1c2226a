"""Tables that tell treatments apart, runs that are kept, and a researcher's own method."""

import csv
import dataclasses
from pathlib import Path

import pytest
from scipy.stats import wilcoxon

import nestsched
from nestsched import Front, InputError, Instance, NoScheduleError, Pin, Schedule, bench, check, compare, decode, solve
from nestsched.jobs.generate import estimated_makespan
from tests.support.real_shops import real_shop
from tests.support.shapes import shaped_shop
from tests.support.shops import machine, part, plain_shop

METHOD = """
import nestsched

def alone(instance, seed, time_limit):
    copies = sorted(instance.copies, key=lambda copy: copy.due)
    plans = [nestsched.decode(instance, [("1", [copy.id]) for copy in order]) for order in (copies[::-1], copies)]
    return min(plans, key=lambda plan: plan.total_tardiness)
"""


@pytest.fixture
def shops(cli):
    for seed in range(2):
        nestsched.write_instance(nestsched.generate(14, tf=0.7, seed=seed), f"shops/s{seed}.json")


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def experiment(*sets, top='folder = "shops"'):
    Path("e.toml").write_text(top + "".join(f"\n[[set]]\n{own}" for own in sets))
    return "e.toml"


@pytest.mark.parametrize(
    ("sets", "labels"),
    [
        (("iterations = 1", "iterations = 80"), ["shops, iterations 1", "shops, iterations 80"]),
        (('iterations = 9\npacking = "area"', "iterations = 9"), ["shops, packing area", "shops, packing 2d"]),
        (('iterations = 9\nsearch = "lns"', "iterations = 9"), ["shops, search lns", "shops"]),
    ],
)
def test_each_treatment_has_its_rows_and_each_run_its_schedule(cli, shops, sets, labels):
    assert cli("bench", experiment(*sets), "--workers", 1, "--out", "o", "--no-plots")[0] == 0
    assert [row["set"] for row in table("o/results.csv")] == [f"{own}, tardiness" for own in labels for _ in range(2)]
    for row in table("o/runs.csv"):
        shop, folder = nestsched.read_instance(f"shops/{row['instance']}.json"), Path("o", row["folder"])
        verdict = check(shop, nestsched.read_schedule(folder / "schedule.json"), packing=row["packing"])
        assert verdict and verdict.total_tardiness == pytest.approx(float(row["value"]))
        last = table(folder / "history.csv")[-1]
        assert float(last["total_tardiness"]) == pytest.approx(float(row["value"]))
        assert int(last["iterations"]) <= int(row["iterations"]) == pytest.approx(int(row["iteration_limit"]), abs=8)


@pytest.mark.parametrize(
    ("entry", "flags", "said"),
    [
        ('method = "ils"', (), 'search = "ils"'),
        ('search = "banana"', (), "one of auto, ils, lns"),
        ('job = "exact"\nmethod = "dp"\nsolver = "highs"', (), "solver has no effect"),
        ('job = "exact"', ("--iterations", 5), "iterations has no effect"),
        ('function = "nowhere:f"', (), "cannot be loaded"),
    ],
)
def test_a_setting_that_does_nothing_is_refused(cli, shops, entry, flags, said):
    status, _, err = cli("bench", experiment(entry), *flags)
    assert status == 2 and said in err


def test_an_own_method_gets_a_row_a_gap_a_curve_and_a_test(shops):
    Path("my_method.py").write_text(METHOD)
    sets = (
        'label = "mine"\nfunction = "my_method:alone"',
        'label = "ils"\nsearch = "ils"\niterations = 50\nworkers = 1',
    )
    study = bench(experiment(*sets), "o", seeds=3)
    mine, ours = ([row for row in study.runs if row["label"] == label] for label in ("mine", "ils"))
    assert {row["found_by"] for row in study.runs} == {"my_method:alone", "ils"} and not study.faults
    assert [row["iterations"] for row in table(Path("o", mine[0]["folder"], "history.csv"))] == ["1", "2", "2"]
    row, least = table("o/results.csv")[0], min(row["value"] for row in ours[:3])
    assert float(row["% from best here"]) == pytest.approx(100 * (mine[0]["value"] / least - 1), abs=0.01)
    shares = [2 * (a["value"] - b["value"]) / (a["value"] + b["value"]) for a, b in zip(mine, ours, strict=True)]
    (test,) = table("o/tests.csv")
    assert (test["worse"], float(test["p"])) == ("6", pytest.approx(wilcoxon(shares).pvalue))
    assert Path("o/convergence.png").exists() and Path("o/profile.png").exists()


@pytest.mark.parametrize(("answer", "said"), [(Schedule([], status="optimal"), "is in no build"), (3, "not int")])
def test_an_own_methods_answer_is_checked(shops, answer, said):
    study = bench({"set": [{"folder": "shops", "function": lambda instance, seed, time_limit: answer}]})
    assert len(study.faults) == 2 and said in study.faults[0]


def test_compare_says_what_found_each_figure():
    shop = nestsched.generate(8, tf=0.7)
    quick = {"iterations": 300, "workers": 1, "search": "lns", "method": "dp"}
    warm, (cold,) = compare(shop, seeds=2, **quick), compare(shop, warm_start=False, **quick)
    assert [(row["seed"], row["heuristic by"], row["exact by"]) for row in warm] == [
        (n, "lns", "the search") for n in (0, 1)
    ]
    assert (cold["exact by"], cold["bound by"], cold["exact"]) == ("dp", "dp", pytest.approx(warm[0]["exact"]))
    (late,) = compare(shop, method="nspm", warm_start=False, time_limit=0, iterations=1)
    assert "exact" not in late and "no schedule" in late["verdict"]
    with pytest.raises(InputError, match="method has no effect"):
        compare(shop, front=True, method="dp")


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
def test_an_exported_master_has_the_plans_optimum(tmp_path, method, objective):
    import highspy

    # By area, all three would share a plate.
    shop = Instance([machine("M")], [part(name, 5.5, 5.5, due=1, weight=3) for name in "abc"])
    plain = nestsched.solve_exact(shop, objective=objective, method=method, solver="highs")
    result = nestsched.solve_exact(shop, objective=objective, method=method, solver="highs", export=tmp_path / "m.lp")
    (reader := highspy.Highs()).silent()
    reader.readModel(str(tmp_path / "m.lp"))
    reader.run()
    assert reader.getInfo().objective_function_value == pytest.approx(result.schedule.value(objective), rel=2e-4)
    assert (result.schedule, result.notes) == (plain.schedule, plain.notes)


@pytest.mark.parametrize("seed", range(16))
def test_decode_keeps_every_rule(seed):
    shop, packing = (real_shop(seed, 6), "2d") if seed % 4 else (shaped_shop(seed, lines=3), "outline")
    plan = solve(shop, packing=packing, iterations=0, workers=1).schedule
    wanted = [(build.machine, sorted(place.id for place in build.parts)) for build in plan.builds]
    found = decode(shop, wanted, packing)
    assert check(shop, found, packing=packing)
    assert [(build.machine, sorted(place.id for place in build.parts)) for build in found.builds] == wanted


@pytest.mark.parametrize(
    ("builds", "error", "said"),
    [
        ([("M", ["c"]), ("M", ["a", "b"])], NoScheduleError, "build 2: its parts could not be nested"),
        ([("M", ["a"]), ("M", ["b"]), ("N", ["c"])], NoScheduleError, r"build 3.*\[pin\]"),
        ([("M", ["a"]), ("M", ["b"])], InputError, "in no build: 'c'"),
        ([("M", ["a", "z"])], InputError, "build 1: there is no copy 'z'"),
        ([("M", "a")], InputError, "must be a list"),
        ([("M", ["a"]), ("M", ["a"])], InputError, "repeated"),
    ],
)
def test_decode_names_what_it_cannot_build(builds, error, said):
    parts = [part(name, 6, 6) for name in "abc"]
    with pytest.raises(error, match=said):
        decode(Instance([machine("M"), machine("N")], parts, pins=[Pin(["c"], machine="M")]), builds)


def test_the_ils_is_refused_where_it_knows_no_rule():
    shop = plain_shop(0, 4)
    with pytest.raises(InputError, match="ils knows no pins"):
        solve(dataclasses.replace(shop, pins=[Pin([shop.copies[0].id])]), search="ils", iterations=1)


def test_a_fronts_volume_and_its_shortest_point_within_a_tardiness():
    front = Front([Schedule([], makespan=span, total_tardiness=late) for span, late in ((10, 8), (12, 3), (15, 0))])
    assert front.hypervolume((20, 10)) == 2 * 2 + 3 * 7 + 5 * 10
    assert front.pick(max_tardiness=5).makespan == 12


def test_more_machines_give_sooner_dates():
    two, four = (estimated_makespan(nestsched.generate(30, count)) for count in (2, 4))
    assert four < 0.7 * two and solve(nestsched.generate(30, 4, tf=0.6), iterations=2000).total_tardiness > 0
