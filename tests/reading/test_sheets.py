import csv
import io
import json
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched import InputError, read_instance, solve
from nestsched.model.timing import quickest_alone
from nestsched.reading.sheets.books import opening
from tests.support.shops import EXAMPLES

NOW = "2027-06-07T07:00"
ORDERS, MACHINES = ((EXAMPLES / name).read_text(encoding="utf-8") for name in ("orders.csv", "machines.csv"))
ONE = "Part,Due,Volume (cm3),Length (mm),Width (mm),Height (mm)\n"


@pytest.fixture
def read(tmp_path):
    def read(orders=ORDERS, machines=MACHINES, now=NOW, **told):
        for name, content in (("orders.csv", orders), ("machines.csv", machines)):
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instance(tmp_path / "orders.csv", machines=tmp_path / "machines.csv", now=now, **told)

    return read


def workbook(path, **sheets):
    """Numbers and dates become Excel's own."""

    def typed(cell):
        for parse in (float, datetime.fromisoformat):
            try:
                return parse(cell)
            except ValueError:
                continue
        return cell or None

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append(list(map(typed, row)))
    book.save(path)
    return path


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_the_sample_files_give_one_instance_and_one_plan(shared, tmp_path):
    folder = shared / "orders"
    copy = workbook(tmp_path / "orders.xlsx", orders=(folder / "orders.csv").read_text(encoding="utf-8"))
    paths = (folder / "orders.csv", folder / "orders_excel_de.csv", copy)
    shops = [read_instance(path, machines=folder / "machines.csv", now="2027-03-01T08:00") for path in paths]
    plans = [solve(shop, iterations=500, workers=1).schedule for shop in shops]
    assert shops[0] == shops[1] == shops[2] and plans[0] == plans[1] == plans[2]
    assert sum(len(build.parts) for build in plans[0].builds) == 48
    block = shops[0].copy_by_id["valve block#1"]
    assert (quickest_alone(shops[0].machine_by_id["Printer A"], block), block.due) == (pytest.approx(9.5625), 64)


def test_data_sheet_rates_and_dates_become_times(read):
    shop = read()
    printer, housing = shop.machine_by_id["Quad laser"], shop.parts[0]
    assert (printer.available_from, printer.materials, printer.spacing) == (6, ("AlSi10Mg", "IN718"), 5)
    assert quickest_alone(printer, housing) == pytest.approx(3 + (265 + 34) / 90 + 72 / 0.06 * 11 / 3600)
    assert (housing.due, housing.quantity, housing.weight, len(housing.orientations)) == (65, 3, 2, 2)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: (
            text.replace("pump housing", "pump\xa0housing", 1).replace("(mm)", "（mm）").replace(",150,", ",150 mm,")
        ),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").replace("cm3", "cm³").encode("cp1252"),
        lambda text: "Orders, week 23\n\n" + text.replace(",", " , ").replace("\n", "\n,,,\n"),
        lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
        lambda text: text.replace("Quantity", "QTY").replace("Due", "due_date").replace("Length (mm)", "length_mm"),
        lambda text: text.replace("Part,", "Bauteil,").replace("(mm)", "[MM]").replace("IN718", "in718"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_files_as_people_save_them_give_the_same_instance(read, resave):
    assert read(resave(ORDERS)) == read()


def test_one_workbook_holds_both_tables(read, tmp_path):
    path = workbook(tmp_path / "shop.xlsx", Drucker=MACHINES, Notizen="hello", Liste="A title\n\n" + ORDERS)
    with pytest.warns(UserWarning, match="sheets not used: 'Notizen'"):
        assert read_instance(path, now=NOW) == read()


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("2027-06-13", 161),
        ("13.06.2027", 161),
        ("13.6.27", 161),
        ("13/06/2027", 161),
        ("6/13/2027", 161),
        ("2027/06/13", 161),
        ("13 June 2027", 161),
        ('"Jun 13, 2027"', 161),
        ("13-Jun-27", 161),
        ("46551", 161),
        ("20270613", 161),
        ("Sun 13.06.2027", 161),
        ("2027-06-13T14:30:00", 151.5),
        ("6/13/2027 2:30 PM", 151.5),
        ("46551.60417", 151.5),
        ("13 Jun 2027 14:30", 151.5),
        ("2027-06-13 00:00", 161),
        ("2027-06-13 24:00", 161),
        ("06/06/2027", -7),
    ],
)
def test_date_spellings(read, cell, hours):
    assert read(f"{ONE}a,{cell},1,9,9,9").parts[0].due == hours


@pytest.mark.parametrize(
    ("orders", "flag", "told", "field", "value"),
    [
        (ONE + "a,08/06/2027,1,9,9,9", "--date-order", {"date_order": "dmy"}, "due", 41),
        (ONE.replace(",", ";") + "a;;1.250;9;9;9", "--decimal", {"decimal": "comma"}, "volume", 1_250_000),
        (ONE.replace(" (cm3)", "") + "a,,2,9,9,9", "--unit volume=", {"units": {"volume": "ml"}}, "volume", 2000),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, orders, flag, told, field, value):
    with pytest.raises(InputError, match=flag):
        read(orders)
    assert getattr(read(orders, **told).parts[0], field) == value


def test_other_cells_can_settle_an_ambiguity(read):
    first = read(ONE.replace(",", ";") + "a;08/06/2027;1.250;9;9;9\nb;13/06/2027;1,5;9;9;9").parts[0]
    assert (first.due, first.volume) == (41, 1_250_000)


def test_all_bad_cells_are_reported_at_once(read):
    rows = [
        "a,soon,1,9,9,9",
        "b,,-1,9,,9",
        ",,1,9,9,9",
        "c,2027-02-30,1,9,9,9",
        "d,,1,9,9,9",
        "d,,2,9,9,8",
        "e,,1,900,9,9",
        "f,,1,5,9,9,9",
        "g,June 2027,1,9,9,9",
    ]
    with pytest.raises(InputError) as error:
        read(ONE + "\n".join(rows))
    places = [
        "2, column B",
        "3, column C",
        "3, column E",
        "4, column A",
        "5, column B",
        "7, column C",
        "8, column A",
        "9:",
        "10, column B",
    ]
    assert [place for place in places if f"orders.csv: row {place}" not in str(error.value)] == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"now": None}, "--now"),
        ({"machines": MACHINES + "Total,945,945,1100,6.5,156,0.15,26,,,,,,,,"}, "row of totals"),
        ({"now": "soon"}, "--now"),
        ({"orders": ORDERS[:-4]}, "cut off"),
        ({"orders": ORDERS.replace("swirler", '"swirler')}, "quotation mark"),
        ({"orders": ORDERS.replace("Height", "Hight")}, "no column 'height'"),
        ({"orders": ONE + "a,2027-06-13T10:00Z,1,9,9,9"}, "time zone"),
        ({"machines": MACHINES.replace("Mon-Fri", "Mon-Fry")}, "machines.csv: row 2, column O"),
        ({"machines": MACHINES.replace("Compact", "Twin laser")}, "row 2, the first of machine .* use another name"),
        ({"machines": MACHINES.replace(",48,", ",,")}, "give build rate, or time per volume"),
    ],
)
def test_bad_tables_are_refused(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_a_code_page_is_never_guessed_in_silence(read):
    orders = (ONE + "Насос,,1,9,9,9").encode("cp1251")
    with pytest.warns(UserWarning, match="--encoding"):
        read(orders)
    assert read(orders, encoding="cp1251").parts[0].id == "Насос"


def test_unused_columns_are_named_and_a_mass_is_no_weight(read):
    with pytest.warns(UserWarning, match=r"columns not used: 'Weight \(kg\)', 'Colour'"):
        assert read(ONE.strip() + ",Weight (kg),Colour\na,,1,9,9,9,7,Acme").parts[0].weight == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(data=st.data())
def test_a_mangled_order_list_is_read_or_refused_but_never_crashes(read, data):
    start = data.draw(st.integers(0, len(ORDERS)))
    junk = data.draw(st.sampled_from([",", '"', "\n", "1e999", "-", ""]) | st.text(max_size=3))
    try:
        assert read(ORDERS[:start] + junk + ORDERS[start + data.draw(st.integers(0, 8)) :]).parts
    except InputError as error:
        assert "orders.csv" in str(error)


def test_damaged_swollen_and_uncalculated_workbooks_are_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "shop.xlsx", orders=ORDERS.replace("drone arm,12", "drone arm,=3*4"), machines=MACHINES)
    with pytest.raises(InputError, match="cell B4 holds a formula"):
        read_instance(path, now=NOW)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"shop\.xlsx: the workbook is damaged"):
        read_instance(path, now=NOW)
    monkeypatch.setattr(opening, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_instance(path, now=NOW)


@pytest.mark.parametrize("files", [("shop.xlsx",), ("shop/orders.csv", "--machines", "shop/machines.csv")])
def test_the_template_can_be_solved_and_is_never_overwritten(cli, files):
    target = files[0].split("/")[0]
    assert cli("template", target)[0] == 0
    assert cli("solve", *files, "--now", NOW, "--iterations", 10, "--no-plots")[0] == 0
    assert cli("template", target)[0] == 2


def test_the_lists_show_dates_keep_text_as_text_and_spare_the_input(cli):
    names = ["=1+1", "<script>", "零件", "@x", "a;=1+1"]
    orders = ONE + "".join(f"{name},2027-06-07,1,9,9,9\n" for name in names)
    Path("parts.csv").write_text(orders, encoding="utf-8")
    cli(
        "solve",
        "parts.csv",
        "--machines",
        EXAMPLES / "machines.csv",
        "--now",
        NOW,
        "--iterations",
        10,
        "--out",
        ".",
        "--no-plots",
    )
    assert Path("parts.csv").read_text(encoding="utf-8") == orders
    rows = list(csv.DictReader(Path("planned-parts.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["Part"] for row in rows] == ["'=1+1", "<script>", "零件", "'@x", "a;'=1+1"]
    cells = list(openpyxl.load_workbook("plan.xlsx")["parts"].iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type) for row in cells] == [(name, "s") for name in names]
    latest = json.loads(Path("schedule.json").read_text(encoding="utf-8"))["makespan"]
    promised = max(row[3].value for row in cells)
    assert -1 <= (promised - datetime.fromisoformat(NOW)).total_seconds() - latest * 3600 < 60
    assert max(row["Promised"] for row in rows) == f"{promised:%Y-%m-%d %H:%M}"
