import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

from nestsched import (
    Instance,
    NoScheduleError,
    __version__,
    check,
    plot,
    read_instance,
    read_schedule,
    solve,
    write_instance,
)
from tests.support.shops import EXAMPLES, WORKSHOP, machine, part

QUICK = ("--iterations", 200, "--no-plots")


def test_solve_writes_a_valid_schedule_with_pictures(cli):
    status, out, _ = cli("solve", WORKSHOP, "--iterations", 500)
    (folder,) = Path("runs").iterdir()
    assert status == 0
    assert all(words in out for words in ("total tardiness", "makespan", "late parts", "plate use", str(folder)))
    assert all(imread(folder / f"{name}.png").std() > 0 for name in ("gantt", "plates-01", "convergence"))
    assert cli("check", WORKSHOP, folder / "schedule.json")[0] == 0


def test_a_run_can_be_repeated_from_its_folder(cli):
    cli("solve", WORKSHOP, "--seed", 7, "--objective", "makespan", "--out", "first", *QUICK)
    record = json.loads(Path("first/run.json").read_text())
    assert record["version"] == __version__
    assert solve(read_instance("first/instance.json"), **record["settings"]).schedule == read_schedule(
        "first/schedule.json"
    )


def test_results_are_overwritten_only_where_out_says_so(cli):
    for _ in range(3):
        cli("solve", WORKSHOP, *QUICK)
    assert len(list(Path("runs").glob("*/schedule.json"))) == 3
    Path("mine").mkdir()
    for name in ("plates-07.png", "notes.txt", "run.json"):
        Path("mine", name).touch()
    Path("mine/instance.json").write_bytes(WORKSHOP.read_bytes() + b"\n\n")
    cli("solve", "mine/instance.json", "--out", "mine", *QUICK)
    assert Path("mine/notes.txt").exists() and not Path("mine/plates-07.png").exists()
    assert Path("mine/instance.json").read_bytes().endswith(b"\n\n")


def test_an_area_schedule_says_that_it_is_not_nested(cli):
    assert "not nested" in cli("solve", WORKSHOP, "--packing", "area", "--out", "o", "--iterations", 50)[1]
    assert "not nested" in cli("check", WORKSHOP, "o/schedule.json")[1]
    assert json.loads(Path("o/schedule.json").read_text())["builds"][0]["parts"][0]["x"] is None
    assert cli("check", WORKSHOP, "o/schedule.json", "--packing", "2d")[0] == 1


def test_check_and_plot_exit_with_1_on_an_invalid_schedule(cli):
    cli("solve", WORKSHOP, "--out", "o", *QUICK)
    builds = json.loads(Path("o/schedule.json").read_text())["builds"]
    lost = builds.pop()["parts"][0]["id"]
    Path("other.json").write_text(json.dumps({"builds": builds, "solver": "another program", "status": "TIME_LIMIT"}))
    status, out, _ = cli("check", WORKSHOP, "other.json")
    assert status == 1 and f"part {lost!r}: is in no build" in out
    assert cli("plot", WORKSHOP, "other.json")[0] == 1
    assert cli("solve", WORKSHOP, "--initial", "other.json")[0] == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", "absent.json"),
        ("solve", "."),
        ("solve", WORKSHOP, "--time-limit", "nan"),
        ("solve", WORKSHOP, "--time-limit", "-1"),
        ("solve", WORKSHOP, "--workers", "0"),
        ("solve", WORKSHOP, "--seed", "-1"),
        ("solve", WORKSHOP, "--out", WORKSHOP),
        ("check", WORKSHOP, WORKSHOP),
        ("convert", WORKSHOP, "out.doc"),
        ("generate",),
        (),
    ],
)
def test_bad_usage_exits_with_2_and_leaves_nothing(cli, arguments):
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "") and "error" in err
    assert not list(Path().glob("runs/*"))


def test_generate_and_convert(cli):
    assert cli("generate", "--parts", 12, "--machines", 3, "--out", "a.txt")[0] == 0
    assert cli("convert", "a.txt", "b.json")[0] == 0
    assert read_instance("b.json") == read_instance("a.txt")
    assert cli("convert", "a.txt", "b.json")[0] == 2
    urgent = json.loads(cli("generate", "b.json", "--tf", 0.9, "--rdd", 0.1)[1])
    assert max(entry["due"] for entry in urgent["parts"]) < min(p.due for p in read_instance("b.json").parts)


def test_users_text_stays_text_in_pictures_and_on_the_terminal(cli):
    names = ["$x_{$", "<script>", "零件", "\x1b[2J", "=1+1"]
    write_instance(Instance([machine("$m")], [part(name, due=0) for name in names], name="../$a^^$"), "odd.json")
    status, out, _ = cli("solve", "odd.json", "--iterations", 10)
    assert status == 0 and "\x1b" not in out and "$x_{$" in out
    assert len(list(Path("runs").glob("*/*.png"))) == 3


def test_a_solver_fault_never_leaves_the_product(monkeypatch):
    from nestsched.heuristics.tables import schedules

    real = schedules.to_schedule
    monkeypatch.setattr(schedules, "to_schedule", lambda *given: type(s := real(*given))(s.builds[1:]))
    with pytest.raises(NoScheduleError, match="is in no build"):
        solve(read_instance(WORKSHOP), iterations=1)


def test_help_and_check_load_no_numba(cli):
    cli("solve", WORKSHOP, "--out", "o", *QUICK)
    for arguments in (["--help"], ["check", WORKSHOP, "o/schedule.json"]):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "nestsched", *arguments], capture_output=True, text=True
        )
        assert run.returncode == 0
        assert "nestsched.model" in run.stderr and "numba" not in run.stderr


def test_progress_shows_on_a_terminal_and_ctrl_c_keeps_the_best_schedule(cli):
    assert "\r" not in cli("solve", WORKSHOP, *QUICK)[2]
    terminal, child_end = pty.openpty()
    command = [sys.executable, "-m", "nestsched", "solve", WORKSHOP, "--time-limit", "600", "--out", "o"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=child_end, text=True) as process:
        os.close(child_end)
        shown = b""
        while b"tardiness" not in shown:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=60)
    os.close(terminal)
    assert process.returncode == 0 and "Interrupted" in out
    assert check(read_instance(WORKSHOP), read_schedule("o/schedule.json"))


def test_pythons_plot_writes_what_the_command_writes(cli):
    cli("solve", WORKSHOP, "--out", "o", *QUICK)
    cli("plot", WORKSHOP, "o/schedule.json", "--out", "command")
    shop, schedule = read_instance(WORKSHOP), read_schedule("o/schedule.json")
    files = plot(shop, schedule, "python", report=True)
    assert sorted(file.name for file in files) == sorted(file.name for file in Path("command").glob("[!.]*"))
    assert all(Path("command", f.name).read_bytes() == f.read_bytes() for f in files if f.suffix in (".html", ".csv"))
    assert {file.suffix for file in plot(shop, schedule, "pictures")} == {".png"}


def test_counts_of_one_are_singular(cli, tmp_path):
    (tmp_path / "one.csv").write_text("Part,Size (mm),Volume (cm3),Due\nA,50 x 50 x 50,30,2027-06-09\n")
    (tmp_path / "m.csv").write_text("\n".join((EXAMPLES / "machines.csv").read_text().splitlines()[:2]))
    given = ("--now", "2027-06-07T07:00", "--iterations", 10, "--workers", 1, "--no-plots")
    first = cli("solve", tmp_path / "one.csv", "--machines", tmp_path / "m.csv", *given, "--out", tmp_path / "a")
    second = cli("replan", tmp_path / "a", *given, "--out", tmp_path / "b")
    said = "".join(map(str, first + second))
    assert "1 line, 1 copy" in said and "1 part, 1 machine" in said and "1 stays" in said
