"""What later releases must keep. Add files and names here; never change or remove one."""

import json
from pathlib import Path

import nestsched
from nestsched.formats.instance_json import instance_to_json

STORED = Path(__file__).parents[1] / "stored"


def test_files_of_format_1_open_whole():
    shop = nestsched.read_instance(STORED / "instance-1.json")
    schedule = nestsched.read_schedule(STORED / "schedule-1.json")
    assert json.loads(json.dumps(instance_to_json(shop))) == json.loads((STORED / "instance-1.json").read_text())
    assert nestsched.check(shop, schedule).total_tardiness == schedule.lower_bound == 28
    assert nestsched.check(shop, schedule).valid
    assert nestsched.read_front(STORED / "front-1.json") == nestsched.Front([schedule], exact=True)


def test_the_public_names():
    types = "Build Front Instance Machine Orientation Part Placement Result Schedule Units Verdict Violation"
    errors = "InputError NestschedError NoScheduleError"
    jobs = (
        "add_due_dates check generate generate_order_book orient pareto plot quote replan solve solve_exact __version__"
    )
    files = "read_front read_instance read_schedule write_front write_instance write_schedule"
    assert sorted(nestsched.__all__) == sorted(f"{types} {errors} {jobs} {files}".split())
