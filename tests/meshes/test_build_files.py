"""From an order list with meshes to build files, which other code reads back."""

import json
import locale
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nestsched import InputError, orient, read_instance, read_schedule
from nestsched.meshes import build_files
from nestsched.meshes.binding import locale_kept
from tests.support.solids import CUBE, SCREW, TEE, write_3mf, write_stl

lib3mf = pytest.importorskip("lib3mf")
MACHINES = """Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm),Spacing (mm),Margin (mm)
M,120x90x99,1,20,0.05,2,3"""
NAME = "../../<a&b> 零件"
SOLVE = (
    "solve",
    "--packing=2d",
    "list.csv",
    "--machines",
    "machines.csv",
    "--now",
    "2027-03-01T08:00",
    "--iterations",
    300,
    "--no-plots",
)


@pytest.fixture
def files(tmp_path):
    write_stl(tmp_path / "screw.stl", SCREW @ Rotation.random(random_state=3).as_matrix().T + 500)
    write_stl(tmp_path / "tee.stl", TEE)
    (tmp_path / "machines.csv").write_text(MACHINES)
    rows = f"{NAME},9,2027-03-02,screw.stl,\n,5,2027-03-03,tee.stl,\nupright,2,2027-03-04,tee.stl,yes"
    (tmp_path / "list.csv").write_text("Part,Quantity,Due,File,As saved\n" + rows, encoding="utf-8")
    return tmp_path


def copies_in(path):
    """By name, the triangles of each build item; and the names of the meshes, which slicers show."""
    model = ElementTree.fromstring(zipfile.ZipFile(path).read("3D/3dmodel.model"))
    objects, copies = {own.get("id"): own for own in model.findall(".//{*}object")}, {}
    assert model.get("unit") == "millimeter"
    for item in model.findall(".//{*}item"):
        named = objects[item.get("objectid")]
        mesh = objects[named.find(".//{*}component").get("objectid")]
        points = np.array([[float(v.get(axis)) for axis in "xyz"] for v in mesh.findall(".//{*}vertex")])
        faces = np.array([[int(t.get(f"v{n}")) for n in (1, 2, 3)] for t in mesh.findall(".//{*}triangle")])
        matrix = np.array(item.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        copies[named.get("name")] = (points @ matrix[:3] + matrix[3])[faces]
    return copies, [own.get("name") for own in objects.values() if own.find("{*}mesh") is not None]


def assert_files_match_the_plan(folder, volumes):
    shop, plan = read_instance(folder / "instance.json"), read_schedule(folder / "schedule.json")
    planned = {build.number or at: build for at, build in enumerate(plan.builds, 1) if build.start >= 0}
    assert sorted(path.name for path in (folder / "builds").iterdir()) == [f"build-{n:03}.3mf" for n in sorted(planned)]
    for number, build in planned.items():
        path = folder / "builds" / f"build-{number:03}.3mf"
        reader = (model := lib3mf.get_wrapper().CreateModel()).QueryReader("3mf")
        reader.SetStrictModeActive(True)
        with locale_kept():
            reader.ReadFromFile(str(path))
        copies, meshes = copies_in(path)
        assert reader.GetWarningCount() == 0 and model.GetBuildItems().Count() == len(build.parts)
        assert sorted(meshes) == sorted(place.id for place in build.parts)
        for place in build.parts:
            part, triangles = shop.copy_by_id[place.id], copies[place.id]
            orientation = next(o for o in part.orientations if o.id == place.orientation)
            sides = (
                (orientation.width, orientation.length) if place.rotated else (orientation.length, orientation.width)
            )
            assert triangles.min(axis=(0, 1)) == pytest.approx([place.x, place.y, 0], abs=3e-3)
            assert triangles.max(axis=(0, 1)) == pytest.approx(
                [place.x + sides[0], place.y + sides[1], orientation.height], abs=3e-3
            )
            # A mirrored mesh would have a negative volume.
            assert np.linalg.det(triangles).sum() / 6 == pytest.approx(volumes[Path(part.mesh).stem], rel=1e-3)
    return plan


def test_each_build_is_a_strict_3mf_with_its_parts_in_place(cli, files):
    assert cli(*SOLVE, "--out", "o")[0] == 0
    plan = assert_files_match_the_plan(files / "o", {"screw": 6300, "tee": 8000})
    places = [place for build in plan.builds for place in build.parts]
    assert {place.rotated for place in places} == {False, True} and f"{NAME}#9" in {place.id for place in places}
    assert {place.orientation for place in places if place.id.startswith("upright")} == {"kept as saved"}


def test_a_build_that_has_not_changed_keeps_its_file_unless_that_was_edited(cli, files):
    (files / "machines.csv").write_text(MACHINES.replace("120x90", "80x60"))
    assert cli(*SOLVE, "--out", "o")[0] == 0
    with zipfile.ZipFile("o/builds/build-002.3mf", "a") as archive:
        archive.writestr("supports.txt", "mine")
    plan = json.loads(Path("o/schedule.json").read_text(encoding="utf-8"))
    assert cli("replan", "o", "--now", "2027-03-01T08:00", "--iterations", 0, "--out", "r", "--no-plots")[0] == 0
    assert_files_match_the_plan(files / "r", {"screw": 6300, "tee": 8000})
    shared = [own.samefile(Path("o/builds", own.name)) for own in sorted(Path("r/builds").iterdir())]
    assert shared == [True, False, *[True] * (len(plan["builds"]) - 2)]
    plan["builds"][0]["parts"][0]["x"] += 1e-9
    Path("moved.json").write_text(json.dumps(plan))
    assert cli("plot", "o/instance.json", "moved.json", "--out", "p")[0] == 0
    assert not Path("p/builds/build-001.3mf").samefile("o/builds/build-001.3mf")


def test_the_callers_locale_survives_reading_and_writing_3mf(cli, files):
    before = locale.setlocale(locale.LC_ALL)
    assert cli(*SOLVE, "--out", "o")[0] == 0 and locale.setlocale(locale.LC_ALL) == before
    assert orient(files / "o/builds/build-001.3mf") and locale.setlocale(locale.LC_ALL) == before


def test_a_plan_keeps_its_meshes_and_a_changed_file_is_confirmed(cli, files):
    cli(*SOLVE, "--out", "o")
    write_stl(files / "tee.stl", 0.9 * TEE)
    assert cli("plot", "o/instance.json", "o/schedule.json", "--out", "o")[0] == 0
    assert_files_match_the_plan(files / "o", {"screw": 6300, "tee": 8000})
    again = ("replan", "o", "--now", "2027-03-01T08:00", "--iterations", 300, "--out", "r", "--no-plots")
    status, _, err = cli(*again)
    assert status == 2 and "tee.stl: it is another shape" in err and not Path("r").exists()
    assert cli(*again, "--answer", "revised_mesh=keep")[0] == 0
    assert_files_match_the_plan(files / "r", {"screw": 6300, "tee": 8000})
    assert cli(*again, "--answer", "revised_mesh=use")[0] == 0
    assert_files_match_the_plan(files / "r", {"screw": 6300, "tee": 8000 * 0.9**3})


def test_inches_and_typed_parts_mix_with_meshes(cli, files):
    write_stl(files / "tee.stl", TEE / 25.4)
    (files / "list.csv").write_text(
        "Part,File (in),Volume (cm3),Size (cm)\na,tee.stl,,\nb,gone.stl,2,1x1x1\nc,tee.stl,7,"
    )
    status, _, err = cli(*SOLVE, "--out", "o")
    assert status == 0 and "parts without a mesh are missing from the files of build 1" in err
    assert [part.volume for part in read_instance("o/instance.json").parts] == pytest.approx([8, 2, 7])
    assert np.linalg.det(copies_in("o/builds/build-001.3mf")[0]["a"]).sum() / 6 == pytest.approx(8000, rel=1e-3)


def test_all_bad_meshes_are_named_with_their_rows(files):
    whole = write_stl(files / "cube.stl", CUBE).read_bytes()
    contents = {
        "empty.stl": (b"", "the file is empty"),
        "cut.stl": (whole[:300], "states 12 triangles but holds 4"),
        "count.stl": (whole[:80] + b"\xff" * 4 + whole[84:], "states 4,294,967,295 triangles"),
        "text.stl": (b"solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0", "cut off"),
        "flat.stl": (write_stl(files / "flat.stl", CUBE[:2]).read_bytes(), "it is flat"),
        "nan.stl": (write_stl(files / "nan.stl", np.where(CUBE == 20, np.nan, CUBE)).read_bytes(), "not finite"),
        "cut.3mf": (write_3mf(files / "cut.3mf", {}, 1).read_bytes()[:400], "damaged or cut off"),
        "missing.stl": (None, "cannot be read"),
    }
    for name, (content, _) in contents.items():
        if content is not None:
            (files / name).write_bytes(content)
    (files / "list.csv").write_text("Part,File\n" + "".join(f"p{name},{name}\n" for name in contents))
    with pytest.raises(InputError) as error:
        read_instance(files / "list.csv", machines=files / "machines.csv")
    for row, (line, (name, (_, cause))) in enumerate(zip(error.value.lines[1:], contents.items(), strict=True), 2):
        assert f"row {row}, column B ('File'): '{name}'" in line and cause in line


def test_copies_share_a_mesh_only_where_the_file_would_be_huge_and_that_is_said(cli, files, monkeypatch):
    monkeypatch.setattr(build_files, "MOST_NAMED_TRIANGLES", 100)
    assert "the copies in build 1 share their meshes" in cli(*SOLVE, "--out", "o")[2]
    copies, meshes = copies_in("o/builds/build-001.3mf")
    assert len(copies) == 16 and sorted(meshes) == ["screw", "tee"]


@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("prusa_blocker.3mf", 24),
        ("bambu_modifier.3mf", 24),
        ("prusa_negative.3mf", 20),
        ("not_printable.3mf", 24),
        ("touching.3mf", 16),
        ("duplicate.stl", 64),
        ("overlapping.stl", 96),
        ("hollow.stl", 37),
        ("speck.stl", 24),
    ],
)
def test_a_build_file_holds_the_part_alone_as_a_manifold_mesh(cli, files, name, volume):
    (files / "list.csv").write_text(f"Part,File\np,{Path(__file__).parents[1] / 'reading/more_exports/parts' / name}")
    assert cli(*SOLVE, "--out", "o")[0] == 0
    assert_files_match_the_plan(files / "o", {Path(name).stem: 1000 * volume})
    model = lib3mf.get_wrapper().CreateModel()
    with locale_kept():
        model.QueryReader("3mf").ReadFromFile("o/builds/build-001.3mf")
    meshes = model.GetMeshObjects()
    assert meshes.MoveNext() and meshes.GetCurrentMeshObject().IsManifoldAndOriented()


def test_a_mesh_that_leaves_its_planned_box_gets_no_file(cli, files):
    """As after an earlier release had read fewer of its triangles."""
    cli(*SOLVE, "--out", "o")
    document = json.loads(Path("o/instance.json").read_text(encoding="utf-8"))
    for orientation in document["parts"][1]["orientations"]:
        orientation["pose"][11] += 5
    Path("o/instance.json").write_text(json.dumps(document))
    status, _, err = cli("plot", "o/instance.json", "o/schedule.json", "--out", "p")
    assert status == 0 and "tee.stl: it does not stand in its planned box" in err and not Path("p/builds").exists()
