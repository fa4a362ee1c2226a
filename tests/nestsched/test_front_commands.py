import csv
import dataclasses
import json
from pathlib import Path

import pytest

from nestsched import (
    Front,
    InputError,
    Instance,
    Schedule,
    generate,
    generate_order_book,
    read_front,
    read_schedule,
    write_instance,
)
from nestsched.studies import compare as comparing
from tests.support.shops import WORKSHOP, machine, part, plain_shop


def front_of(*points):
    return Front([Schedule([], makespan=span, total_tardiness=late) for span, late in points])


def test_choosing_from_a_front():
    front = front_of((10, 100), (12, 69), (13, 20), (20, 10))
    assert [front.pick(**how).makespan for how in ({}, {"index": 1}, {"max_makespan": 12.9}, {"max_makespan": 20})] == [
        13,
        12,
        12,
        20,
    ]
    assert "2.00 h more makespan saves 31.00 h of tardiness" in front.summary()
    for how in ({"index": 4}, {"index": -1}, {"max_makespan": 9}, {"index": 0, "max_makespan": 20}):
        with pytest.raises(InputError):
            front.pick(**how)


def test_a_front_must_be_one():
    with pytest.raises(InputError, match="point 1"):
        front_of((10, 5), (11, 5))


def test_pareto_then_pick(cli):
    status, out, _ = cli("pareto", WORKSHOP, "--iterations", 3000, "--out", "f")
    front = read_front("f/front.json")
    assert status == 0 and "knee" in out and Path("f/front.png").exists()
    cap = front.points[1][0]
    for how, index in (([], front.knee), (["--index", 0], 0), (["--max-makespan", cap], 1)):
        assert cli("pick", "f", *how, "--out", "p", "--no-plots")[0] == 0
        assert read_schedule("p/schedule.json") == front.schedules[index]
    assert cli("pick", "f/front.json", "--index", 9999)[0] == 2


def test_a_front_of_one_point_says_that_the_objectives_do_not_conflict(cli):
    write_instance(Instance([machine()], [part("a"), part("b")]), "one.json")
    status, out, _ = cli("pareto", "one.json", "--exact")
    assert status == 0 and "do not conflict" in out and "proven" in out


def test_exact_writes_its_proof(cli):
    write_instance(plain_shop(3, 5), "small.json")
    assert cli("exact", "small.json", "--out", "o", "--no-plots")[0] == 0
    written = json.loads(Path("o/schedule.json").read_text())
    assert (written["status"], written["lower_bound"]) == ("optimal", pytest.approx(written["total_tardiness"]))


@pytest.mark.parametrize(("flags", "verdict"), [([], "optimal"), (["--front"], "complete")])
def test_compare_gives_a_table_a_file_and_a_plot(cli, flags, verdict):
    for seed in (3, 4):
        write_instance(plain_shop(seed, 5), f"{seed}.json")
    status, out, _ = cli("compare", "3.json", "4.json", "--iterations", 3000, "--out", "o", *flags)
    assert status == 0 and out.count(verdict) == 2 and Path("o/compare.png").exists()
    assert [row["verdict"] for row in csv.DictReader(Path("o/compare.csv").read_text().splitlines())] == [verdict] * 2


def test_a_heuristic_below_a_proven_bound_is_a_loud_error(cli, monkeypatch):
    real = comparing.solve_exact

    def overclaiming(*given, **settings):
        result = real(*given, **settings)
        return dataclasses.replace(result, schedule=dataclasses.replace(result.schedule, lower_bound=1e4))

    monkeypatch.setattr(comparing, "solve_exact", overclaiming)
    write_instance(plain_shop(3, 4), "a.json")
    status, out, err = cli("compare", "a.json", "--iterations", 100, "--no-plots")
    assert status == 1 and "ERROR" in out and "beats a proven bound" in err


def test_a_front_too_large_to_prove_is_held_against_a_bound(cli):
    write_instance(generate(30, tf=0.7), "large.json")
    status, out, _ = cli("compare", "large.json", "--front", "--iterations", 500, "--time-limit", 0, "--out", "o")
    (row,) = csv.DictReader(Path("o/compare.csv").read_text().splitlines())
    assert status == 0 and "held against a bound" in out and Path("o/front-1.png").exists()
    assert 0 < float(row["hypervolume ratio"]) < 1


def test_exact_takes_a_large_book_with_shifts_and_grades_a_schedule(cli):
    write_instance(generate_order_book(150, load=1.2), "book.json")
    cli("solve", "book.json", "--iterations", 0, "--no-plots", "--out", "first")
    status, out, _ = cli("exact", "book.json", "--initial", "first/schedule.json", "--time-limit", 0, "--no-plots")
    assert status == 0 and "gap" in out and "The initial schedule has a tardiness of" in out
    assert "0.05 for 5%" in cli("exact", "book.json", "--gap", 5)[2]
