"""A random order book, written in any mix of the forms that exports have, reads back as it was meant."""

import csv
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from nestsched import InputError, read_instance

ZONE, NOW = ZoneInfo("Europe/Berlin"), datetime(2027, 3, 1, 8)
ENGLISH = ("Sales Order", "Item", "Material", "Delivery Date", "Status", "Qty", "Delivered Qty", "Volume (cm3)")
GERMAN = ("Auftragsnr.", "Artikel", "Werkstoff", "Liefertermin", "Zustand", "Menge", "Geliefert", "Volumen [cm³]")
FORMS = (
    "workbook",
    "german",
    "first line",
    "merged",
    "totals",
    "one cell",
    "inches",
    "money",
    "orientations",
    "hidden",
)

lines = st.tuples(st.integers(1, 4), st.integers(0, 9), st.integers(0, 3), st.sampled_from([True, True, True, False]))
orders = st.tuples(
    st.dates(date(2027, 3, 1), date(2027, 4, 30)),
    st.sampled_from(["day", "dots", "slashes", "week", "utc"]),
    st.sampled_from(["Ti64", "316L"]),
    st.lists(lines, min_size=1, max_size=3, unique_by=lambda line: line[0]),
)


def due_of(day, form):
    """The cell, and the moment that it means."""
    midnight = datetime.combine(day + timedelta(days=1), time(), ZONE)
    if form == "week":
        return "KW {1}/{0}".format(*day.isocalendar()), midnight + timedelta(days=6 - day.weekday())
    if form == "utc":
        return f"{day}T10:00:00Z", datetime.combine(day, time(10), UTC)
    return f"{day:{ {'day': '%Y-%m-%d', 'dots': '%d.%m.%Y', 'slashes': '%d/%m/%Y'}[form] }}", midnight


def box_of(sides, forms):
    texts = [f"{side // 4} {side % 4}/4" if "inches" in forms else side for side in sides]
    return [" x ".join(map(str, texts))] if "one cell" in forms else texts


def table_of(book, forms):
    """Its rows, the spans of rows of each order, and the lines that are to be made."""
    unit = "in" if "inches" in forms else "mm"
    names = ["Size"] if "one cell" in forms else ["Length", "Width", "Height"]
    header = [*(GERMAN if "german" in forms else ENGLISH), *(f"{name} ({unit})" for name in names)]
    rows, spans, wanted = [header + ["Amount"] * ("money" in forms)], [], []
    for number, (day, form, material, own) in enumerate(book):
        (cell, moment), first = due_of(day, form), len(rows)
        for part, quantity, delivered, is_open in own:
            status = ("offen" if is_open else "storniert") if "german" in forms else "Open" if is_open else "Closed"
            is_blank = len(rows) > first and forms & {"first line", "merged"}
            order, due = (None, None) if is_blank else (f"SO-{number}", cell)
            rows.append(
                [order, part, material, due, status, quantity, delivered, 1.5, *box_of((5 + part, 6, 7), forms)]
            )
            rows[-1] += ["120.00"] * ("money" in forms)
            if "orientations" in forms:
                rows.append([None, part, *[None] * 6, *box_of((7, 6, 5 + part + 9), forms)])
            if is_open and quantity > delivered:
                hours = (moment.timestamp() - NOW.replace(tzinfo=ZONE).timestamp()) / 3600
                wanted.append(
                    (f"SO-{number}", part, quantity - delivered, hours, material, 1 + ("orientations" in forms))
                )
        spans.append((first, len(rows) - 1))
        if "totals" in forms:
            rows.append(
                [
                    f"SO-{number} {'Ergebnis' if 'german' in forms else 'Total'}",
                    *[None] * 4,
                    sum(line[1] for line in own),
                ]
            )
    return [row + [None] * (len(rows[0]) - len(row)) for row in rows], spans, wanted


def write(rows, spans, forms, folder):
    if "workbook" not in forms:
        with (folder / "list.csv").open("w", encoding="utf-8", newline="") as file:
            cells = [
                [str(c).replace(".", ",") if isinstance(c, float) and "german" in forms else c for c in row]
                for row in rows
            ]
            csv.writer(file, delimiter=";" if "german" in forms else ",").writerows(cells)
        return folder / "list.csv"
    with xlsxwriter.Workbook(folder / "list.xlsx") as book:
        sheet = book.add_worksheet()
        for first, last in spans if "merged" in forms else ():
            for column in (0, 3) * (last > first):
                sheet.merge_range(first, column, last, column, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        sheet.set_row(1, options={"hidden": "hidden" in forms})
        book.add_worksheet("notes").write_formula(0, 0, "=1+1")
    return folder / "list.xlsx"


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=250)
@given(book=st.lists(orders, min_size=1, max_size=4), forms=st.sets(st.sampled_from(FORMS)))
@pytest.mark.slow
def test_it_reads_back_or_is_refused_with_the_cause(tmp_path, book, forms):
    rows, spans, wanted = table_of(book, forms)
    path, machines = write(rows, spans, forms, tmp_path), Path(__file__).with_name("exports") / "machines.csv"
    try:
        shop = read_instance(
            path, machines=machines, now=NOW, time_zone=ZONE.key, hidden_rows="plan", answers={"doubled_rows": "plan"}
        )
    except InputError as error:
        in_doubt = [day for day, form, *_ in book if form == "slashes" and day.day <= 12]
        assert ("--date-order" in str(error) and in_doubt) or ("there are no parts" in str(error) and not wanted)
        return
    found = [(p.order, int(p.name or p.id), p.quantity, p.due, p.material, len(p.orientations)) for p in shop.parts]
    assert found == wanted
