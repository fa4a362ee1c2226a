"""Old and disguised workbooks, placeholders, lines on hold, paths, and machine lists as shops have them."""

import shutil
import unicodedata
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from nestsched import InputError, read_instance, solve
from nestsched.model.timing import earliest_start

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = Path(__file__).with_name("more_exports")
MACHINES, NOW = Path(__file__).with_name("exports") / "machines.csv", "2027-03-01T08:00"
BOX = "Volume (cm3),Length (mm),Width (mm),Height (mm)"
PRINTER = "Length (mm),Width (mm),Height (mm),Build rate (cm3/h),Time per height (h/mm)"


def read(name, machines=MACHINES, **told):
    return read_instance(FILES / name, machines=machines and FILES / machines, now=NOW, **told)


def lines(shop):
    return [(part.id, part.quantity, part.due) for part in shop.parts]


def said(shop):
    return "\n".join(shop.account.lines())


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="list.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", ["excel_97.xls", "libreoffice.ods", "web_table.xls", "xml_2003.xls", "tabs.xls"])
def test_a_file_goes_by_its_content(saved, name):
    for path in (name, saved((FILES / name).read_bytes(), "list.csv"), saved((FILES / name).read_bytes(), "list.xlsx")):
        assert lines(read(path)) == [("clip", 5, 40), ("hook", 2, 64)]


@pytest.mark.parametrize("name", ["excel_97.xls", "libreoffice.ods", "web_table.xls", "xml_2003.xls"])
def test_one_that_is_cut_off_is_refused(saved, name):
    data = (FILES / name).read_bytes()
    with pytest.raises(InputError, match=r"list\.xls: .*cut off"):
        read(saved(data[: len(data) * 3 // 4], "list.xls"))


@pytest.mark.parametrize("name", ["wrapped_header.xlsx", "strict_open_xml.xlsx"])
def test_escaped_line_breaks_and_the_strict_form(name):
    shop = read(name, None)
    assert [part.id for part in shop.parts] == ["a"] and [own.id for own in shop.machines] == ["M"]


@pytest.mark.parametrize("ending", ["xls", "ods", "xml", "html"])
def test_every_format_is_read_as_it_is_shown(ending):
    """A title, leading zeros, a merged date, a hidden row, a link and an error. LibreOffice saved the first two."""
    with pytest.raises(InputError, match="1 row is hidden"):
        read(f"as_shown.{ending}")
    shop = read(f"as_shown.{ending}", hidden_rows="plan")
    assert lines(shop) == [("0004711", 5, 40), ("hook", 2, 40), ("Gehäuse", 3, 54.5), ("block", 1, 64)]
    assert Path(shop.parts[-1].mesh) == FILES / "parts/Block.STL"
    with pytest.raises(InputError, match="shows the error #DIV/0!"):
        read(f"as_shown.{ending}", columns={"weight": "Margin"})


ODS = (
    '<o:document-content xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><table:table>'
    '<table:table-row table:number-rows-repeated="{}"><table:table-cell o:value-type="float" o:value="1" '
    'table:number-columns-repeated="{}"/></table:table-row></table:table></o:document-content>'
)
XML = (
    '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet><Table>{}</Table></Worksheet></Workbook>'
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ODS.format(10**9, 1), "rows are more than the limit"),
        (ODS.format(1, 10**12), "cells are more than the limit"),
        (ODS.format(10**6, 10**4), "cells are more than the limit"),
        (XML.format('<Row Index="2000000"><Cell><Data>1</Data></Cell></Row>'), "rows are more than the limit"),
        (XML.format('<Row><Cell Index="900000000"><Data>1</Data></Cell></Row>'), "cells are more than the limit"),
        ("<table>" + "<tr>" * 1_200_000, "rows are more than the limit"),
        ("<table><tr>" + '<td colspan="1000">' * 21_000, "cells are more than the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + XML.format("&b;"), "damaged"),
        ('<?xml version="1.0"?><orders/>', "no spreadsheet"),
    ],
    ids=range(9),
)
def test_the_limits_hold_before_anything_is_unfolded(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content, "list.xls"))


def test_an_archive_that_is_no_readable_workbook_says_why(tmp_path):
    link = '<R><L Type="x/officeDocument" Target="xl/workbook.bin"/></R>'
    for member, content, cause in (("_rels/.rels", link, "save it as .xlsx"), ("content.xml", "\x01", "password")):
        with zipfile.ZipFile(tmp_path / "list.xlsb", "w") as archive:
            archive.writestr(member, content)
        with pytest.raises(InputError, match=cause):
            read(tmp_path / "list.xlsb")


def test_a_web_archive_and_a_page_in_a_code_page(saved):
    page = (FILES / "web_table.xls").read_text().replace("clip", "Насос").replace("utf-8", "windows-1251")
    archive = b"MIME-Version: 1.0\nContent-Type: text/html; charset=windows-1251\n\n" + page.encode("cp1251")
    for content in (page.encode("cp1251"), archive, page.encode("utf-16")):
        assert lines(read(saved(content, "list.xls")))[0] == ("Насос", 5, 40)


@pytest.mark.parametrize("name", ["no_date_1753.csv", "no_date_1970.csv", "no_date_zeros.csv"])
def test_placeholder_dates_are_no_dates(name):
    shop = read(name)
    assert [part.id for part in shop.parts if part.due is not None] == ["clip"] and "taken as no date" in said(shop)


@pytest.mark.parametrize(
    "cell", ["0000-00-00 00:00:00", "0", "00.01.1900", "1899-12-30", "0001-01-01", "n/a", "-", "?"]
)
def test_other_ways_to_write_no_date(saved, cell):
    assert lines(read(saved(f"Part,Due,{BOX}\na,{cell},8,40,30,20"))) == [("a", 1, None)]


def test_words_for_dates(saved):
    shop = read("asap.csv")
    assert lines(shop) == [("clip", 5, 40), ("hook", 2, 0), ("cap", 2, None)]
    assert "'ASAP' is taken as now" in said(shop) and "'TBD' is taken as no date" in said(shop)
    old = saved(f"Part,Due,{BOX}\na,2017-03-02,8,40,30,20")
    with pytest.raises(InputError, match="over a year past"):
        read(old)
    assert [read(old, answers={"old_dates": own}).parts[0].due for own in ("late", "none")] == [-87_608, None]
    with pytest.raises(InputError, match="'TBD' is not a date"):
        read(saved(f"Part,Release,{BOX}\na,TBD,8,40,30,20"))


def test_lines_on_hold_and_returns_are_left_out_and_named(cli, saved):
    shop = read("on_hold.csv")
    assert lines(shop) == [("clip", 5, 40)] and "'hook' (A2), 'cap' (A3), 'pin' (A4)" in said(shop)
    out = cli("convert", FILES / "on_hold.csv", "all.json", "--machines", MACHINES, "--now", NOW, "--on-hold", "plan")
    assert "--on-hold" in said(shop) and "14 parts" in out[1] and "Warning" not in out[2]
    shop = read("returns.csv")
    assert lines(shop) == [("clip", 5, None)] and "'clip' (R1): lines returned" in said(shop)
    rows = ["a,2,,8,40,30,20", "b,2-,,,,,", "c,(3),,8,40,30,20", "d,1,x,8,40,30,20"]
    assert lines(read(saved("\n".join([f"Part,Qty,Gesperrt,{BOX}", *rows])))) == [("a", 2, None)]


def test_spellings_of_a_material(saved):
    shop = read("material_spellings.csv")
    assert [part.material for part in shop.parts] == ["316L"] * 3 + ["Ti-64"] and "'316 L' = '316L'" in said(shop)
    fleet = saved(
        f"Machine,Setup (h),Materials,Loaded material,{PRINTER}\nM,1,316-l/TI 64/PA12+,ti64,250,250,300,20,0.1"
    )
    shop = read("material_spellings.csv", fleet)
    assert {part.material for part in shop.parts} == {"316-l", "TI 64"} and shop.machines[0].loaded_material == "TI 64"
    with pytest.raises(InputError, match="none prints its material 'PA12'"):
        read(saved(f"Part,Material,{BOX}\na,PA12,8,40,30,20", "other.csv"), fleet)


@pytest.mark.parametrize("name", ["path_case.csv", "path_drive.csv", "path_quoted.csv", "path_link.xlsx"])
def test_paths_as_windows_writes_them(name):
    assert Path(read(name).parts[0].mesh) == FILES / "parts/Block.STL"


@pytest.mark.parametrize(
    "cell",
    [
        "PARTS\\gehäuse.STL",
        ".\\parts\\Gehäuse",
        "\\\\server\\jobs\\parts\\Gehäuse.stl",
        "file:///P:/My%20Jobs/parts/Geh%C3%A4use.stl",
        "/Volumes/jobs/parts/Gehäuse.stl",
    ],
)
def test_more_paths_and_a_name_from_a_mac(saved, cell):
    mesh = saved((FILES / "parts/Block.STL").read_bytes(), unicodedata.normalize("NFD", "parts/Gehäuse.stl"))
    assert Path(read(saved(f"Part,File\np,{cell}")).parts[0].mesh).samefile(mesh)


def test_where_two_files_could_be_meant_both_are_named(saved, tmp_path):
    for name, source in (("a/Block.stl", "Block.STL"), ("b/Block.stl", "hollow.stl"), ("a/BLOCK.stl", "speck.stl")):
        saved((FILES / "parts" / source).read_bytes(), name)
    with pytest.raises(InputError, match=r"(?s)which file is .*=a/BLOCK\.stl.*=a/Block\.stl"):
        read(saved("Part,File\np,a/block.stl"))
    (tmp_path / "a/BLOCK.stl").unlink()
    with pytest.raises(InputError, match=r"(?s)which file is .*=a/Block\.stl.*=b/Block\.stl"):
        read(saved("Part,File\np,P:\\Block.stl"))
    shop = read(saved("Part,File\np,P:\\b\\Block.stl"))
    assert shop.parts[0].volume == pytest.approx(37_000) and "'b/Block.stl' was taken" in said(shop)


def test_links_that_all_show_the_same_word(tmp_path):
    shutil.copytree(FILES / "parts", tmp_path / "my parts")
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Qty", "File"])
        sheet.write_column(1, 0, [1, 2])
        sheet.write_url(1, 1, "external:my parts\\Block.STL", string="open")
        sheet.write_formula(2, 1, '=HYPERLINK("my parts/hollow.stl","open")', None, "open")
    assert [(part.id, part.volume) for part in read(tmp_path / "list.xlsx").parts] == [
        ("Block", 24_000),
        ("hollow", 37_000),
    ]


def test_a_part_that_is_as_saved_and_not_rotatable_keeps_its_angle():
    (orientation,) = read("keep_angle.csv").parts[0].orientations
    assert (orientation.length, orientation.width) == pytest.approx((97.4, 43.6), abs=0.05) and orientation.pose[
        :3
    ] == (1, 0, 0)


def test_a_machine_that_is_out_of_service_gets_no_builds(saved):
    shop = read("returns.csv", "machines_status.csv")
    assert {build.machine for build in solve(shop, iterations=10, workers=1).schedule.builds} == {"P2"}
    assert "'P1' is out of service" in said(shop) and "not used" not in said(shop)
    assert read(saved(f"Part,Machines,{BOX}\na,P1/P2,8,40,30,20"), "machines_status.csv").parts[0].machines == ("P2",)
    with pytest.raises(InputError, match="only on 'P1', which is out of service"):
        read(saved(f"Part,Machines,{BOX}\na,P1,8,40,30,20"), "machines_status.csv")


def test_a_row_may_stand_for_several_machines(saved):
    shop = read(saved(f"Part,Machines,{BOX}\na,p1,8,40,30,20"), "machines_count.csv")
    assert tuple(own.id for own in shop.machines) == shop.parts[0].machines == ("P1", "P1 (2)", "P1 (3)")
    with pytest.raises(InputError, match="machines are more than the limit"):
        read("returns.csv", saved((FILES / "machines_count.csv").read_text().replace(",3\n", ",999999999\n"), "m.csv"))


def test_hours_and_minutes_a_row_of_units_and_shifts_without_a_gap(saved):
    plain = read("returns.csv").machines[0]
    assert read("returns.csv", "machines_hours_minutes.csv").machines[0].setup_time == 1.5
    assert read("returns.csv", "machines_units_row.csv").machines[0] == plain
    shop = read("returns.csv", "machines_2359.csv")
    assert not shop.calendars and earliest_start(shop, shop.machines[0], 15) == 15
    for header, cell in (("Setup", "1:30"), ("Setup (min)", "01:30:00"), ("Setup (h)", "1h 30min")):
        assert (
            read("returns.csv", saved(f"Machine,{header},{PRINTER}\nM,{cell},250,250,300,20,0.1"))
            .machines[0]
            .setup_time
            == 1.5
        )
    with pytest.raises(InputError, match="may be hours or minutes"):
        read("returns.csv", saved(f"Machine,Setup (min),{PRINTER}\nM,1:30,250,250,300,20,0.1"))
    orders = saved("Part,Qty,Volume,Length,Width,Height\n,[pcs],[cm³],[mm],[mm],[cm]\nm,2,8,40,30,2")
    assert read(orders).parts[0].orientations[0].height == 20
