import csv
import math

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from nestsched import InputError, orient
from nestsched.meshes import analysing, library, package_3mf
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.solids import solid_of
from tests.support.solids import BRIDGE, CUBE, SCREW, TABLE, TEE, blocks, write_3mf, write_stl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SPHERE = np.array(trimesh.creation.icosphere(5, 20).triangles)
# Under a ball of radius R, within 45 degrees of straight down: a cylinder, less the ball's part in it.
UNDER_SPHERE = math.pi * 20**3 * (1 / 2 - 2 / 3 * (1 - 0.5**1.5))


def best(part):
    orientations = part.orientations
    return (
        min(w.height for w in orientations),
        min(w.support for w in orientations),
        min(w.length * w.width for w in orientations),
    )


@pytest.mark.parametrize("folder", ["samples", "parts"])
def test_public_files_have_their_box_and_volume(shared, folder):
    with (shared / "meshes" / folder / "expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        path = shared / "meshes" / folder / row["file"]
        solid = solid_of(MeshReading(path), path.read_bytes())
        expected = [float(row[name]) for name in ("x_mm", "y_mm", "z_mm", "volume_mm3")]
        if "ExplicitSupport" in path.name:
            assert solid.remarks == ("1 support object is left out",) and solid.volume < expected[3]
        elif "Globo" in path.name:
            # The table adds up bodies that overlap.
            assert "overlap" in solid.remarks[0] and 0.9 * expected[3] < solid.volume < expected[3]
        else:
            assert [*np.ptp(solid.points, axis=0), solid.volume] == pytest.approx(expected, rel=1e-3), path.name


@pytest.mark.parametrize(
    ("triangles", "columns"),
    [(CUBE, 0), (TEE, 40 * 10 * 30), (BRIDGE, 40 * 20 * 25), (TABLE, (1600 - 100) * 25), (SPHERE, UNDER_SPHERE)],
)
def test_supports_match_hand_calculations(tmp_path, triangles, columns):
    (orientation,) = orient(write_stl(tmp_path / "a.stl", triangles), support_density=0.3, as_saved=True).orientations
    assert orientation.support == pytest.approx(0.3 * columns, rel=0.02, abs=1e-3)


def test_the_overhang_angle_decides_what_needs_support(tmp_path):
    leaning = CUBE @ Rotation.from_euler("x", 30, degrees=True).as_matrix().T
    path = write_stl(tmp_path / "a.stl", leaning)
    under = [
        orient(path, overhang=angle, support_density=1, as_saved=True).orientations[0].support for angle in (20, 45, 70)
    ]
    wedge = 20 * 20**2 * math.sin(math.radians(60)) / 4
    assert under == pytest.approx([0, wedge, 2 * wedge], rel=1e-3)


@pytest.mark.parametrize("triangles", [CUBE, TEE, BRIDGE, TABLE, SCREW])
def test_a_part_saved_at_any_angle_gets_the_same_best_measures(tmp_path, triangles):
    straight = best(orient(write_stl(tmp_path / "a.stl", triangles)))
    for turn in Rotation.random(5, random_state=1).as_matrix():
        assert best(orient(write_stl(tmp_path / "a.stl", triangles @ turn.T + 77))) == pytest.approx(
            straight, rel=0.02, abs=1
        )


def test_the_tee_lies_flat_or_stands_and_no_orientation_beats_another(tmp_path):
    part = orient(write_stl(tmp_path / "a.stl", TEE))
    assert best(part) == pytest.approx((10, 0, 400), abs=0.1) and part.volume == pytest.approx(8000)
    measures = [(o.height, o.support, o.length * o.width) for o in part.orientations]
    assert not any(a != b and all(map(float.__le__, a, b)) for a in measures for b in measures)


def test_inverted_faces_small_leaks_and_cavities_leave_the_volume_right(tmp_path):
    flipped = np.where((np.arange(len(SPHERE)) % 7 == 0)[:, None, None], SPHERE[:, ::-1], SPHERE)
    ball = 4 / 3 * math.pi * 20**3
    for triangles, volume in (
        (SPHERE[:, ::-1], ball),
        (flipped, ball),
        (SPHERE[5:], ball),
        ([*SPHERE, *SPHERE[:, ::-1] / 2], ball * 7 / 8),
    ):
        _, analysis = library.analyse_all(
            [MeshReading(write_stl(tmp_path / "a.stl", triangles))], library.MeshSettings(45, 0.5)
        ).popitem()
        assert (analysis.volume, analysis.volume_is_sure, analysis.remarks) == (
            pytest.approx(volume, rel=2e-3),
            True,
            [],
        )


@pytest.mark.parametrize(
    ("triangles", "message"),
    [
        (CUBE[2:], "volume cannot be trusted"),
        (CUBE / 25.4, "0.787 mm long; if it was drawn in another unit"),
        (CUBE / 1000, "0.02 mm long"),
        (blocks(((0, 0, 0), (9, 9, 9)), ((20, 0, 0), (29, 9, 9))), "2 bodies are taken as one part"),
    ],
)
def test_what_is_doubtful_is_said(tmp_path, triangles, message):
    with pytest.warns(UserWarning, match=message):
        orient(write_stl(tmp_path / "a.stl", triangles))


def test_text_stl_units_and_3mf_components(tmp_path):
    facets = (
        "facet normal 0 0 0\r\n outer loop\r\n" + "".join("VERTEX {:e} {} {}\r\n".format(*p) for p in t) for t in CUBE
    )
    (tmp_path / "a.stl").write_text("solid x\r\n" + "".join(f + "endloop\r\nendfacet\r\n" for f in facets) + "endsolid")
    assert orient(tmp_path / "a.stl", unit="in").volume == pytest.approx(508**3)
    assert orient(write_3mf(tmp_path / "a.3mf", {2: [1], 3: [2]}, 3), unit="in").volume == pytest.approx(200**3)


def test_a_file_is_analysed_once_by_its_content(tmp_path, monkeypatch):
    real, calls = analysing.analyse, []
    monkeypatch.setattr(analysing, "analyse", lambda *given: calls.append(1) or real(*given))
    paths = [MeshReading(write_stl(tmp_path / f"{name}.stl", 1.234 * TEE)) for name in "ab"]
    first, again = (library.analyse_all(paths, library.MeshSettings(45, 0.5)) for _ in range(2))
    assert first == again and len(calls) == 1


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({2: [3], 3: [2]}, "hold themselves"),
        ({n: [n - 1] for n in range(2, 2000)}, "nest deeper"),
        ({n: [n - 1] * 10 for n in range(2, 20)}, "components are more than the limit"),
    ],
)
def test_components_without_end_are_refused(tmp_path, groups, message):
    with pytest.raises(InputError, match=message):
        orient(write_3mf(tmp_path / "a.3mf", groups, max(groups)))


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(package_3mf, "MAX_MESH_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        orient(write_3mf(tmp_path / "a.3mf", {2: [1, 1]}, 2))


def test_the_command_gives_a_table_and_a_picture(cli, tmp_path):
    status, out, _ = cli("orient", write_stl(tmp_path / "tee.stl", TEE), "--out", "o")
    assert status == 0 and "50 x 10 x 40 mm as saved, 8 cm3" in out and (tmp_path / "o/orientations.png").exists()
