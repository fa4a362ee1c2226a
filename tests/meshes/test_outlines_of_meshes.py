"""An outline contains its mesh, so the meshes of a build file keep clear of each other."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

import nestsched
from nestsched.meshes.silhouettes import TOLERANCE, Silhouettes
from nestsched.model.outlines import region
from tests.meshes.test_build_files import copies_in
from tests.support.shapes import assert_clear
from tests.support.solids import SCREW, TEE, blocks, write_stl

MACHINES = """Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm),Spacing (mm),Margin (mm),Keep out
Round,Ø130 x 99,1,20,0.05,2,3,
Bolted,120x90x99,1,20,0.05,2,3,"10, 10, 16; 50, 0, 20, 12"
"""
SOLVE = ("solve", "list.csv", "--machines", "machines.csv", "--now", "2027-03-01T08:00", "--iterations", 300)


def shadow(triangles):
    return shapely.union_all(shapely.convex_hull(shapely.multipoints(triangles[:, :, :2])))


def outline_and_shadow(triangles):
    triangles = triangles - triangles.min(axis=(0, 1))
    points, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    rise = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])[:, 2]
    outline = Silhouettes(faces.reshape(-1, 3)).outline(points, rise)
    orientation = nestsched.Orientation("1", *(points.max(axis=0) + 1e-3), outline=outline)
    return region(orientation.outline), shadow(triangles)


@pytest.mark.parametrize("seed", range(24))
def test_an_outline_contains_its_mesh(seed):
    draw = np.random.default_rng(seed)
    soup = draw.uniform(0, 100, (60, 1, 3)) + draw.normal(0, 1, (60, 3, 3)) * draw.choice([0.01, 1, 20], (60, 1, 1))
    leaky = SCREW[draw.random(len(SCREW)) < 0.8]
    triangles = (SCREW, TEE, soup, leaky)[seed % 4] * draw.choice([0.02, 1, 7])
    outline, true = outline_and_shadow(triangles @ Rotation.random(random_state=seed).as_matrix().T)
    assert outline.buffer(1e-4).covers(true)
    if seed % 4 < 2:
        assert true.buffer(TOLERANCE).covers(outline)


def test_a_hole_stays_open_and_a_thin_wall_counts():
    frame = np.array([[(0, 0, 0), (90, 0, 0), (90, 10, 0)], [(0, 0, 0), (90, 10, 0), (0, 10, 0)]], float)
    wall = np.array([[(0, 0, 0), (45, 60, 0), (45, 60, 9)], [(90, 0, 0), (45, 60, 0), (45, 60, 9)]], float)
    outline, true = outline_and_shadow(np.concatenate([frame, wall]))
    assert outline.buffer(1e-4).covers(true) and not outline.intersects(shapely.Point(45, 30).buffer(10))


@pytest.fixture
def files(tmp_path):
    write_stl(tmp_path / "screw.stl", SCREW @ Rotation.random(random_state=3).as_matrix().T)
    write_stl(tmp_path / "tee.stl", TEE)
    (tmp_path / "machines.csv").write_text(MACHINES, encoding="utf-8")
    rows = 'screw,19,2027-03-02,screw.stl,\ntee,25,2027-03-03,tee.stl,\nslant,4,2027-03-04,tee.stl,"90, 200"'
    (tmp_path / "list.csv").write_text("Part,Quantity,Due,File,Angles\n" + rows)


def assert_meshes_keep_clear(folder):
    shop, plan = nestsched.read_instance(f"{folder}/instance.json"), nestsched.read_schedule(f"{folder}/schedule.json")
    waiting = [(build.number or at, build) for at, build in enumerate(plan.builds, 1) if build.start >= 0]
    for number, build in waiting:
        copies = copies_in(Path(folder, "builds", f"build-{number:03}.3mf"))[0]
        assert len(copies) == len(build.parts)
        assert_clear(shop.machine_by_id[build.machine], list(map(shadow, copies.values())), 1e-3)
    assert waiting
    return plan


def test_a_week_with_outlines(cli, files):
    status, out, _ = cli(*SOLVE, "--packing", "outline", "--out", "mon")
    assert status == 0 and "as boxes" not in out and Path("mon/plates-01.png").exists()
    assert {place.angle % 90 > 0 for build in assert_meshes_keep_clear("mon").builds for place in build.parts} == {0, 1}
    assert "Angle" in Path("mon/parts.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    later = ("--now", "2027-03-01T09:00", "--iterations", 200, "--no-plots")
    assert cli("replan", "mon", *later, "--out", "tue")[0] == 0
    Path("ask.csv").write_text("Part,Quantity,File\nmore,9,tee.stl")
    assert cli("quote", "tue", "ask.csv", *later, "--out", "wed")[0] == 0
    for day in ("tue", "wed"):
        assert assert_meshes_keep_clear(day).packing == "outline"
        assert cli("check", f"{day}/instance.json", f"{day}/schedule.json")[0] == 0


def test_boxes_say_that_outlines_exist_and_can_go_on_with_them(cli, files):
    status, out, _ = cli(*SOLVE, "--packing", "2d", "--no-plots", "--out", "mon")
    assert status == 0 and "--packing outline fits more" in out
    assert assert_meshes_keep_clear("mon").packing == "2d"
    later = ("--now", "2027-03-01T09:00", "--iterations", 200, "--no-plots")
    assert cli("replan", "mon", *later, "--packing", "outline", "--out", "tue")[0] == 0
    assert assert_meshes_keep_clear("tue").packing == "outline"
    assert "cannot be kept otherwise" in cli("replan", "tue", *later, "--packing", "2d")[2]


def test_sampled_outlines_are_nested_as_boxes_until_they_are_drawn_anew(cli, files):
    assert cli(*SOLVE, "--packing", "2d", "--no-plots", "--out", "mon")[0] == 0
    old = json.loads(Path("mon/instance.json").read_text())
    for orientation in (own for part in old["parts"] for own in part["orientations"]):
        del orientation["encloses"]
        orientation["outline"] = [[(0.5 * x + 1, 0.5 * y + 1) for x, y in ring] for ring in orientation["outline"]]
    Path("mon/instance.json").write_text(json.dumps(old))
    later = ("--now", "2027-03-01T09:00", "--iterations", 200, "--no-plots", "--packing", "outline")
    assert "too rough" in cli("replan", "mon", *later, "--out", "tue")[1]
    status, out, _ = cli("replan", "tue", *later, "--orders", "list.csv", "--out", "wed")
    assert status == 0 and "too rough" not in out
    for day in ("tue", "wed"):
        assert_meshes_keep_clear(day)


def test_a_long_mesh_may_lie_across_the_plate(tmp_path):
    write_stl(tmp_path / "bar.stl", blocks(((0, 0, 0), (128, 6, 4))))
    (tmp_path / "machines.csv").write_text(MACHINES.splitlines()[0] + "\nM,100x100x200,1,20,0.05,0,0,")
    (tmp_path / "list.csv").write_text("Part,File\nbar,bar.stl")
    shop = nestsched.read_instance(tmp_path / "list.csv", machines=tmp_path / "machines.csv")
    ends = [nestsched.solve(shop, packing=own, iterations=20).makespan for own in ("2d", "outline")]
    assert ends[0] - ends[1] == pytest.approx(0.05 * (128 - 4))
