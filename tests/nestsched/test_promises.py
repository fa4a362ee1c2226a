"""What later releases must keep. Add files and names here; never change or remove one."""

import json
from pathlib import Path

import nestsched
from nestsched.formats.instance_json import instance_to_json

STORED = Path(__file__).parents[1] / "stored"


def require_whole(shop, folder):
    """Only the ledger has another form now, and it has taken over the counts of delivered copies."""
    old, new = json.loads((folder / "instance.json").read_text()), json.loads(json.dumps(instance_to_json(shop)))
    old.pop("folder", None)
    if old["format"] == new["format"]:
        assert new == old
    delivered = old.get("reading", {}).pop("delivered", None) or {}
    old |= {"reading": {name: own for name, own in old["reading"].items() if own}} if "reading" in old else {}
    assert new | {"format": 0, "ledger": 0} == old | {"format": 0, "ledger": 0}
    lines = {line.id: line for line in shop.ledger.lines}
    assert all(lines[name].delivered == count for name, count in delivered.items())
    for tally in old.get("ledger", {}).get("tallies", ()):
        assert lines[tally["id"]].stock == tally["stock"] or tally.get("off_list")
    assert len(shop.ledger.builds) == len(old.get("ledger", {}).get("builds", ()))


def test_files_of_format_1_open_whole():
    shop = nestsched.read_instance(STORED / "instance-1.json")
    schedule = nestsched.read_schedule(STORED / "schedule-1.json")
    assert json.loads(json.dumps(instance_to_json(shop))) == json.loads((STORED / "instance-1.json").read_text())
    assert nestsched.check(shop, schedule).total_tardiness == schedule.lower_bound == 28
    assert nestsched.check(shop, schedule).valid
    assert nestsched.read_front(STORED / "front-1.json") == nestsched.Front([schedule], exact=True)


def test_a_replanned_folder_opens_whole_and_goes_on():
    folder = STORED / "replan-1"
    shop, schedule = (
        nestsched.read_instance(folder / "instance.json"),
        nestsched.read_schedule(folder / "schedule.json"),
    )
    require_whole(shop, folder)
    assert nestsched.check(shop, schedule).valid and [build.number for build in schedule.builds] == [3, 4, 5]
    later = nestsched.replan(folder, now="2027-03-30T07:00", iterations=0)
    assert [(line.id, line.stock) for line in later.instance.ledger.lines] == [("clamp", 4), ("block", 2)]


def test_a_folder_planned_by_order_opens_whole_and_goes_on():
    folder = STORED / "by-order-1"
    shop = nestsched.read_instance(folder / "instance.json")
    require_whole(shop, folder)
    later = nestsched.replan(folder, now="2027-03-02T10:00", iterations=0).instance
    assert (later.lateness, later.operators, later.machines[0].extra_shifts) == ("order", 1, ((93, 99),))


def test_a_folder_with_a_floor_opens_whole_and_its_plates_go_on():
    folder = STORED / "floor-1"
    shop, plan = nestsched.read_instance(folder / "instance.json"), nestsched.read_schedule(folder / "schedule.json")
    require_whole(shop, folder)
    assert nestsched.check(shop, plan).valid and [own.station for own in plan.builds[0].route] == ["oven", "saw"]
    later = nestsched.replan(folder, now="2027-03-02T00:00", iterations=0)
    assert [line.built for line in later.instance.ledger.lines] == [2, 0]


def test_a_folder_with_a_record_opens_whole_and_takes_late_scrap(tmp_path):
    folder = STORED / "replan-2"
    shop = nestsched.read_instance(folder / "instance.json")
    require_whole(shop, folder)
    (tmp_path / "progress.csv").write_text("Build,Verdict,Scrap\n6,done,clip#3")
    later = nestsched.replan(folder, now="2027-10-31T03:00", progress_file=tmp_path / "progress.csv", iterations=0)
    assert "clip#3" in later.instance.copy_by_id and later.instance.clock.time_of(shop.time_zero) == -0.5


def test_a_folder_with_outlines_opens_whole_and_goes_on(tmp_path):
    folder = STORED / "outline-1"
    shop, plan = nestsched.read_instance(folder / "instance.json"), nestsched.read_schedule(folder / "schedule.json")
    require_whole(shop, folder)
    nestsched.write_schedule(plan, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((folder / "schedule.json").read_text())
    assert plan.packing == "outline" and nestsched.check(shop, plan).valid
    assert nestsched.replan(folder, now=1, iterations=0).schedule.packing == "outline"


def test_a_folder_with_a_ledger_of_facts_opens_whole_and_goes_on():
    folder = STORED / "ledger-2"
    require_whole(nestsched.read_instance(folder / "instance.json"), folder)
    later = nestsched.replan(folder, now="2027-06-30T07:00", iterations=0).instance
    assert [(own.id, own.built, own.delivered, own.missing) for own in later.ledger.lines] == [
        ("cube", 6, 2, False),
        ("lid", 2, 0, True),
    ]


def test_the_first_releases_workbook_is_a_progress_file():
    folder = STORED / "workbook-1"
    later = nestsched.replan(folder, now="2027-03-02T07:00", progress_file=folder / "plan.xlsx", iterations=0)
    assert len(later.instance.copies) == 69


def test_the_public_names():
    types = "Build Front Instance Machine Material Orientation Part Placement Result Schedule Units Verdict Violation"
    types += " Explanation Pin Question QuestionError"
    errors = "InputError NestschedError NoScheduleError"
    jobs = (
        "add_due_dates check generate generate_order_book orient pareto plot quote replan solve solve_exact __version__"
    )
    jobs += " explain bench compare decode rush Operator Station"
    files = "read_front read_instance read_schedule write_front write_instance write_schedule"
    assert all(getattr(nestsched, name) for name in nestsched.__all__)
    assert sorted(nestsched.__all__) == sorted(f"{types} {errors} {jobs} {files}".split())


def test_a_folder_with_chances_and_costs_opens_whole_and_goes_on(tmp_path):
    folder = STORED / "costs-1"
    shop, plan = nestsched.read_instance(folder / "instance.json"), nestsched.read_schedule(folder / "schedule.json")
    require_whole(shop, folder)
    nestsched.write_schedule(plan, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((folder / "schedule.json").read_text())
    later = nestsched.replan(folder, now="2027-03-02T07:00", iterations=0)
    assert nestsched.check(shop, plan).valid and later.instance.hold and later.schedule.cost < plan.cost
    assert nestsched.read_front(STORED / "front-2.json").points == [(100, 7), (200, 0)]
