"""A week by order, on machines as they are."""

import csv
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

from nestsched import Instance, Orientation, Part, Placement, check, generate_order_book, plot, quote, replan, solve
from nestsched.model.changeovers import changeovers_of
from nestsched.model.timing import timed_schedule
from nestsched.results.facts import promised_times, stands
from nestsched.results.result import Result
from tests.support.shops import machine, part

MONDAY = datetime(2027, 3, 1, 7)
BRIEF = {"iterations": 300, "workers": 1}
FLAT, TALL = Orientation("flat", 9, 9, 1), Orientation("tall", 4, 4, 6)


def planned(shop, *builds):
    """Each build is a machine, and copies with their orientations. They stand in a row."""
    placed = [
        (name, [Placement(copy, stand, False, 4.0 * at, 0.0) for at, (copy, stand) in enumerate(own)])
        for name, own in builds
    ]
    return Result(shop, timed_schedule(shop, placed), "tardiness", 0.0)


@pytest.fixture
def changing():
    """A build of 3 h, and then a changeover of 9 h, of which Monday's shift has room for 7."""
    printer = machine(shifts="Mon-Fri 07:00-17:00", changeover_time=9, attended_changeover=True, loaded_material="A")
    shop = Instance([printer], [part("a", material="A", due=3), part("b", material="B", due=0)], time_zero=MONDAY)
    return planned(shop, ("M", [("a", "1")]), ("M", [("b", "1")]))


def test_an_attended_changeover_pauses_overnight(changing):
    assert [(build.start, build.end) for build in changing.schedule.builds] == [(0, 3), pytest.approx((26, 29))]
    (change,) = changeovers_of(changing.instance, changing.schedule.builds).values()
    assert (str(change), change.spans) == ("A to B", [pytest.approx((3, 10)), pytest.approx((24, 26))])


@pytest.mark.parametrize("now", ["2027-03-01T09:00", "2027-03-01T14:00", "2027-03-02T07:30", "2027-03-02T09:00"])
def test_a_replan_does_not_begin_a_changeover_anew(changing, now):
    later = replan(changing, now=now, **BRIEF)
    assert later.instance.clock.date_of(later.schedule.builds[-1].start) == datetime(2027, 3, 2, 9)
    assert ("changeover of machine 'M' from A to B began as planned" in later.summary()) == (now > "2027-03-01T10")


def test_nobody_changes_the_powder_after_a_failure(changing, tmp_path):
    (tmp_path / "p.csv").write_text("Build,Status\n1,failed\n")
    later = replan(changing, now="2027-03-01T14:00", progress_file=tmp_path / "p.csv", **BRIEF)
    assert later.instance.machines[0].loaded_material == "A"


def test_a_build_in_an_extra_shift_on_a_holiday_has_run():
    printer = machine(shifts="Mon-Fri 07:00-17:00", holidays=["2027-03-01"], extra_shifts=[(1, 2)])
    shop = Instance([printer], [part("a", due=0), part("b", release=30)], time_zero=MONDAY)
    first = planned(shop, ("M", [("a", "1")]), ("M", [("b", "1")]))
    later = replan(first, now="2027-03-02T07:00", machines=[replace(printer, extra_shifts=())], **BRIEF)
    assert first.schedule.builds[0].start == 1 and [own.id for own in later.instance.parts] == ["b"]


@pytest.mark.parametrize("now", [2, 6])
@pytest.mark.parametrize("new_list", [False, True])
def test_later_copies_stand_like_those_that_are_built_or_running(now, new_list):
    gears = Part("gear", 10, [FLAT, TALL], quantity=3, due=0)
    shop = Instance([machine()], [gears])
    first = planned(shop, ("M", [("gear#1", "tall")]), ("M", [("gear#2", "tall")]), ("M", [("gear#3", "flat")]))
    later = replan(first, now=now, orders=[gears] if new_list else None, one_orientation=True, **BRIEF)
    for result in (later, replan(later, now=0.5, orders=[replace(gears, quantity=5)], **BRIEF)):
        assert {place.orientation for build in result.schedule.builds for place in build.parts} == {"tall"}


def test_the_checker_names_mixed_copies_and_counts_a_shipment_once():
    lines = [Part("gear", 10, [FLAT, TALL], quantity=2, due=1, order="A"), part("lever", due=1, order="A", weight=3)]
    shop = Instance([machine()], lines, lateness="order")
    plan = planned(shop, ("M", [("lever", "1")]), ("M", [("gear#1", "flat")]), ("M", [("gear#2", "tall")])).schedule
    assert check(shop, plan).total_tardiness == plan.total_tardiness == 3 * (3 + 2.5 + 5 - 1)
    strict = replace(shop, parts=[replace(lines[0], one_orientation=True), lines[1]])
    assert [(own.rule, own.part) for own in check(strict, plan).violations] == [("one orientation", "gear#2")]


def test_by_order_ties_go_to_the_hours_before_the_makespan():
    shop = Instance([machine("M"), machine("N")], [part("a", quantity=2, due=99)])
    assert len(solve(shop, **BRIEF).schedule.builds) == 2
    assert len(solve(replace(shop, lateness="order"), **BRIEF).schedule.builds) == 1


def test_a_quote_may_use_the_time_that_an_order_waits_anyway():
    lines = [part("soon", 9, 9, due=0, order="A"), part("last", 9, 9, due=0, order="A", release=20)]
    for lateness, promised in (("copy", 6), ("order", 3)):
        first = planned(Instance([machine()], lines, lateness=lateness), ("M", [("soon", "1")]), ("M", [("last", "1")]))
        offer = quote(first, [part("new", 9, 9)], now=0, iterations=3000, workers=1)
        assert promised_times(offer.instance, offer.schedule.builds)["new"] == pytest.approx(promised)


def test_with_no_news_a_slight_gain_changes_nothing():
    """The other order of the last two saves 1 h of 3,018."""
    lines = [part("old", 9, 9, due=-3000), part("slow", 9, 9, volume=20, due=0), part("quick", 9, 9, due=2)]
    builds = [("M", [(line.id, "1")]) for line in lines]
    later = replan(planned(Instance([machine()], lines), *builds), now=0, **BRIEF)
    assert [build.end for build in later.schedule.builds] == [3, 7, 10]
    urgent = planned(Instance([machine()], [*lines[:2], replace(lines[2], due=3, weight=1000)]), *builds)
    assert promised_times((later := replan(urgent, now=0, **BRIEF)).instance, later.schedule.builds)["quick"] == 3


def test_a_new_copy_joins_a_build_unless_its_own_earns_the_setup():
    lines = [part(f"p{n}", due=100) for n in range(6)]
    first = planned(
        Instance([machine()], lines),
        *(("M", [(a.id, "1"), (b.id, "1")]) for a, b in zip(lines[::2], lines[1::2], strict=True)),
    )
    assert len(replan(first, now=0, orders=[*lines, part("new", due=100)], **BRIEF).schedule.builds) <= 3


def test_promises_skip_the_weekend_and_a_generated_book_has_every_rule():
    book = generate_order_book(30, 3, lines=3, shop_rules=True, seed=1)
    result = solve(book, **BRIEF)
    promised = [book.clock.date_of(time - 1e-3) for time in promised_times(book, result.schedule.builds).values()]
    assert max(date.weekday() for date in promised) < 5 and len(book.shipments) < 25
    assert book.work_calendars and any(own.one_orientation for own in book.parts) and book.machines[0].rates


def test_the_workbook_is_for_people_and_comes_back_unedited(changing, tmp_path):
    plot(changing.instance, changing.schedule, tmp_path, max_pages=0, report=True)
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["builds"]
    header, _, row = sheet.values
    cells = dict(zip(header, row, strict=True))
    assert (cells["Content"], cells["Changeover"], cells["Changeover until"]) == (
        "1 × b",
        "A to B",
        datetime(2027, 3, 2, 9),
    )
    offer, _ = sheet.data_validations.dataValidation
    assert offer.formula1 == '"done,running,failed,not started"' and str(offer.sqref) == "M2:M3"
    assert [own["Content"] for own in csv.DictReader((tmp_path / "builds.csv").open(encoding="utf-8-sig"))] == [
        "a",
        "b",
    ]
    for name in ("plan.xlsx", "builds.csv"):
        assert not replan(
            changing, now="2027-03-01T08:00", progress_file=tmp_path / name, **BRIEF
        ).instance.account.warnings


def test_the_parts_of_a_dropped_build_are_traced():
    lines = [part(name, due=100) for name in "abc"]
    first = planned(Instance([machine("M"), machine("N")], lines), ("M", [("a", "1")]), ("N", [("b", "1"), ("c", "1")]))
    later = replan(first, now=0, machines=[machine("M")], orders=lines[:2], **BRIEF)
    home = next(build.number for build in later.schedule.builds if "b" in {place.id for place in build.parts})
    rows = {row[0]: row[-1] for row in later.findings[-1].rows}
    assert rows[2] == f"1 in build {home}, 1 no longer planned"


def test_an_orientation_in_words():
    assert [stands(own, "mm") for own in (FLAT, TALL)] == ["flat, 1 mm tall", "upright, 6 mm tall"]
    tilted = Orientation("7", 2, 9, 4, pose=[1, 0, 0, 0, 0, 0.5, 0.866, 0, 0, -0.866, 0.5, 0])
    assert stands(tilted, "mm") == "on its side, 4 mm tall, the file's -Y up, tilted by 30°"


def test_builds_that_gain_nothing_keep_their_order():
    lines = [part(f"p{n}", 9, 9, volume=10 + n, due=200, machines=["M"]) for n in range(8)]
    first = planned(Instance([machine("M"), machine("N")], lines), *(("M", [(line.id, "1")]) for line in lines))
    rush = [part(f"rush {n}", 9, 9, due=0, machines=["N"]) for n in range(3)]
    for seed in range(3):
        for later in (
            replan(first, now=0, orders=[*lines, *rush], seed=seed, **BRIEF),
            quote(first, rush, now=0, seed=seed, **BRIEF),
        ):
            assert [build.start for build in later.schedule.builds[:8]] == [
                build.start for build in first.schedule.builds
            ]
