"""Lists that have two readings, and some that only seem to."""

import csv
import dataclasses
import io
import json
import os
import random
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely
import trimesh

from nestsched import InputError, QuestionError, check, read_instance, replan, solve
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.solids import solid_of
from nestsched.model.outlines import region
from nestsched.model.timing import ready_to_ship
from tests.support.shops import EXAMPLES
from tests.support.solids import CUBE, blocks, write_stl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DOUBTS, NOW, QUICK = Path(__file__).with_name("doubts"), "2027-03-01T08:00", {"iterations": 200, "workers": 1}
PLAIN = DOUBTS / "already_produced/machines.csv"
BOX, CELLS = "Volume (cm3),Length (mm),Width (mm),Height (mm)", "2,10,10,10"


def read(case, now=NOW, given=None):
    """With just these questions open, and then with their answers."""
    folder = DOUBTS / case
    orders = next(own for name in ("orders.csv", "orders.xlsx", "shop.xlsx") if (own := folder / name).exists())
    machines = folder / "machines.csv" if orders.name != "shop.xlsx" else None
    return answered(orders, machines, now, given or {})


def answered(orders, machines, now, answers):
    if answers:
        with pytest.raises(QuestionError) as asked:
            read_instance(orders, machines=machines, now=now)
        assert {own.name for own in asked.value.questions} == answers.keys() and not asked.value.faults
        assert all(Path(orders).parent.name in own.place for own in asked.value.questions)
    return read_instance(orders, machines=machines, now=now, answers=answers)


def in_order(shop):
    builds = sorted(solve(shop, **QUICK).schedule.builds, key=lambda build: build.start)
    return [f"{shop.clock.date_of(build.start):%a %H:%M}" for build in builds]


@pytest.fixture
def typed(tmp_path):
    def typed(text, answers=None, machines=PLAIN):
        if isinstance(machines, str):
            (tmp_path / "machines.csv").write_text(machines, encoding="utf-8")
            machines = tmp_path / "machines.csv"
        (tmp_path / "list.csv").write_text(text.replace("BOX", BOX).replace("+", "," + CELLS), encoding="utf-8")
        return answered(tmp_path / "list.csv", machines, NOW, answers or {})

    return typed


@pytest.mark.parametrize(
    ("case", "answers", "copies"),
    [
        ("ordered_header", {}, 17),
        ("already_produced", {}, 4),
        ("covered_by_stock", {}, 8),
        ("sales_unit", {}, 34),
        ("bom_levels", {"column.bomlevel": "level"}, 16),
        ("struck_rows", {"struck_rows": "skip"}, 3),
    ],
)
def test_the_number_of_copies(case, answers, copies):
    assert len(read(case, given=answers).copies) == copies


@pytest.mark.parametrize(
    ("case", "now", "answers", "expected"),
    [
        ("break_column", NOW, {}, ["Mon 08:00", "Mon 13:00"]),
        ("downtime_sheet", NOW, {}, ["Mon 20:00", "Tue 00:00"]),
        ("half_day_holiday", "2027-12-24T07:00", {"half_day": "12:00"}, ["Fri 07:00", "Fri 11:00"]),
        ("night_shift_holiday", NOW, {}, ["Mon 22:00", "Tue 02:00", "Wed 22:00", "Thu 02:00"]),
        ("shift_8_to_5", NOW, {"shift.8-5": "day"}, ["Mon 08:00", "Mon 12:00", "Mon 16:00", "Tue 08:00"]),
        ("recurring_downtime", NOW, {}, ["Mon 08:00", "Mon 12:00", "Mon 16:00", "Tue 07:00"]),
        ("short_friday", "2027-03-05T08:00", {}, ["Fri 08:00", "Fri 11:00", "Mon 08:00", "Mon 11:00"]),
    ],
)
def test_when_builds_start(case, now, answers, expected):
    assert in_order(read(case, now, given=answers)) == expected


def test_dates():
    assert [part.due for part in read("line_date", given={"column.linedeliverydate": "due"}).parts] == [40, 280]
    assert [part.due for part in read("midnight_due").parts] == [16, 40]
    result = solve(read("due_time_column"), **QUICK)
    assert (min(result.schedule.builds, key=lambda own: own.start).parts[0].id, result.total_tardiness) == ("lid", 1)
    shop = read("shutdown_from_to", "2027-08-02T07:00")
    assert shop.clock.date_of(solve(shop, **QUICK).schedule.builds[0].start) == datetime(2027, 8, 16, 7)
    shop = read("other_weekend", "2027-03-04T08:00", given={"working_week": "Sun-Thu"})
    ready = ready_to_ship(shop, shop.parts[0], solve(shop, **QUICK).makespan)
    assert shop.clock.date_of(ready) == datetime(2027, 3, 7, 12)


def test_unknown_headers_and_statuses_of_machines():
    shop = read("unknown_headers", given={"column.boltholes": "zones", "columns.material": "Material grade / spec"})
    assert len(solve(shop, **QUICK).schedule.builds) == 2 and shop.machines[0].keep_out[0]["diameter"] == 12
    answers = {"machine_status.awaitingsparepart": "out", "machine_status.laserfault": "out"}
    assert [own.id for own in read("machine_status", given=answers).machines] == ["M0"]


def test_six_doubts_of_one_list_are_asked_at_once():
    answers = {"status.withdrawn": "cancelled", "doubled_rows": "skip", "priority": "rank", "volume.no volume": "40"}
    answers |= {"mesh_unit.inch3.stl": "in", "mesh_folder.P:\\Jobs\\Zenith": "no"}
    with pytest.raises(QuestionError) as asked:
        read("warned_lines")
    assert {own.name for own in asked.value.questions} >= answers.keys()
    folder = DOUBTS / "warned_lines"
    parts = read_instance(folder / "orders.csv", machines=folder / "machines.csv", now=NOW, answers=answers).parts
    assert [(part.id, part.weight) for part in parts] == [("small inch", 2), ("no volume", 3), ("twice", 3)]
    assert max(parts[0].orientations[0].length, parts[0].orientations[0].width) == pytest.approx(76.2, abs=0.01)
    assert parts[1].volume == 40_000


def solids_of(cli, case, *flags):
    folder = DOUBTS / case
    command = ("solve", folder / "orders.csv", "--machines", folder / "machines.csv", "--now", NOW, "--iterations", 200)
    assert cli(*command, *flags, "--no-plots", "--out", case)[0] == 0
    (file,) = Path(case).glob("builds/*.3mf")
    readings = (
        MeshReading(file, item=item) for item in range(1, len(read_instance(f"{case}/instance.json").copies) + 1)
    )
    return [trimesh.Trimesh(own.points, own.faces) for own in (solid_of(one, file.read_bytes()) for one in readings)]


def test_meshes_are_mirrored_split_scaled_and_spaced(cli):
    pytest.importorskip("lib3mf")
    solids = solids_of(cli, "mirror_column")

    def hand(solid):
        """It keeps its sign under a turn, and changes it in a mirror."""
        points = solid.vertices - solid.center_mass
        moments = [(points * (points**2).sum(axis=1, keepdims=True) ** power).mean(axis=0) for power in (0, 0.5, 2)]
        return np.linalg.det(moments)

    assert all(own.volume > 0 for own in solids) and hand(solids[0]) == pytest.approx(-hand(solids[1]), rel=1e-2)
    assert len(solids_of(cli, "kit_3mf", "--answer", "mesh_items.b.3mf=apart")) == 2
    assert json.loads(Path("kit_3mf/schedule.json").read_text())["makespan"] == pytest.approx(2.06, abs=0.01)
    assert solids_of(cli, "tiny_3mf", "--answer", "mesh_unit.b.3mf=m")[0].extents.max() >= 59.9
    shadows = [shapely.MultiPoint(own.vertices[:, :2]) for own in solids_of(cli, "no_spacing", "--packing", "2d")]
    assert min(a.distance(b) for at, a in enumerate(shadows) for b in shadows[:at]) >= 1.999


def test_a_hole_keeps_its_size():
    shop = read("hole_gap")
    (hole,) = region(shop.parts[0].orientations[0].outline).interiors
    assert shapely.Polygon(hole).area == pytest.approx(50 * 50, abs=0.01)
    assert len(solve(shop, objective="makespan", iterations=2000, workers=1).schedule.builds) == 1


def test_a_log_with_one_date():
    first = solve(read("log_one_date", "2027-03-01T18:00"), **QUICK)
    later = replan(first, now="2027-03-01T23:00", progress_file=DOUBTS / "log_one_date/progress.csv", **QUICK).instance
    assert later.clock.date_of(later.running[0].end) == datetime(2027, 3, 2, 2, 30)


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("Part,Zamówiono,BOX\na,7+\nb,3+", {"columns.quantity": "Zamówiono"}, [(7, None), (3, None)]),
        ("Part,Qty,Déjà fait,BOX\na,7,2+\nb,3,0+", {"column.dejafait": "made"}, [(5, None), (3, None)]),
        ("Part,Qty,Totaal,BOX\na,2,24+\nb,3,3+", {"column.totaal": "open"}, [(24, None), (3, None)]),
        ("Part,Due,Consegna,BOX\na,2027-03-09,2027-03-04+", {"column.consegna": "due"}, [(1, 88)]),
        ("Part,Due,Godzina,BOX\na,2027-03-01,14:00+", {"column.godzina": "time"}, [(1, 6)]),
        ("Part,Qty,Etat,BOX\na,2,cancelled+\nb,3,open+", {"column.etat": "status"}, [(3, None)]),
        ("Part,Qty,UOM,BOX\na,2,set+\nb,3,pcs+", {"sales_unit.set": "4"}, [(8, None), (3, None)]),
        ("Part,Due,BOX\na,2027-03-02 00:00+\nb,2027-03-02 12:00+", {"midnight": "start"}, [(1, 16), (1, 28)]),
        ('Part,Due,BOX\na,"Mon,2027-06-07"+\nb,7 June 2027+', {}, [(1, 2368), (1, 2368)]),
        ('Part,Due,BOX\na,"Monday,06/07/2027"+', {"date_order": "mdy"}, [(1, 2368)]),
    ],
)
def test_other_spellings_are_judged_by_their_content(typed, text, answers, expected):
    assert [(part.quantity, part.due) for part in typed(text, answers).parts] == expected


def test_a_list_of_which_no_header_is_known(tmp_path):
    (tmp_path / "list.csv").write_text(
        "Pièce;Nombre;Vol. (cm3);Longueur (mm);Largeur (mm);Hauteur (mm)\na;4;2;9;8;7", "utf-8"
    )
    with pytest.raises(QuestionError) as asked:
        read_instance(tmp_path / "list.csv", machines=PLAIN)
    assert "Pièce" in next(own.choices for own in asked.value.questions if own.name == "columns.part")
    names = {"part": "Pièce", "quantity": "Nombre", "length": "Longueur", "width": "Largeur", "height": "Hauteur"}
    shop = read_instance(tmp_path / "list.csv", machines=PLAIN, answers={f"columns.{a}": b for a, b in names.items()})
    assert (shop.parts[0].quantity, shop.parts[0].orientations[0].height) == (4, 7)


def test_an_ordinary_export_with_thirty_other_columns_gets_no_question(typed):
    draw, text = random.Random(1), io.StringIO()

    def row(at):
        quantity, day = draw.randint(1, 60), f"2027-02-{draw.randint(1, 28):02}"
        return {
            **{"Order": f"SO-{at // 3}", "Pos": 10 + 10 * (at % 3), "Part": f"P{at}", "Qty": quantity, "UOM": "EA"},
            **{"Due": f"2027-03-{draw.randint(2, 28):02}", "Status": "open", "Customer": "Acme", "Size (mm)": "9x9x9"},
            **{"Volume (cm3)": 1, "Order date": day, "Order time": "09:15", "Created by": "jo", "Last changed": day},
            **{"Customer no.": 10_000 + at, "Customer PO": f"45{at:08}", "Unit price": 12, "Net value": 12 * quantity},
            **{"Currency": "EUR", "Discount %": draw.choice([0, 5]), "Tax code": 1, "Payment terms": "30 days"},
            **{"Payment due": "2027-05-01", "Invoice status": draw.choice(["to bill", "invoiced"]), "Plant": 1},
            **{"Revision": draw.randint(0, 3), "Drawing": f"D-{at}", "Weight (kg)": 1, "Zip": 80_331, "City": "Ulm"},
            **{
                "Country": "DE",
                "Incoterms": "DAP",
                "Carrier": "UPS",
                "Sales rep": "kim",
                "Cost centre": 4,
                "Notes": "",
            },
            **{"Export control": draw.choice(["yes", "no"]), "Lead time (d)": 5, "Erfasst": day, "Sparte": 2},
        }

    rows = [row(at) for at in range(30)]
    (writer := csv.DictWriter(text, rows[0])).writeheader()
    writer.writerows(rows)
    assert len(typed(text.getvalue()).copies) == sum(own["Qty"] for own in rows)


def test_a_doubt_that_changes_no_plan_is_not_asked(typed, tmp_path):
    assert len(typed("Part,Priority,Status,Qty,Fait,BOX\na,1,open,4,0+\nb,2,open,4,0+\nc,3,odd,0,0+").parts) == 2
    book = openpyxl.Workbook()
    for row in (f"Part,Status,{BOX}", f"a,open,{CELLS}", f"b,closed,{CELLS}"):
        book.active.append(row.split(","))
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "list.xlsx")
    assert len(read_instance(tmp_path / "list.xlsx", machines=PLAIN).parts) == 1


def test_a_sheet_in_another_language_that_names_our_machines(tmp_path):
    book = openpyxl.load_workbook(DOUBTS / "downtime_sheet/shop.xlsx")
    book["downtime"].title = "Arrêts"
    book.save(tmp_path / "shop.xlsx")
    assert answered(tmp_path / "shop.xlsx", None, NOW, {"other_sheet.Arrêts": "downtime"}).machines[0].downtime == (
        (2, 12),
    )


def test_an_answer_holds_for_the_next_export_and_may_come_from_a_file(cli):
    shutil.copytree(DOUBTS / "line_date", ".", dirs_exist_ok=True)
    first = ("solve", "orders.csv", "--machines", "machines.csv", "--now", NOW, "--iterations", 50, "--no-plots")
    status, out, err = cli(*first, "--out", "mon")
    assert (status, out) == (2, "") and "orders.csv: row 1, column E" in err and not Path("mon").exists()
    assert "is no answer to that" in cli(*first, "--answer", "column.linedeliverydate=soon")[2]
    assert "no question is called 'colum.x'" in cli(*first, "--answer", "colum.x=due")[2]
    Path("answers.json").write_text('{"column.linedeliverydate": "due", "date_order": "dmy", "status.odd": "open"}')
    assert cli(*first, "--answers", "answers.json", "--out", "mon")[0] == 0
    Path("orders.csv").write_text(Path("orders.csv").read_text().replace("2027-03-02", "03/03/2027"))
    assert replan("mon", now=NOW, orders="orders.csv", **QUICK).instance.parts[0].due == 64


def test_the_defaults_of_a_list_and_how_to_turn_them_off(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    machines = "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm),Shifts,Changeover time (h)\n"
    (tmp_path / "m.csv").write_text(machines + "M,300x300x300,1,50,0.05,Mon-Fri 06:00-20:00,4")
    files = {"machines": tmp_path / "m.csv", "now": "2027-06-07T07:00"}

    def settings(shop):
        machine = shop.machines[0]
        return shop.packing, shop.lateness, shop.parts[0].one_orientation, machine.attended_changeover, machine.spacing

    usual = solve(read_instance(tmp_path / "week.csv", **files), iterations=0, workers=1)
    assert settings(usual.instance) == ("outline", "order", True, True, 2) and usual.schedule.packing == "outline"
    off = {"lateness": "copy", "one_orientation": False, "attended_changeover": False, "spacing": 0}
    plain = solve(read_instance(tmp_path / "week.csv", **files, **off), packing="2d", iterations=0, workers=1)
    # A stored plan goes on as it was made, also with new lists.
    for first, expected in ((usual, settings(usual.instance)), (plain, ("2d", "copy", False, False, 0))):
        assert settings(replan(first, orders=tmp_path / "week.csv", **files, iterations=0).instance) == expected


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("Mon-Fri 8am-11am; from 3.3.2027 Mon-Fri 06:00-07:00", ["Mon 08:00", "Tue 08:00", "Wed 06:00", "Thu 06:00"]),
        (
            "Mon-Fri 08:00-11:00; 2027-03-02 to 2027-03-03: daily 14:00-15:00",
            ["Mon 08:00", "Tue 14:00", "Wed 14:00", "Thu 08:00"],
        ),
    ],
)
def test_shifts_may_change_from_a_date_on(typed, shifts, expected):
    machines = PLAIN.read_text().replace("(h/mm)", "(h/mm),Shifts").strip() + f",{shifts}"
    shop = typed("Part,Qty,Volume (cm3),Size (mm)\nslab,4,100,90x90x20", machines=machines)
    assert in_order(shop) == expected


def test_the_checker_knows_changed_shifts_and_holidays_by_shift():
    shop = read("night_shift_holiday")
    plan = solve(shop, **QUICK).schedule
    for rules in ({"holidays_by_shift": False}, {"shifts": "Mon-Fri 22:00-03:00; from 2027-03-03 Mon-Fri 23:00-03:00"}):
        other = dataclasses.replace(shop, machines=[dataclasses.replace(shop.machines[0], **rules)])
        assert {own.rule for own in check(other, plan).violations} in ({"holidays"}, {"shifts"})


def test_zones_and_ranges_of_days(tmp_path):
    def due(cell, zone):
        (tmp_path / "list.csv").write_text(f"Part,Due,{BOX}\na,{cell},{CELLS}")
        return read_instance(tmp_path / "list.csv", machines=PLAIN, now="2027-07-01T08:00", time_zone=zone).parts[0].due

    assert due("2027-07-01 12:00 US/Eastern", "Europe/Berlin") == 10
    assert due("2027-07-01 12:00 Atlantic/Canary", "Europe/Berlin") == 5
    assert due("2027-07-01 12:00 CET", "CET") == 4
    with pytest.raises(InputError, match="is not a date"):
        due("7-9 June 2027", None)
    shop = read_instance(DOUBTS / "midnight_due/orders.csv", machines=PLAIN, now=NOW, holidays=["7-9 June 2027"])
    assert shop.machines[0].holidays == ("2027-06-07", "2027-06-08", "2027-06-09")


def test_a_web_pages_stated_numbers_and_hidden_text(tmp_path):
    head = "".join(f"<th>{own}</th>" for own in f"Part,Qty,{BOX}".split(","))
    row = (
        '<td>a€</td><td>5<span style="display:none"><b>5</b></span></td><td x:num="40.4">40</td><td sdval="9.5">10</td>'
    )
    page = f'<meta charset="iso-8859-1"><table><tr>{head}</tr><tr>{row}<td>9</td><td>9</td></tr></table>'
    (tmp_path / "list.xls").write_bytes(page.encode("cp1252"))
    (part,) = read_instance(tmp_path / "list.xls", machines=PLAIN).parts
    assert (part.id, part.quantity, part.volume, part.orientations[0].length) == ("a€", 5, 40_400, 9.5)


def flat_ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )

    def cell(text):
        return text if text.startswith("<") else f"<table:table-cell><text:p>{text}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row.split(',')))}</table:table-row>" for row in rows)
    return f"<?xml version='1.0'?><office:document {spaces}><table:table>{body}</table:table></office:document>"


def test_a_chart_and_an_error_in_a_flat_ods(tmp_path):
    chart = "<table:table-cell><table:table><table:table-row/></table:table></table:table-cell>"
    (file := tmp_path / "list.fods").write_text(flat_ods([f"Part,{BOX}", f"a,{CELLS},{chart}", f"b,{CELLS}"]))
    assert [part.id for part in read_instance(file, machines=PLAIN).parts] == ["a", "b"]
    error = '<table:table-cell office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p></table:table-cell>'
    file.write_text(flat_ods([f"Part,Qty,{BOX}", f"a,{error},{CELLS}"]))
    with pytest.raises(InputError, match="shows the error #DIV/0!"):
        read_instance(file, machines=PLAIN)


def test_a_formula_that_was_never_calculated_in_an_old_workbook():
    with pytest.raises(InputError, match="B2 holds a formula without a value"):
        read_instance(DOUBTS / "uncalculated.xls", machines=PLAIN)


def test_a_machines_second_row_in_another_case(typed):
    machines = "Machine,Material,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm)\n"
    shop = typed("Part,BOX\na+", machines=machines + "Twin,316L,99x99x99,1,20,0.1\nTWIN,Ti64,,,10,")
    assert [(own.id, own.materials) for own in shop.machines] == [("Twin", ("316L", "Ti64"))]


def test_a_leaky_mesh_needs_a_volume_and_a_zero_is_none(typed, tmp_path):
    write_stl(tmp_path / "leaky.stl", CUBE[2:])
    write_stl(tmp_path / "bar.stl", blocks(((0, 0, 0), (30, 10, 10))))
    shop = typed("Part,File,Volume (cm3)\na,leaky.stl,\nb,bar.stl,0", {"volume.leaky.stl": "7,5"})
    assert [part.volume for part in shop.parts] == pytest.approx([7500, 3000])


def test_a_3mf_whose_name_is_not_utf8(tmp_path):
    pytest.importorskip("lib3mf")
    folder = tmp_path / os.fsdecode(b"Geh\xe4use")
    shutil.copytree(DOUBTS / "kit_3mf", folder)
    shop = read_instance(folder / "orders.csv", machines=PLAIN, now=NOW, answers={"mesh_items": "apart"})
    assert len(shop.parts) == 2


MARKUP = {
    "html": ("<table>{}</table>", "<tr>{}</tr>", "<td>{}</td>"),
    "xml": (
        '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
        '<Worksheet Name="a"><Table>{}</Table></Worksheet></Workbook>',
        "<Row>{}</Row>",
        '<Cell><Data Type="String">{}</Data></Cell>',
    ),
    "fods": (
        "<office:document "
        + " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
        + "><table:table>{}</table:table></office:document>",
        '<table:table-row><table:table-cell table:number-columns-repeated="2"/>{}</table:table-row>',
        "<table:table-cell><text:p>{}</text:p></table:table-cell>",
    ),
}


@pytest.mark.parametrize("kind", ["csv", "xlsx", *MARKUP])
@pytest.mark.parametrize(("copies", "closed", "row"), [(1, 50, 73), (5, 50, 57), (1, 480, None)])
def test_a_list_past_the_limit_is_refused_before_its_end_is_read(tmp_path, monkeypatch, kind, copies, closed, row):
    for module in ("oversize", "books.xlsx"):
        monkeypatch.setattr(f"nestsched.reading.sheets.{module}.MAX_PARTS", 20)
    rows = [f"Part,Status,Qty,{BOX}"]
    rows += [f"p{at},{'closed' if at < closed else 'open'},{copies},{CELLS}" for at in range(500)]
    (file := tmp_path / f"list.{kind if kind in ('csv', 'xlsx') else 'xls'}").write_text("\n".join(rows))
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for own in rows:
            book.active.append(own.split(","))
        book.save(file)
    elif kind in MARKUP:
        table, line, cell = MARKUP[kind]
        file.write_text(table.format("".join(line.format("".join(map(cell.format, r.split(",")))) for r in rows)))
    if row is None:
        assert len(read_instance(file, machines=PLAIN).copies) == 20
    else:
        with pytest.raises(InputError, match=f"by row {row} it has more parts than the limit of 20"):
            read_instance(file, machines=PLAIN)


def test_a_coarse_mesh_beside_slices_is_asked_about(typed, shared, tmp_path):
    shutil.copy(shared / "meshes/samples/lib3mf__Replaces_PP_701_04.3mf", tmp_path / "sliced.3mf")
    shop = typed("Part,File\na,sliced.3mf", {"coarse_mesh.sliced.3mf": "use"}, EXAMPLES / "machines.csv")
    assert shop.parts[0].volume == pytest.approx(1e6)


def test_statuses_in_another_language(typed, tmp_path):
    orders = f"Part,Estado,{BOX}\na,abierto,{CELLS}\nb,anulado,{CELLS}"
    machines = "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm),Condizione"
    machines += "\nP,99x99x99,1,9,0,attiva\nQ,99x99x99,1,9,0,guasta"
    typed(orders.replace("abierto", "SP").replace("anulado", "RJ"))
    with pytest.raises(QuestionError) as asked:
        typed(orders, machines=machines)
    answers = dict.fromkeys((own.name for own in asked.value.questions), "status")
    assert answers.keys() == {"column.estado", "column.condizione"}
    answers |= {"status": "open", "status.anulado": "cancelled", "machine_status": "in", "machine_status.guasta": "out"}
    shop = read_instance(tmp_path / "list.csv", machines=tmp_path / "machines.csv", now=NOW, answers=answers)
    assert [own.id for own in (*shop.parts, *shop.machines)] == ["a", "P"]


def test_copies_past_the_limit_are_refused_early_but_totals_are_no_copies(typed):
    rows = [f"p{at},9000,{CELLS}" for at in range(99)]
    with pytest.raises(InputError, match="by row 14 it has more parts than the limit"):
        typed("\n".join([f"Part,Qty,{BOX}", *rows]))
    halves = [*rows[:5], "Subtotal,45000,,,,", *rows[5:10], "Subtotal,45000,,,,", "Total,90000,,,,"]
    assert sum(own.quantity for own in typed("\n".join([f"Part,Qty,{BOX}", *halves])).parts) == 90_000
