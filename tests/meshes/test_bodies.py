"""What a mesh file means: its bodies, without helpers, strays and overlaps."""

import itertools
import random
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import nestsched
from nestsched import InputError, orient
from nestsched.meshes import bodies, obj, stl
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.solids import solid_of
from tests.support.shops import EXAMPLES
from tests.support.solids import CUBE, blocks, write_3mf, write_stl

PARTS = Path(__file__).parents[1] / "reading/more_exports/parts"
BLOCK = (40, 30, 20)


def read(path):
    """The volume in cm3, the box as saved, and all that is said."""
    if Path(path).suffix == ".3mf":
        pytest.importorskip("lib3mf")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        part = orient(path, as_saved=True)
    orientation = part.orientations[0]
    return (
        round(part.volume / 1000, 3),
        (orientation.length, orientation.width, orientation.height),
        " ".join(str(own.message) for own in said),
    )


def edited(source, target, member, *pairs):
    """A copy of an archive, with some text of one member replaced."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for before, after in zip(pairs[::2], pairs[1::2], strict=True) if member in name else ():
                assert before in text
                text = text.replace(before, after)
            new.writestr(name, text)
    return target


@pytest.mark.parametrize(
    ("name", "volume", "box", "said"),
    [
        ("duplicate.stl", 64, (40, 40, 40), "the same body is in it twice"),
        ("overlapping.stl", 96, (60, 40, 40), "union of 96 cm3, not 128 cm3"),
        ("hollow.stl", 37, (40, 40, 40), ""),
        ("hollow_same_winding.stl", 64, (40, 40, 40), "27 cm3 lies inside it, but faces outwards"),
        ("prusa_blocker.3mf", 24, BLOCK, "1 support blocker is left out"),
        ("bambu_modifier.3mf", 24, BLOCK, "1 modifier is left out"),
        ("prusa_negative.3mf", 20, BLOCK, "1 negative volume is cut out"),
        ("block.obj", 24, BLOCK, ""),
        ("not_printable.3mf", 24, BLOCK, "'object 2' is marked as not printable"),
        ("speck.stl", 24, BLOCK, "a stray triangle is left out"),
        ("count_zero.stl", 24, BLOCK, "states 0 triangles but holds 12"),
    ],
)
def test_the_stated_results(name, volume, box, said):
    found = read(PARTS / name)
    assert found[:2] == (volume, box) and said in found[2] and bool(said) == bool(found[2])


@pytest.mark.parametrize(("name", "cause"), [("lattice.3mf", "beam lattice"), ("unknown_required.3mf", "displacement")])
def test_the_stated_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        read(PARTS / name)


def test_a_missing_thumbnail_does_not_matter():
    assert read(PARTS / "missing_thumbnail.3mf") == read(EXAMPLES / "meshes/clamp.stl")


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.step", b"ISO-10303-21;\nHEADER;" + b" " * 200, "a STEP file"),
        ("a.stl", b"ISO-10303-21;\nHEADER;" + b" " * 200, "a STEP file"),
        ("a.SLDPRT", bytes(range(256)), "CAD program's own"),
        ("a.ply", b"ply\nformat ascii 1.0\n", "a PLY file"),
        ("a.txt", b"a note about the part " * 20, "no STL, 3MF or OBJ file"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=kind):
        orient(tmp_path / name)


def test_other_slicers_marks_and_lib3mfs_warnings(tmp_path):
    source, target = PARTS / "bambu_modifier.3mf", tmp_path / "a.3mf"
    whole = solid_of(MeshReading(PARTS / "Block.STL"), (PARTS / "Block.STL").read_bytes()).volume / 1000
    negative = edited(source, tmp_path / "b.3mf", "config", "modifier_part", "negative_part")
    moved = '<component objectid="1"/><component objectid="2" transform="1 0 0 0 1 0 0 0 1 30 0 -35"/>'
    carved = read(edited(negative, target, "3dmodel", '<component objectid="1"/><component objectid="2"/>', moved))
    assert carved[:2] == (12, (30, 20, 20)) and "1 negative volume is cut out" in carved[2]
    assert read(edited(source, target, "config", '"3"', '"9"'))[::2] == (whole, f"{target}: 1 helper body is left out")
    cura = '<metadatagroup><metadata name="cura:anti_overhang_mesh">True</metadata></metadatagroup>'
    marked = edited(
        PARTS / "not_printable.3mf",
        target,
        "3dmodel",
        '"0"/></b',
        '"1"/></b',
        '"2" type="model">',
        f'"2" type="model">{cura}',
        "<model ",
        '<model xmlns:cura="c" ',
    )
    assert read(marked)[0] == whole and "1 support blocker is left out" in read(marked)[2]
    plain = write_3mf(tmp_path / "plain.3mf", {}, 1)
    assert "the 3MF reader warns" in read(edited(plain, target, "3dmodel", "<build>", "<build><nonsense/>"))[2]
    with pytest.raises(InputError, match="unit 'yard'"):
        read(edited(plain, target, "3dmodel", "centimeter", "yard"))
    with pytest.raises(InputError, match="marks of helper bodies do not match"):
        read(edited(PARTS / "prusa_blocker.3mf", target, "config", 'lastid="23"', 'lastid="40"'))


@pytest.mark.parametrize("shuffled", [False, True])
def test_boxes_that_touch_overlap_or_coincide_have_the_volume_of_their_union(tmp_path, shuffled):
    draw = random.Random(3)
    for case in range(40):
        corners = [[10 * draw.randint(0, 2) for _ in range(3)] for _ in range(draw.randint(2, 4))]
        boxes = [(low, [side + 10 * draw.randint(1, 2) for side in low]) for low in corners]
        boxes += boxes[:1] * (case % 4 == 0)
        triangles = np.concatenate([blocks(box) for box in boxes])
        if shuffled:
            triangles = triangles[draw.sample(range(len(triangles)), len(triangles))]
        cells = itertools.product(range(5, 40, 10), repeat=3)
        union = sum(
            any(all(a < at < b for a, at, b in zip(box[0], cell, box[1], strict=True)) for box in boxes)
            for cell in cells
        )
        volume, _, said = read(path := write_stl(tmp_path / "a.stl", triangles))
        # Out of order, bodies with common faces cannot always be told apart. Then there is a warning.
        assert volume == pytest.approx(union, rel=0.03) or (shuffled and "cannot be trusted" in said), (case, said)
        assert shuffled or solid_of(MeshReading(path), path.read_bytes()).is_closed, case


def test_cavities_islands_and_bodies_that_are_inside_out(tmp_path):
    outer, cavity, island = (blocks(((edge,) * 3, (40 - edge,) * 3)) for edge in (0, 5, 15))
    beside = blocks(((30, 0, 0), (50, 4, 40)))
    assert read(write_stl(tmp_path / "a.stl", [*outer, *cavity[:, ::-1], *island]))[0] == 38
    assert read(write_stl(tmp_path / "a.stl", [*outer, *cavity[:, ::-1], *island, *beside]))[0] == 39.6
    # It lies within the box of the other two, but in neither.
    between = [*CUBE, *(CUBE + 60), *(CUBE / 2 + 30)[:, ::-1]]
    assert read(write_stl(tmp_path / "a.stl", between))[0] == 17


def test_too_many_bodies_to_merge_are_estimated_and_that_is_said(monkeypatch, tmp_path):
    monkeypatch.setattr(bodies, "MOST_MERGED", 1)
    volume, _, said = read(write_stl(tmp_path / "a.stl", [*CUBE, *(CUBE + np.array([5, 0, 0]))]))
    assert volume == pytest.approx(10, rel=0.02) and "runs through itself" in said


def test_a_count_that_is_too_low_loses_no_triangles_and_padding_adds_none(tmp_path):
    data = write_stl(tmp_path / "a.stl", CUBE + 7).read_bytes()
    (tmp_path / "a.stl").write_bytes(data[:80] + (8).to_bytes(4, "little") + data[84:])
    assert read(tmp_path / "a.stl")[:2] == (8, (20, 20, 20))
    for tail, is_said in ((bytes(100), False), (bytes(range(1, 101)), True)):
        (tmp_path / "a.stl").write_bytes(data + tail)
        volume, box, said = read(tmp_path / "a.stl")
        assert (volume, box, bool(said)) == (8, (20, 20, 20), is_said)


def test_obj_polygons_with_dents_and_relative_numbers(tmp_path):
    ring = [(30, 0), (30, 10), (10, 10), (10, 20), (0, 20), (0, 0)]
    lines = [f"v {x} {y} {z} 0.5 0.5 0.5" for z in (0, 10) for x, y in ring]
    lines += ["f 6/1/1 5/1/1 4/1/1 \\\n3/1/1 2/1/1 1/1/1", "f -6 -5 -4 -3 -2 -1 # top"]
    lines += [f"f {n + 1} {(n + 1) % 6 + 1} {(n + 1) % 6 + 7} {n + 7}" for n in range(6)]
    (path := tmp_path / "a.obj").write_text("# a corner\r\n" + "\r\n".join(lines))
    solid = solid_of(MeshReading(path), path.read_bytes())
    assert (solid.volume, solid.areas.sum()) == pytest.approx((4000, 1800))
    for line, cause in (("f 1 2 99", "names a point"), ("v 1 2", "line 23"), ("v 1 2 nan", "not finite")):
        with pytest.raises(InputError, match=cause):
            solid_of(MeshReading(path), path.read_bytes() + b"\n" + line.encode())


@pytest.mark.parametrize(("module", "name"), [(obj, "block.obj"), (stl, "count_zero.stl")])
def test_the_limit_on_triangles_holds(monkeypatch, module, name):
    monkeypatch.setattr(module, "MAX_TRIANGLES", 10)
    with pytest.raises(InputError, match="more than the limit of 10"):
        solid_of(MeshReading(PARTS / name), (PARTS / name).read_bytes())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_obj_file_with_any_line_end(tmp_path, line_end):
    lines = ["# corner", "v 0 0 0", "v 20 0 0", "v 0 30 0", "v 0 0 10", "f 1 3 2", "f 1 2 4", "f 2 3 4", "f 1 4 3"]
    (tmp_path / "corner.obj").write_bytes(line_end.join(lines).encode())
    assert nestsched.orient(tmp_path / "corner.obj").volume == pytest.approx(1000)
