"""Each line on the page gets its own mesh, and each plan keeps those that it was made with."""

import shutil
from pathlib import Path

import pytest

from nestsched import orient, read_schedule
from tests.support.planners import OnThePage
from tests.support.shops import EXAMPLES
from tests.support.solids import blocks, write_stl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NOW, STORED = "2027-06-07T07:00", Path(__file__).parents[1] / "stored"
HEADER = "Order,Customer,Part,Qty,File,Material,Due"


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (page := OnThePage(tmp_path / "week")).drop("machines", EXAMPLES / "machines.csv", "machines.csv")
    return page


def drop_cube(page, role, name, side):
    page.drop(role, write_stl(Path("cube.stl"), blocks(((0, 0, 0), (side, side, side)))), name)


def drop_list(page, role, *lines):
    Path("list.csv").write_text("\n".join([HEADER, *(f"{line},AlSi10Mg,2027-06-30" for line in lines)]))
    page.drop(role, "list.csv")


def sides(page):
    return {part.order: round(part.volume ** (1 / 3)) for part in page.plan()[0].parts}


def volume_in_build_file(page, plan):
    pytest.importorskip("lib3mf")
    (build,) = read_schedule(page.desk.week.folder / plan / "schedule.json").builds
    response = page.client.get(f"/api/plans/{plan}/builds/{build.number or 1}")
    assert response.status_code == 200, response.json
    Path("build.3mf").write_bytes(response.data)
    return round(orient("build.3mf").volume)


def with_a_gear(page):
    drop_list(page, "orders", "S-1,A,gear,1,gear.stl")
    drop_cube(page, "mesh", "gear.stl", 10)
    page.do("plan", now=NOW)


def test_two_files_of_one_name_are_two_parts(page):
    drop_list(page, "orders", "S-1,A,housing,1,a/housing.stl", "S-2,B,housing,1,b/housing.stl")
    for side in (10, 20):
        drop_cube(page, "mesh", "housing.stl", side)
    answers = {"mesh_file.a/housing.stl": "housing.stl (1)", "mesh_file.b/housing.stl": "housing.stl (2)"}
    assert {own["name"] for own in page.try_to("plan", now=NOW)["questions"]} == answers.keys()
    page.do("plan", answers.get, now=NOW)
    assert sides(page) == {"S-1": 10, "S-2": 20} and volume_in_build_file(page, "001-solve") == 9000
    drop_list(page, "todays-orders", "S-2,B,housing,2,b/housing.stl", "S-1,A,housing,2,a/housing.stl")
    page.do("morning", now=NOW)
    assert sides(page) == {"S-1": 10, "S-2": 20}


def test_the_folders_of_dropped_files_tell_them_apart(page):
    drop_list(page, "orders", "S-1,A,housing,1,a/housing.stl", "S-2,B,housing,1,b/housing.stl")
    drop_cube(page, "mesh", "parts/b/housing.stl", 20)
    drop_cube(page, "mesh", "parts/a/housing.stl", 10)
    page.do("plan", now=NOW)
    assert sides(page) == {"S-1": 10, "S-2": 20}


@pytest.mark.parametrize("is_accepted", [False, True])
def test_an_enquirys_mesh_is_its_own(page, is_accepted):
    with_a_gear(page)
    drop_list(page, "enquiry", "Q-1,B,gear,1,gear.stl")
    drop_cube(page, "enquiry-mesh", "gear.stl", 20)
    offer = page.do("quote", now=NOW)["plan"]
    if is_accepted:
        page.do("force", plan=offer)
    drop_list(page, "todays-orders", "S-1,A,gear,1,gear.stl", *["Q-1,B,gear,1,gear.stl"] * is_accepted)
    page.do("morning", now=NOW)
    assert sides(page) == {"S-1": 10} | ({"Q-1": 20} if is_accepted else {})
    assert volume_in_build_file(page, "001-solve") == 1000


def test_the_example_and_the_planners_files_do_not_mix(page):
    with_a_gear(page)
    own = page.state["files"]
    page.do("example")
    assert page.state["files"] != own
    drop_list(page, "orders", "S-2,A,gear,1,gear.stl")
    assert page.state["files"]["machines"] == own["machines"]
    assert "no mesh called 'gear.stl'" in " ".join(page.try_to("plan", now=NOW)["faults"])
    drop_cube(page, "mesh", "gear.stl", 30)
    page.try_to("forget", role="mesh", stored=page.state["files"]["mesh"][0]["stored"])
    drop_cube(page, "mesh", "gear.stl", 20)
    page.do("plan", now=NOW)
    assert sides(page) == {"S-2": 20}


@pytest.mark.parametrize(("answer", "side"), [("use", 20), ("keep", 10)])
def test_a_revised_mesh_is_confirmed_and_older_plans_keep_theirs(page, answer, side):
    with_a_gear(page)
    drop_cube(page, "todays-mesh", "gear.stl", 20)
    assert [own["name"].partition(".")[0] for own in page.try_to("morning", now=NOW)["questions"]] == ["revised_mesh"]
    page.do("morning", lambda _: answer, now=NOW)
    assert sides(page) == {"S-1": side}
    assert [volume_in_build_file(page, plan) for plan in ("001-solve", "002-replan")] == [1000, side**3]


def test_a_week_stores_a_mesh_once(page):
    with_a_gear(page)
    page.do("morning", now=NOW)
    first, second = page.desk.week.folder.glob("*/meshes/*")
    assert first.samefile(second)


@pytest.mark.parametrize("file", ["run.json", "schedule.json", "instance.json"])
def test_damage_to_the_plan_in_force_is_named(page, file):
    with_a_gear(page)
    page.do("morning", now=NOW)
    (page.folder / file).write_bytes((page.folder / file).read_bytes()[:40])
    again = OnThePage(page.desk.week.folder)
    assert again.state["inForce"] == "002-replan"
    for response in (
        again.client.get("/api/plans/002-replan"),
        again.client.post("/api/morning", json={"revision": again.state["revision"], "now": NOW}),
    ):
        assert f"002-replan is damaged: {file}" in response.json["faults"][0]
    again.do("force", plan="001-solve")
    assert sides(again) == {"S-1": 10}


@pytest.mark.parametrize("sample", ["files-0", "files-1"])
def test_stored_files_are_there_to_plan_from(tmp_path, sample):
    shutil.copytree(STORED / sample, tmp_path / "files")
    (page := OnThePage(tmp_path)).do("plan", now=NOW)
    assert sides(page) == {"S-1": 10}
