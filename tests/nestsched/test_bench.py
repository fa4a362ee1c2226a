import csv
from pathlib import Path

import pytest

from nestsched import write_instance
from nestsched.formats.tables import Sheet
from nestsched.results.summary import sheet_markdown
from nestsched.studies.bench import execution
from nestsched.studies.bench.suites import load_suite
from tests.support.oracles import exact_front, optimum
from tests.support.shops import EXAMPLES, plain_shop

QUICK = ("--iterations", 1500, "--workers", 1, "--no-plots")


@pytest.fixture
def suite(tmp_path):
    folder = tmp_path / "suite"
    lines = ["instance,objective,packing,best_known,proven,published"]
    for seed in range(3):
        write_instance(plain_shop(seed, 4), folder / f"s{seed}.json")
        lines.append(f"s{seed},makespan,2d,{optimum(plain_shop(seed, 4), 'makespan')[0] + (seed == 2):.4f},no,")
    (folder / "reference.csv").write_text("\n".join(lines))
    return folder


def column(name, path="o/results.csv"):
    return [row[name] for row in csv.DictReader(Path(path).read_text().splitlines())]


def test_a_folder_is_compared_with_its_reference(cli, suite):
    assert cli("bench", suite, "--seeds", 2, "--out", "o", *QUICK[:-1])[0] == 0
    assert (column("verdict"), column("runs")) == (["equal", "equal", "better"], ["2"] * 3)
    assert "1 better, 2 equal, 0 worse" in Path("o/table.md").read_text() and Path("o/bench.png").exists()


def test_a_result_below_a_proven_value_is_an_error(cli, suite):
    (suite / "reference.csv").write_text((suite / "reference.csv").read_text().replace(",no,", ",yes,"))
    status, _, err = cli("bench", suite, *QUICK)
    assert status == 1 and "s2" in err and "below the proven optimum" in err


def test_one_bad_instance_does_not_lose_the_others(cli, suite):
    (suite / "s1.json").write_text("{")
    status, _, err = cli("bench", suite, "--out", "o", *QUICK)
    assert (status, column("verdict")) == (1, ["equal", "FAILED", "better"]) and "s1.json" in err


def test_an_interrupted_suite_resumes(cli, suite, monkeypatch):
    real, calls = execution.execute, []

    def interrupted_once(*given):
        calls.append(given)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*given)

    monkeypatch.setattr(execution, "execute", interrupted_once)
    assert "resume" in cli("bench", suite, *QUICK)[1]
    (folder,) = Path("runs").iterdir()
    with (folder / "journal.jsonl").open("a") as journal:
        journal.write('\n{"key": "cut o')
    assert cli("bench", suite, *QUICK)[0] == 0
    assert (len(calls), column("runs", folder / "results.csv")) == (4, ["1"] * 3)


def test_an_experiment_file_runs_exact_methods_and_fronts(cli, suite):
    points = "".join(f"s0,{span},{late}\n" for span, late in exact_front(plain_shop(0, 4)))
    (suite / "reference_fronts.csv").write_text("instance,makespan,total_tardiness\n" + points)
    Path("e.toml").write_text('folder = "suite"\nmatch = "s0"\n[[set]]\njob = "exact"\n[[set]]\niterations = 2000\n')
    status, out, _ = cli("bench", "e.toml", "--out", "o")
    assert status == 0 and "Proven optimal: 1 of 1" in out
    assert float(column("to reference front")[1]) == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "[[set",
        '[[set]]\nfolder = "suite"\ntime_limt = 1',
        '[[set]]\nfolder = "none"',
        '[[set]]\nfolder = "suite"\ntime_limit = -1',
    ],
)
def test_a_bad_experiment_file_is_refused(cli, suite, text):
    Path("e.toml").write_text(text)
    status, _, err = cli("bench", "e.toml")
    assert status == 2 and "e.toml" in err


def test_the_projects_experiments_load(shared):
    experiments = list((EXAMPLES.parent / "runs").glob("*.toml"))
    assert experiments and all(load_suite(path, {}) for path in experiments)


def test_notes_and_results_in_a_suites_folder_are_no_instances(cli, suite):
    (suite / "README.txt").write_text("3 instances, for a test.\n")
    (suite / "LICENSE.txt").write_bytes(b"\xa9 nobody")
    (suite / "schedule.json").write_text('{"builds": []}')
    (suite / "cut.txt").write_text("1 3\n1 3\n")
    status, _, err = cli("bench", suite, "--out", "o", *QUICK)
    assert "no instances: LICENSE.txt, README.txt, schedule.json" in err
    assert (status, column("verdict")) == (1, ["FAILED", "equal", "equal", "better"]) and "cut.txt" in err


def test_a_table_shows_no_negative_zero():
    sheet = Sheet("gaps", ("rounded", "tiny", "small"), [[-0.0, -1e-9, -0.01]])
    assert sheet_markdown(sheet).endswith("| 0 | 0 | -0.01 |\n")
