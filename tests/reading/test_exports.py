"""Order lists as shops export them. Each file in `exports` stands for a whole kind."""

import csv
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from nestsched import InputError, QuestionError, read_instance, solve
from nestsched.reading.sheets.books import pages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXPORTS = Path(__file__).with_name("exports")
NOW, BERLIN = "2027-03-01T08:00", {"time_zone": "Europe/Berlin"}
BOX = "Volume (cm3),Length (mm),Width (mm),Height (mm)"


def read(name, **told):
    return read_instance(EXPORTS / name, machines=EXPORTS / "machines.csv", now=NOW, **told)


@pytest.fixture
def typed(tmp_path):
    """Read rows of CSV. Those that end in '+' get a volume and a box."""

    def typed(header, *rows, **told):
        lines = [f"{header},{BOX}", *(row.replace("+", ",8,40,30,20") if row.endswith("+") else row for row in rows)]
        (tmp_path / "list.csv").write_text("\n".join(lines), encoding="utf-8")
        return read(tmp_path / "list.csv", **told)

    return typed


def lines(shop, *fields):
    return [(part.name or part.id, *(getattr(part, name) for name in fields)) for part in shop.parts]


@pytest.mark.parametrize(
    ("name", "told", "fields", "expected"),
    [
        (
            "same_part_two_orders.csv",
            {},
            "order quantity",
            [("clip", "SO-1", 5), ("clip", "SO-2", 5), ("hook", "SO-2", 2)],
        ),
        ("same_part_two_dates.csv", {}, "quantity due", [("clip", 5, 40), ("clip", 3, 208)]),
        (
            "order_on_first_line.csv",
            {},
            "customer due",
            [*((name, "North", 28) for name in ("cover", "base", "lid")), ("ring", "South", 52), ("hub", "South", 52)],
        ),
        ("amount_is_money.csv", {}, "quantity", [("clip", 2), ("hook", 3)]),
        (
            "erp_headers.csv",
            {},
            "quantity due material",
            [("400117", 6, 16, None), ("400118", 4, 16, None), ("400121", 8, 40, None)],
        ),
        ("closed_lines.csv", {}, "quantity", [("clip", 3)]),
        ("total_row.csv", {}, "quantity", [("clip", 5), ("hook", 2)]),
        ("filtered_rows.xlsx", {"hidden_rows": "skip"}, "quantity", [("clip", 2), ("hook", 1)]),
        ("formula_on_other_sheet.xlsx", {}, "quantity", [("a", 1)]),
        ("leading_zeros.xlsx", {}, "", [("0004711",), ("0000815",), ("0000099",)]),
        ("priority_rank.csv", {"priority": "weight"}, "weight", [("rush", 1), ("normal", 5), ("stock", 10)]),
        ("priority_rank.csv", {"priority": "rank"}, "weight", [("rush", 10), ("normal", 6), ("stock", 1)]),
        ("utc_cell.csv", BERLIN, "due", [("clip", 18)]),
        ("utc_header.csv", BERLIN, "due", [("clip", 18)]),
        ("named_zone.csv", BERLIN, "due", [("clip", 84.5)]),
        ("calendar_week.csv", {}, "due", [("a", 328), ("b", 328)]),
    ],
)
def test_the_stated_results(name, told, fields, expected):
    assert lines(read(name, **told), *fields.split()) == expected


def test_merged_cells_fractions_and_priority_zero():
    assert [line[1:] for line in lines(read("merged_cells.xlsx"), "material", "due")] == [("Ti64", 16)] * 3 + [
        ("316L", 208)
    ] * 3
    inches = read("inch_fractions.csv")
    orientation = inches.parts[0].orientations[0]
    assert (orientation.length, orientation.width, orientation.height, inches.units.length) == (1.5, 2.25, 0.75, "in")
    shop = read("priority_zero.csv", priority="weight")
    plan = solve(shop, iterations=300, workers=1).schedule
    assert all(build.end <= shop.copy_by_id[place.id].due for build in plan.builds for place in build.parts)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formulas_not_calculated.xlsx", "cell G2 .* open the workbook .* and save it"),
        ("error_values.xlsx", "(?s)(?=.*cell G2 shows the error #N/A)(?=.*cell A3 shows the error #REF!)"),
        ("utc_cell.csv", "--time-zone"),
        ("utc_header.csv", "--time-zone"),
        ("named_zone.csv", "--time-zone"),
        ("month_only.csv", "'2027-12' is not a date"),
    ],
)
def test_the_stated_refusals(name, message):
    with pytest.raises(InputError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [("filtered_rows.xlsx", "(?s)2 rows are hidden .*--hidden-rows skip"), ("priority_rank.csv", "--priority rank")],
)
def test_the_stated_questions(name, message):
    with pytest.raises(QuestionError, match=message):
        read(name)
    assert len(read(name, hidden_rows="plan", priority="weight").parts) > 2


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Part,Qty", ["a,2+", "a,2,8,30,20,40", "b,1+", "a,,,20,40,30"], [("a", 2), ("b", 1)]),
        ("Part,Qty", ["a,2+", "a,2+", "a,3,,,,"], [("a", 2), ("a", 2), ("a", 3)]),
        ("Order,Qty", ["A-1,2+", "A-1,,,20,40,30"], [("A-1", 2)]),
        ("Auftrag,Teil,Menge", ["A,,,,,,", ",a,2 Stk+", ",b,0+", ",b,,,20,40,30", "A Ergebnis,,2,,,,"], [("a", 2)]),
        (
            "Part,Qty",
            ["Total knee,2+", "Sum,9+", "c,1+", "Subtotal,12+", "d,4+", ",4,8,,,", "Gesamt:,16+"],
            [("Total knee", 2), ("Sum", 9), ("c", 1), ("d", 4)],
        ),
        ("Part,Qty", ["a,2+", f"Part,Qty,{BOX}", "b,1+"], [("a", 2), ("b", 1)]),
        ("Part,Qty,Delivered,Offene Menge", ["a,9,4,5+", "b,3,3,0+"], [("a", 5)]),
        ("Part,Qty,Delivered", ["a,9,2027-01-01+"], [("a", 9)]),
        ("Part,Status,Qty", ["a,Storniert,junk+", "b,being thought about,2+"], [("b", 2)]),
        ("Order,Status,Part", ["A,closed,a+", ",,b+", "B,open,c+", ",,d+"], [("c", 1), ("d", 1)]),
        ("Part,Erledigt,Amount", ["a,x,2+", "b,,3+"], [("b", 3)]),
    ],
)
def test_which_rows_are_which_lines(typed, header, rows, expected):
    answers = {"doubled_rows": "plan", "status.beingthoughtabout": "open"}
    assert lines(typed(header, *rows, answers=answers), "quantity") == expected


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("Due", "KW10", 328),
        ("Due", "CW 10 2027", 328),
        ("Due", "2027-W10-3", 232),
        ("Due", "KW 52", -1520),
        ("Lieferwoche", "10", 328),
        ("Due", "4. März 2027", 88),
        ("Due", "2027-03-04T14:30:00-05:00", 84.5),
        ("Due", "3/14/2027 2:30 PM UTC", 319.5),
        ("Due [GMT+2]", "2027-03-02 02:00", 17),
        ("Due", "2027-03-28", 663),
    ],
)
def test_weeks_zones_and_summer_time(typed, header, cell, hours):
    assert typed(f"Part,{header}", f"a,{cell}+", **BERLIN).parts[0].due == hours


@pytest.mark.parametrize("cell", ["4 Mar 2027 14:30 CST", "4 Mar 2027 14:30 XYZ", "KW 54/2027", "12/2027", "2027-1"])
def test_a_date_in_doubt_is_refused(typed, cell):
    with pytest.raises(InputError, match="row 2, column B"):
        typed("Part,Due", f"a,{cell}+", **BERLIN)


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [("Losgr.", "7", "quantity", 7), ("Amount", "90.00", "quantity", 90), ("Bis wann", "2027-03-02", "due", 40)],
)
def test_an_unused_column_that_may_be_a_missing_one_is_asked_about(typed, header, cell, name, value):
    with pytest.raises(InputError, match=f'(?s)--column "?{name}={header}.*--column {name}= '):
        typed(f"Part,{header}", f"a,{cell}+")
    assert getattr(typed(f"Part,{header}", f"a,{cell}+", columns={name: header}).parts[0], name) == value
    assert (
        typed(f"Part,{header}", f"a,{cell}+", columns={name: ""}).parts
        == typed("Part,Order date", "a,2027-01-04+").parts
    )


def test_a_told_header_that_is_not_there_is_refused(typed):
    with pytest.raises(InputError, match="no header for due is called 'Typo'"):
        typed("Part,Due", "a,2027-03-02+", columns={"due": "Typo"})


@pytest.mark.parametrize(
    ("header", "cell", "box"),
    [
        ("Size (mm)", "120 x 40 x 30", (120, 40, 30)),
        ("Abmessungen", "12×4,5×3 cm", (120, 45, 30)),
        ("LxWxH (mm)", "Ø40x30", (40, 40, 30)),
    ],
)
def test_sizes_in_one_cell(tmp_path, header, cell, box):
    (tmp_path / "list.csv").write_text(f"Part;Volume (cm3);{header}\na;8;{cell}", encoding="utf-8")
    orientation = read(tmp_path / "list.csv").parts[0].orientations[0]
    assert (orientation.length, orientation.width, orientation.height) == box


@pytest.mark.parametrize(
    ("code", "shown"), [('"P-"0000', "P-0815"), ("00\\-000", "00-815"), ("0.00", "815.00"), ("00", "815")]
)
def test_a_part_number_reads_as_it_is_shown(tmp_path, code, shown):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Part", *BOX.split(","), "Price"])
        sheet.write_row(1, 0, [815, 8, 40, 30, 20], book.add_format({"num_format": code}))
        sheet.write_formula(1, 5, "=1/0", None, "#DIV/0!")
    assert lines(read(tmp_path / "list.xlsx"), "volume") == [(shown, 8000)]


def test_a_sheet_that_is_merged_from_end_to_end_costs_only_its_rows(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in (["Part", *BOX.split(","), "Material"], *([name, 8, 40, 30, 20, "Ti64"] for name in "abc")):
        book.active.append(row)
    book.active.merged_cells.add("F2:XFD1048576")
    book.save(tmp_path / "list.xlsx")
    assert [part.material for part in read(tmp_path / "list.xlsx").parts] == ["Ti64"] * 3
    monkeypatch.setattr(pages, "MAX_SHEET_CELLS", 1)
    with pytest.raises(InputError, match="cells are more than the limit"):
        read(tmp_path / "list.xlsx")


def test_the_account_is_the_same_everywhere_and_the_lists_speak_of_orders(cli):
    status, out, err = cli(
        "solve",
        EXPORTS / "amount_is_money.csv",
        "--machines",
        EXPORTS / "machines.csv",
        "--now",
        NOW,
        "--iterations",
        10,
        "--out",
        "o",
        "--no-plots",
    )
    block = json.loads(Path("o/run.json").read_text(encoding="utf-8"))["reading"]
    book = openpyxl.load_workbook("o/plan.xlsx")
    assert status == 0 and "\n".join(block) in err and [row[0] for row in book["reading"].values][1:] == block
    assert json.dumps(block, separators=(",", ":")) in Path("o/report.html").read_text(encoding="utf-8")
    assert "'Qty to Deliver' = open quantity" in block[1] and "columns not used: 'Amount'" in block[-1]
    assert "late orders      0 of 2" in out
    first = next(csv.DictReader(Path("o/order-lines.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [first[name] for name in ("Order", "Part", "Quantity", "Due", "Builds")] == [
        "SO-1",
        "clip",
        "2",
        "2027-03-04",
        "1",
    ]
    assert book["parts"]["C2"].value == datetime(2027, 3, 4) and book["parts"]["C2"].number_format == "yyyy-mm-dd"


def test_pick_takes_a_date(cli):
    cli(
        "pareto",
        EXPORTS / "priority_zero.csv",
        "--priority=weight",
        "--machines",
        EXPORTS / "machines.csv",
        "--now",
        NOW,
        "--iterations",
        300,
        "--out",
        "f",
        "--no-plots",
    )
    assert cli("pick", "f", "--max-makespan", "2027-03-03", "--no-plots")[0] == 0
    assert "the first ends Tue 2027-03-02" in cli("pick", "f", "--max-makespan", "2027-03-01 12:00")[2]
