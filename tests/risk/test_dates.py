"""Quotes, replans and remedies where builds can overrun or fail, and what the record teaches."""

import csv
import json
from dataclasses import replace
from datetime import timedelta
from functools import cache

import pytest

from nestsched import (
    InputError,
    Instance,
    QuestionError,
    explain,
    generate_order_book,
    quote,
    read_instance,
    replan,
    solve,
)
from nestsched.formats.tables import Sheet, write_csv
from nestsched.replanning.reports import Marks, Report
from tests.support.floors import MONDAY, piece, printer
from tests.support.risks import risky
from tests.support.trials import trials

QUICK = {"iterations": 1500, "workers": 1}
MACHINE = "Machine,Length (mm),Width (mm),Height (mm),Setup (h),Time per volume (h/mm3),Time per height (h/mm)"
ORDERS = "Order,Part,Quantity,Volume (mm3),Length (mm),Width (mm),Height (mm),Due\nA,block,12,9,9,9,1,2027-03-20"


@cache
def plan(floor=False):
    return solve(risky(generate_order_book(24, 2, load=0.55, seed=2, lines=2, floor=floor), 0.06, 0.04), **QUICK)


def enquiry(earlier):
    return [replace(earlier.instance.parts[0], id="new", order="new", due=None, quantity=6)]


@pytest.mark.parametrize("floor", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_quote_is_kept_as_often_as_asked_and_keeps_the_other_chances(floor):
    earlier, dates = plan(floor), []
    for confidence in (0.6, 0.9, 0.98)[floor : 3 - floor]:
        found = quote(earlier, enquiry(earlier), confidence=confidence, **QUICK)
        *others, new = found.schedule.shipments
        assert new.order == "new" and new.safe <= new.due < new.safe + 1 / 59 and new.chance >= confidence
        assert trials(found.instance, found.schedule.builds, 100 if floor else 300)[1][-1] > confidence - 0.08
        assert all(own.chance > was.chance - 0.05 for own, was in zip(others, earlier.schedule.shipments, strict=True))
        dates.append(new.due)
    assert floor or dates[0] < dates[2]
    assert floor or max(build.start for build in found.schedule.builds) > min(
        build.start for build in found.schedule.builds if any(own.id.startswith("new") for own in build.parts)
    )


@pytest.mark.parametrize("confidence", [0, 1, 90])
def test_a_confidence_is_a_share(confidence):
    with pytest.raises(InputError, match="confidence is a share"):
        quote(plan(), enquiry(plan()), confidence=confidence)


def test_a_replan_stays_calm_when_a_build_ends_some_minutes_late():
    earlier = plan()
    for number, build in list(enumerate(earlier.schedule.builds, 1))[::4]:
        end = build.end + 8 / 60
        news = {"progress_file": Marks([Report(number, "done", end=end)])}
        news["now"] = earlier.instance.time_zero + timedelta(hours=end + 0.02)
        later = replan(earlier, **news, **QUICK)
        assert max((own.number for own in later.schedule.builds), default=0) <= len(earlier.schedule.builds)


def test_remedies_count_in_the_mean_and_help_an_order_that_is_only_at_risk():
    parts = [piece("a", 9, due=15, material="A"), piece("b", 9, due=30, material="B")]
    shop = Instance([printer(time_spread=0.1, shifts="daily 00:00-10:15")], parts, time_zero=MONDAY.replace(hour=0))
    found = explain(solve(shop, iterations=50), **QUICK)
    assert not found.late and [own.id for own in found.at_risk] == ["b"] and "1 order is at risk" in found.summary()
    shift = next(own for own in found.remedies if "extra shift" in own.change)
    assert shift.expected_tardiness < 0.05 * found.mean_baseline and shift.effects[0].after == 0


@pytest.fixture
def lists(tmp_path):
    def read(header="", cells="", **told):
        (tmp_path / "m.csv").write_text(f"{MACHINE}{header}\nM,10,10,10,1,1,0{cells}")
        (tmp_path / "o.csv").write_text(ORDERS)
        return read_instance(tmp_path / "o.csv", machines=tmp_path / "m.csv", now="2027-03-01T00:00", **told)

    return read


def test_a_list_assumes_a_spread_and_says_so(lists):
    assumed, given = lists(), lists(",Time spread (%),Failure rate", ",2.5,4%")
    assert (assumed.machines[0].time_spread, assumed.machines[0].failure_rate) == (0.05, 0)
    assert "assumed, until finished builds show otherwise: times spread by 5%" in "".join(assumed.account.facts)
    assert (given.machines[0].time_spread, given.machines[0].failure_rate) == (0.025, 0.04)
    assert "assumed" not in "".join(given.account.facts) and not lists(time_spread=0).is_risky


def test_a_rate_without_a_unit_is_asked_about_and_one_out_of_range_has_its_row(lists):
    with pytest.raises(QuestionError) as error:
        lists(",Failure rate", ",0.5")
    answers = {error.value.questions[0].name: "percent"}
    assert lists(",Failure rate", ",0.5", answers=answers).machines[0].failure_rate == 0.005
    with pytest.raises(InputError, match=r"m.csv: row 2, column H .*100% is out of range; it must be from 0% to 90%"):
        lists(",Failure rate (%)", ",100")


def test_a_cell_that_shows_percent_is_read_as_it_shows(tmp_path, lists):
    import openpyxl

    lists()
    book = openpyxl.Workbook()
    book.active.append([*MACHINE.split(","), "Time spread (%)", "Failure rate (%)"])
    book.active.append(["M", 10, 10, 10, 1, 1, 0, 0.07, 3])
    book.active["H2"].number_format = "0%"
    book.save(tmp_path / "m.xlsx")
    (machine,) = read_instance(tmp_path / "o.csv", machines=tmp_path / "m.xlsx", now="2027-03-01T00:00").machines
    assert (machine.time_spread, machine.failure_rate) == (0.07, 0.03)


def after_slow_builds(shop, count, **told):
    """Each build takes 12 hours, where the list says 10. The last has failed."""
    reports = [Report(at + 1, "done" if at < count else "failed", 12.0 * at, 12.0 * at + 12) for at in range(count + 1)]
    now = shop.time_zero + timedelta(hours=12 * count + 12)
    return replan(solve(shop, iterations=0), now=now, progress_file=Marks(reports), iterations=0, **told)


def test_the_record_replaces_what_was_assumed_the_more_builds_it_has(lists, tmp_path):
    few, many = (after_slow_builds(lists(), count) for count in (1, 9))
    (little,), (much,) = few.instance.machines, many.instance.machines
    assert little.time_per_volume == pytest.approx(1.2 ** (1 / 6)) and much.time_per_volume == pytest.approx(
        1.2 ** (9 / 14)
    )
    assert much.failure_rate == pytest.approx((1 + 20 / 20) / 30, abs=1e-3) and much.time_spread == pytest.approx(
        0.06, abs=1e-3
    )
    assert "M: times are 12% longer than listed and spread by 6.0% (from 9 builds), 6.7% of builds fail" in "".join(
        many.notes
    )
    for machines in (None, tmp_path / "m.csv", many.instance.machines):
        again = replan(many, now=many.instance.time_zero, machines=machines, iterations=0)
        assert again.instance.machines == many.instance.machines


def test_the_planner_overrules_the_record(lists, tmp_path):
    learnt = after_slow_builds(lists(), 9)
    same_time = {"now": learnt.instance.time_zero, "iterations": 0}
    flagged = replan(replan(learnt, failure_rate=0, **same_time), **same_time)
    assert (flagged.instance.machines[0].failure_rate, flagged.instance.machines[0].time_spread) == (0, 0.06)
    lists(",Time bias (%),Time spread (%)", ",-10,3")
    (listed,) = replan(learnt, machines=tmp_path / "m.csv", **same_time).instance.machines
    assert (listed.time_per_volume, listed.time_spread, listed.failure_rate) == (0.9, 0.03, 0.067)
    plain = Instance([printer()], [piece("a", 9, quantity=24)], time_zero=MONDAY)
    assert after_slow_builds(plain, 1).instance.machines[0].time_per_volume == 1


def test_a_slicers_time_replaces_ours_and_lasts(cli, lists, tmp_path):
    def rows(folder):
        with (tmp_path / folder / "builds.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    lists()
    quick = ("--iterations", 20, "--no-plots", "--now", "2027-03-01T00:00")
    assert "mean tardiness" in cli("solve", "o.csv", "--machines", "m.csv", *quick, "--out", "a")[1]
    edited = rows("a")
    edited[2]["Slicer time (h)"] = "12:30"
    write_csv(Sheet("builds", list(edited[0]), [list(row.values()) for row in edited]), tmp_path / "p.csv")
    assert cli("replan", "a", "--progress", "p.csv", *quick, "--out", "b")[0] == 0
    assert cli("replan", "b", "--progress", "b/builds.csv", *quick, "--out", "c")[0] == 0
    (sliced,) = (row for row in rows("c") if row["Pin"])
    assert [sliced[name] for name in ("Build", "Pin", "Duration (h)", "Slicer time (h)")] == [
        "3",
        "layout",
        "13.5",
        "12.5",
    ]
    (shipment,) = json.loads((tmp_path / "c/schedule.json").read_text())["shipments"]
    assert shipment.keys() == {"order", "due", "ready", "chance", "safe"} and shipment["ready"] == 123.5
    assert ",100,safe," in (tmp_path / "c/shipments.csv").read_text()
