"""Round plates, zones and angles, as lists write them."""

import csv

import pytest

from nestsched import InputError, read_instance

SQUARE = {"Length (mm)": 250, "Width (mm)": 250, "Height (mm)": 300}
BOLT, BAR = {"x": 15, "y": 15, "diameter": 24}, {"x": 0, "y": 230, "length": 250, "width": 20}


@pytest.fixture
def read(tmp_path):
    def write(name, row, delimiter):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter).writerows([row, row.values()])
        return tmp_path / name

    def own(plate=SQUARE, line=(), delimiter=",", setup="2", **told):
        rates = {"Machine": "M", "Setup (h)": setup, "Build rate (cm3/h)": 20, "Time per height (min/mm)": 3}
        part = {"Part": "a", "Volume (cm3)": setup, "Size (mm)": "40 x 30 x 20", **dict(line)}
        return read_instance(
            write("list.csv", part, delimiter), machines=write("machines.csv", rates | plate, delimiter), **told
        )

    return own


@pytest.mark.parametrize(
    "plate",
    [
        {"Diameter (mm)": 300, "Height (mm)": 400},
        {"Length (mm)": "", "Width (mm)": "", "Durchmesser (cm)": 30, "Height (mm)": 400},
        {"Length (mm)": 300, "Width (mm)": 300, "Diameter (mm)": 300, "Height (mm)": 400},
        {"Build volume (mm)": "Ø300 x 400"},
    ],
)
def test_a_round_plate(read, plate):
    assert [(own.diameter, own.height) for own in read(plate).machines] == [(300, 400)]


def test_sides_beside_another_diameter_are_asked_about(read):
    with pytest.raises(InputError, match=r"row 2, column .*What shape is the plate"):
        read(SQUARE | {"Diameter (mm)": 360})
    for answer, plate in (("rectangle", (250, None)), ("round", (360, 360))):
        (machine,) = read(SQUARE | {"Diameter (mm)": 360}, answers={"plate": answer}).machines
        assert (machine.length, machine.diameter) == plate


@pytest.mark.parametrize(
    ("header", "cell", "zones"),
    [
        ("Keep out (mm)", "15, 15, 24; 0, 230, 250, 20", [BOLT, BAR]),
        ("Keep out", "15,15,24\n0,230,250,20;", [BOLT, BAR]),
        ("No-build zones (cm)", "1.5 1.5 2.4", [BOLT]),
        ("Keep out", "(15, 15, Ø24); (0, 230, 250 x 20)", [BOLT, BAR]),
        ("Keep out (cm)", "15/15/24 mm", [BOLT]),
        ("Keep out", "none", []),
    ],
)
def test_zones(read, header, cell, zones):
    assert list(read(SQUARE | {header: cell}).machines[0].keep_out) == zones


def test_decimal_commas_in_lists(read):
    shop = read(SQUARE | {"Sperrzonen (cm)": "1,5 1,5 2,4"}, {"Angles": "22,5; 45"}, ";", "2,5")
    assert (list(shop.machines[0].keep_out), shop.parts[0].angles) == ([BOLT], (22.5, 45))


@pytest.mark.parametrize(
    ("cell", "angles"),
    [("0, 90", (0, 90)), ("0,90,180", (0, 90, 180)), ("0°; -90°", (0, 270)), ("0", (0,)), ("any", None), ("", None)],
)
def test_angles(read, cell, angles):
    assert read(line={"Angles": cell}).parts[0].angles == angles


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (
            {"plate": SQUARE | {"Keep out": "15, 15, 24; 15, 15"}},
            "row 2, column H .'Keep out'.: zone 2, '15, 15', must be",
        ),
        ({"plate": SQUARE | {"Keep out": "15, 15, wide"}}, "column H .*'wide' is not a number"),
        ({"plate": SQUARE | {"Keep out": "400, 15, 24"}}, "row 2: machine 'M': zone 1 of keep_out lies off the plate"),
        ({"plate": SQUARE | {"Keep out": "15, 15, 0"}}, "row 2: .*diameter must be"),
        ({"plate": {"Diameter (mm)": "", "Height (mm)": 9}}, "row 2, column E .*the cell is empty"),
        ({"plate": SQUARE | {"Width (mm)": "", "Diameter (mm)": 9}}, "give a diameter, or a length and a width"),
        ({"line": {"Angles": "0-90"}}, "row 2, column D .'Angles'.: '0-90' is not a number"),
        ({"line": {"Angles": "22,5"}, "delimiter": ";", "setup": "2,5"}, "may be a decimal mark"),
        ({"line": {"Angles": "90", "Rotatable": "no"}}, "row 2: part 'a': it is not rotatable"),
    ],
)
def test_a_bad_cell_is_named(read, given, cause):
    with pytest.raises(InputError, match=cause):
        read(**given)
