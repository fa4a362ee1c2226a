"""Stations and operators in the shop's own lists, and the lists that the floor gets back."""

import csv
from pathlib import Path

import openpyxl
import pytest

from nestsched import InputError, Operator, QuestionError, Station, read_instance, read_schedule, write_instance
from tests.support.shops import EXAMPLES

NOW, SHIFTS = "2027-06-07T07:00", "Mon-Fri 06:00-20:00"
HEADER = "Station,Step,Material,Quantity,Time (h),Plates,Attended time (h),By hand,Shifts\n"
FLOOR = ("--machines", EXAMPLES / "machines.csv", "--stations", EXAMPLES / "stations.csv", "--now", NOW)


@pytest.fixture
def read(tmp_path):
    def read(stations=None, operators=None, **told):
        for name, text in (("stations", stations), ("operators", operators)):
            if text:
                (file := tmp_path / f"{name}.csv").write_text(text)
                told[name] = file
        return read_instance(EXAMPLES / "orders.csv", machines=EXAMPLES / "machines.csv", now=NOW, **told)

    return read


def test_a_later_row_gives_another_material_and_a_quantity_more_stations(read):
    rows = f"Oven,Anneal,in 718,2,12,3,0.5,,{SHIFTS}\n,,AlSi10Mg,,5,,,,\nBench,,,,0.5,,,yes,\nOld oven,anneal,,,9,,,,"
    oven = Station(
        "Oven",
        step="Anneal",
        materials=["IN718", "AlSi10Mg"],
        time=12,
        times={"AlSi10Mg": 5},
        plates=3,
        attended_time=0.5,
        shifts=SHIFTS,
        holidays=["2027-06-10"],
    )
    shop = read(HEADER + rows, holidays=["2027-06-10"])
    assert shop.stations[0] == oven and [own.id for own in shop.steps["Anneal"]] == ["Oven", "Oven (2)", "Old oven"]
    assert list(shop.steps) == ["Anneal", "Bench"] and shop.station_by_id["Bench"].by_hand


def test_operators_are_a_number_or_people(read, tmp_path):
    crew = read(
        operators="Name;Schicht;Urlaub;Cost per hour\nEarly;Mo-Fr 6-20 Uhr;08.06.2027 - 09.06.2027;55,5\n"
        "Sat;Sa 08:00-13:00;;",
        date_order="dmy",
    ).operators
    assert [(own.id, own.absent, own.cost_per_hour) for own in crew] == [("Early", ((17, 65),), 55.5), ("Sat", (), 0)]
    write_instance(read(), tmp_path / "shop.json")
    assert len(read_instance(tmp_path / "shop.json", operators=2, stations=EXAMPLES / "stations.csv").stations) == 3
    with pytest.raises(InputError, match="its dates and shifts need the instance's time_zero"):
        read_instance(EXAMPLES / "workshop.json", stations=EXAMPLES / "stations.csv")
    assert read_instance(EXAMPLES / "workshop.json", operators=[Operator("a")]).people == (Operator("a"),)


@pytest.mark.parametrize(
    ("stations", "operators", "fault"),
    [
        (HEADER + "Saw,,,,1,,3,,Mon 08:00-10:00", None, "stations.csv: row 2: station 'Saw': no shift is as long as"),
        (HEADER + "Saw,,,,,,,,", None, r"row 2, column E .*give the time of a load"),
        (HEADER + "Saw,,,0,1,,,,", None, "row 2: it is out of service, and no other station does its step 'Saw'"),
        (HEADER + "Saw,,,,1,,,,\nSaw,,,,2,,,,", None, "row 3: the name 'Saw' is repeated"),
        (HEADER + "Oven,,IN718,,1,2,,,\nOven,,AlSi10Mg,,2,3,,,", None, "row 3, column F .* only the time can differ"),
        (
            HEADER + "Saw,,,,1,,,,\nOven,,,,1,,1,,Sun 08:00-12:00",
            f"Operator,Shifts\nA,{SHIFTS}",
            "stations.csv: row 3: station 'Oven': no operator",
        ),
        (None, "Operator,Shifts\nA,Sun 08:00-12:00", "machines.csv: row 2: machine 'Twin laser': no operator is there"),
        (None, "Operator,Shifts\n", "there are no operators"),
    ],
)
def test_a_floor_that_cannot_be_run_names_its_row(read, stations, operators, fault):
    with pytest.raises(InputError, match=fault):
        read(stations, operators)


def test_a_material_or_a_column_that_might_be_meant_is_asked_about(read):
    stations = "Station,Material,Time (h),Trays\nOven,Inconel,12,3"
    with pytest.raises(QuestionError) as asked:
        read(stations)
    assert {own.name for own in asked.value.questions} == {"station_material.Inconel", "column.trays"}
    (oven,) = read(stations, answers={"station_material.Inconel": "IN718", "column.trays": "plates"}).stations
    assert (oven.materials, oven.plates) == (("IN718",), 3)


def test_the_templates_sheets_count_once_they_are_filled_in(cli):
    cli("template", "shop.xlsx")
    with pytest.warns(match="the template's example in row 2, 3"):
        assert not read_instance("shop.xlsx", now=NOW).has_floor
    book = openpyxl.load_workbook("shop.xlsx")
    for cell in (cell for name in ("stations", "operators") for cell in book[name]["A"][1:]):
        cell.value = cell.value.removeprefix("example ")
    book.save("shop.xlsx")
    shop = read_instance("shop.xlsx", now=NOW)
    assert [own.id for own in (*shop.stations, *shop.people)] == [
        "depowdering",
        "furnace",
        "saw",
        "saw (2)",
        "early",
        "late",
    ]


def rows_of(file):
    with Path(file).open(encoding="utf-8-sig", newline="") as own:
        return list(csv.DictReader(own))


def test_the_floor_gets_its_lists_and_marks_its_loads_in_them(cli):
    limits = ("--iterations", 200, "--workers", 1)
    status, out, _ = cli(
        "solve", EXAMPLES / "orders.csv", *FLOOR, "--operators", EXAMPLES / "operators.csv", *limits, "--out", "mon"
    )
    plan, loads, work = read_schedule("mon/schedule.json"), rows_of("mon/loads.csv"), rows_of("mon/work.csv")
    assert status == 0 and f"{len(plan.builds)} depowder" in out and len(loads) == len(plan.loads)
    assert [row["From"] for row in work] == sorted(row["From"] for row in work) and work[0]["Day"] == "Mon 2027-06-07"
    first = next(load for load in plan.loads if load.station == "Unpacking")
    book = openpyxl.load_workbook("mon/plan.xlsx")
    book["loads"]["H2"] = "not started"
    book.save("marked.xlsx")
    Path("marked.csv").write_text(
        Path("mon/loads.csv").read_text().replace(f",,{loads[0]['Plan']}", f",not started,{loads[0]['Plan']}", 1)
    )
    Path("step.csv").write_text(f"Build,Step\n{first.builds[0]},print")
    for progress in ("marked.xlsx", "marked.csv", "step.csv", "mon/plan.xlsx"):
        news = ("--now", "2027-06-09T06:00", "--progress", progress, "--no-plots")
        status, _, err = cli("replan", "mon", *news, *limits, "--out", out := f"wed-{Path(progress).name}")
        assert status == 0 and "not used" not in err, err
        again = [
            load for load in read_schedule(f"{out}/schedule.json").loads if load[::3] == first[::3] and load.start >= 0
        ]
        assert len(again) == (progress != "mon/plan.xlsx")
    book["loads"]["A2"] = "Furnace"
    book.save("edited.xlsx")
    status, _, err = cli("replan", "mon", "--now", "2027-06-09T06:00", "--progress", "edited.xlsx")
    assert status == 2 and "row 2: cells under 'Station' differ from the plan; of a load, only the Status" in err


def test_a_station_is_not_made_of_a_row_of_totals_or_of_another_spelling(read):
    rows = HEADER + "Oven,Anneal,IN718,,12,3,,,\n{},,AlSi10Mg,,5,,,,\n"
    assert read(rows.format("oven.")).stations == read(rows.format("Oven")).stations
    with pytest.raises(InputError, match=r"row 4.*totals"):
        read(rows.format("Oven") + "Total,,,,17,3,,,")
    with pytest.raises(InputError, match=r"row 3.*totals"):
        read(operators="Operator,Quantity\nDay,2\nTotal,2")
