"""The columns and flags for lateness by order and for machines as they are."""

import json
import warnings

import pytest

from nestsched import InputError, read_instance, write_instance

NOW = "2027-04-12T06:30"
HEADER = "Machine,Material,Size (mm),Setup (h),Build rate (cm3/h),Layer thickness (mm),Recoat time (s),Shifts"
HEADER += ",Changeover time (h),Attended changeover,Extra shifts,Time per volume (h/cm3)\n"
TWIN = "Twin,316L,280x280x365,3,30,0.05,8,Mon-Fri 06:30-16:30,8,yes,2027-04-17 07:00 to 2027-04-17 13:00,\n"
ORDERS = """Order,Part,Quantity,Material,Due,Volume (cm3),Size (mm),Finishing time (working days),One orientation
A,gear,2,316L,2027-04-19,10,20x20x10,2,
A,lever,2,316L,2027-04-19,10,20x20x10,,no
B,clamp,2,316L,2027-04-16,10,20x20x10,0.5,yes
"""


@pytest.fixture
def read(tmp_path):
    def read(machines=TWIN, orders=ORDERS, **flags):
        (tmp_path / "m.csv").write_text(HEADER + machines)
        (tmp_path / "o.csv").write_text(orders)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read_instance(tmp_path / "o.csv", machines=tmp_path / "m.csv", now=NOW, **flags)

    return read


@pytest.mark.parametrize(
    "row",
    ["Twin,AlSi10Mg,,,50,0.06,,,,,,", ",AlSi10Mg,,,,0.06,,,,,,0.02", "Twin,AlSi10Mg,280x280x365,3,50,0.06,8,,8,yes,,"],
)
def test_a_later_row_gives_what_differs_for_another_material(read, row):
    (twin,) = read(TWIN + row).machines
    assert twin.materials == ("316L", "AlSi10Mg") and twin.attended_changeover
    assert twin.extra_shifts == ((120.5, 126.5),)
    assert twin.rates_for("316L") == pytest.approx((3, 1 / 30_000, 8 / 3600 / 0.05))
    assert twin.rates_for("AlSi10Mg") == pytest.approx((3, 1 / 50_000, 8 / 3600 / 0.06))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Twin,316 l,,,50,,,,,,,", "row 3.*repeated, with the material '316 l'"),
        ("Twin,Ti64,,,fast,,,,,,,", "row 3, column E"),
        ("Twin,Ti64,,,50,,,,6,,,", "row 3, column I.*differs from row 2"),
        ("Twin,all,,,50,,,,,,,", "row 3.*must name a material"),
        ("Mono,Ti64,90x90x90,1,5,0.05,8,,,perhaps,,", "row 3, column J"),
        ("Mono,Ti64,90x90x90,1,5,0.05,8,,,,Saturday,", "row 3, column K"),
        ("Mono,Ti64,90x90x90,1,5,0.05,8,Mon 08:00-09:00,,,2127-04-17,", "row 3.*extra shift is too far off"),
        ("Mono,Ti64,90x90x90,1,5,0.05,8,Mon 08:00-09:00,900,yes,,", "row 3.*over 52 weeks"),
    ],
)
def test_a_bad_machine_row_is_named(read, row, words):
    with pytest.raises(InputError, match=f"m.csv: {words}"):
        read(TWIN + row)


@pytest.mark.parametrize("cell", ["-1", "soon", "5000"])
def test_bad_finishing_days_are_named(read, cell):
    with pytest.raises(InputError, match=r"o.csv: row 4"):
        read(orders=ORDERS.replace("0.5", cell))


@pytest.mark.parametrize(
    ("cell", "flag", "attended"), [("", None, True), ("", False, False), ("yes", False, True), ("no", None, False)]
)
def test_a_changeover_is_attended_unless_a_cell_or_the_flag_says_no(read, cell, flag, attended):
    shop = read(TWIN.replace("yes", cell).replace("316L", "316L/Ti64"), attended_changeover=flag)
    assert shop.machines[0].attended_changeover == attended


@pytest.mark.parametrize(
    "header", ["Finishing time (working days)", "Nachbearbeitung (Arbeitstage)", "Finishing in business days"]
)
def test_finishing_days_skip_the_weekend(read, header):
    gear, lever, clamp = read(orders=ORDERS.replace("Finishing time (working days)", header)).parts
    # Friday 00:00 leaves Friday and Monday, and Friday noon half of Friday.
    assert (gear.latest_end, lever.latest_end, clamp.latest_end) == (89.5, 185.5, 101.5)
    assert read(holidays=["2027-04-16"]).parts[0].latest_end == 65.5


def test_the_flag_sets_one_orientation_where_a_line_does_not_say(read, tmp_path):
    assert [part.one_orientation for part in read(one_orientation=False).parts] == [False, False, True]
    assert [part.one_orientation for part in read().parts] == [True, False, True]
    write_instance(read(one_orientation=False), tmp_path / "shop.json")
    told = read_instance(tmp_path / "shop.json", one_orientation=True, lateness="order", operators=2)
    assert [part.one_orientation for part in told.parts] == [True, False, True]
    assert (told.lateness, told.operators, [len(lines) for lines in told.shipments]) == ("order", 2, [2, 1])


def test_json_keeps_every_rule(read, tmp_path):
    shop = read(TWIN + "Twin,AlSi10Mg,,4,50,,,,,,,", lateness="order", operators=1)
    write_instance(shop, tmp_path / "shop.json")
    assert read_instance(tmp_path / "shop.json") == shop
    assert json.loads((tmp_path / "shop.json").read_text())["machines"][0]["rates"] == {
        "AlSi10Mg": {"setup_time": 4, "time_per_volume": 2e-5}
    }


@pytest.mark.parametrize(
    ("where", "change", "words"),
    [
        (None, {"lateness": "line"}, "lateness must be one of copy, order"),
        (None, {"operators": 0}, "operators must be a whole number"),
        ("machines", {"rates": {"316L": {"speed": 1}}}, "machine 'Twin': rates for '316L': there is no rate 'speed'"),
        ("machines", {"rates": {"316L": {"setup_time": -1}}}, "setup_time must not be negative"),
        ("machines", {"rates": {"gold": {}}}, "rates for 'gold', but does not print it"),
        ("machines", {"rates": {"316L": 5}}, "rates must look like"),
        ("machines", {"extra_shifts": [[5, 2]]}, "extra shift from 5 must end after"),
        ("parts", {"one_orientation": "yes"}, "part 'gear': one_orientation must be true or false"),
        ("parts", {"_days_ahead": 1}, "_days_ahead"),
    ],
)
def test_bad_json_is_named(read, tmp_path, where, change, words):
    write_instance(read(), path := tmp_path / "shop.json")
    document = json.loads(path.read_text())
    (document[where][0] if where else document).update(change)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=words):
        read_instance(path)
