import csv
import dataclasses
import shutil
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from nestsched import (
    InputError,
    Instance,
    check,
    generate_order_book,
    pareto,
    quote,
    read_instance,
    read_schedule,
    replan,
    solve,
    solve_exact,
)
from nestsched.results.facts import promised_times
from tests.support.shops import SHOP_RULES, machine, part, random_shop

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MONDAY, QUICK = datetime(2027, 3, 1, 8), {"iterations": 300, "workers": 1}
HEADER = "Order,Part,Qty,Due,Volume (cm3),Length (mm),Width (mm),Height (mm)"
MACHINES = "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm),Downtime\nM,100x100x100,1,10,0.1,"


def at(hours):
    return MONDAY + timedelta(hours=hours)


def ids(builds):
    return sorted(place.id for build in builds for place in build.parts)


@pytest.fixture
def monday(cli):
    """Each copy fills the plate and takes 3 h: a#1 to a#3, and then b#1 and b#2."""
    Path("orders.csv").write_text(f"{HEADER}\nS1,a,3,2027-03-01 17:00,10,90,90,10\nS2,b,2,2027-03-01 23:00,10,90,90,10")
    Path("machines.csv").write_text(MACHINES)
    cli(
        "solve",
        "orders.csv",
        "--machines",
        "machines.csv",
        "--now",
        MONDAY,
        "--time-spread",
        0,
        "--iterations",
        100,
        "--out",
        "mon",
        "--no-plots",
    )
    return {build.parts[0].id: build for build in read_schedule("mon/schedule.json").builds}


def with_progress(rows, hours, **more):
    Path("progress.csv").write_text("Build,Status,End,Scrap\n" + rows)
    return replan("mon", now=at(hours), progress_file="progress.csv", **QUICK, **more)


def times(result):
    return [(build.number, build.start, build.end) for build in result.schedule.builds]


def test_builds_went_as_planned_and_the_old_folder_stays_as_it_is(cli, monday):
    before = {path: path.read_bytes() for path in Path("mon").iterdir()}
    assert cli("replan", "mon", "--now", at(4), "--iterations", 100, "--out", "tue")[0] == 0
    shop, plan = read_instance("tue/instance.json"), read_schedule("tue/schedule.json")
    assert [(b.number, b.start, b.end) for b in plan.builds] == [(2, -1, 2), (3, 2, 5), (4, 5, 8), (5, 8, 11)]
    assert ids(plan.builds) == ids(b for b in monday.values() if b.end > 4) and shop.time_zero == at(4)
    assert cli("check", "tue/instance.json", "tue/schedule.json")[0] == 0
    assert cli("replan", "mon", "--now", at(4), "--out", "mon/new")[0] == 2
    assert {path: path.read_bytes() for path in Path("mon").iterdir()} == before
    assert "nothing is left" in cli("replan", "tue", "--now", at(99))[1]


def test_a_running_build_must_be_in_every_schedule_and_every_job_keeps_it(monday):
    later = replan("mon", now=at(4), **QUICK)
    shop, (running, *others) = later.instance, later.schedule.builds
    moved = dataclasses.replace(later.schedule, builds=[dataclasses.replace(running, start=-2, end=1), *others])
    assert {violation.rule for violation in check(shop, moved).violations} >= {"running build", "availability"}
    results = [
        solve(shop, **QUICK).schedule,
        solve_exact(shop, initial=later.schedule).schedule,
        *pareto(shop, **QUICK).schedules,
    ]
    assert all(schedule.builds[0] == running and check(shop, schedule) for schedule in results)


def test_a_failed_build_is_printed_again_and_holds_up_those_after_it(monday):
    result = with_progress("1,failed,,", 4, answers={"after_failure.1": "waited"})
    assert ids(result.schedule.builds) == sorted(monday) and {number for number, *_ in times(result)} == {2, 3, 4, 5, 6}
    assert min(start for _, start, _ in times(result)) == 0 and "Build 2 is taken as not started" in result.summary()
    assert times(with_progress(f"1,failed,{at(1)},", 4))[0] == (2, -1, 2)
    assert min(start for _, start, _ in times(with_progress(f"2,failed,{at(5)},", 4))) == 1
    assert [row[-1] for row in result.findings[0].rows] == ["became late"] * 2


def test_scrap_and_an_overrun(monday):
    first = min(monday, key=lambda name: monday[name].start)
    result = with_progress(f"1,done,,{first}\n2,running,{at(8)},", 4)
    assert ids(result.schedule.builds) == sorted(monday) and times(result)[0] == (2, -1, 4)


@pytest.mark.parametrize("name", ["builds.csv", "plan.xlsx"])
def test_the_runs_own_list_is_a_progress_file(monday, name):
    if name == "plan.xlsx":
        book = openpyxl.load_workbook("mon/plan.xlsx")
        book["builds"]["M3"] = "Failed"
        book.save(name)
    else:
        rows = list(csv.reader(Path("mon", name).read_text(encoding="utf-8-sig").splitlines()))
        rows[2][rows[0].index("Status")] = "failed"
        Path(name).write_text("\n".join(map(",".join, rows)))
    result = replan("mon", now=at(4), progress_file=name, **QUICK)
    assert len(ids(result.schedule.builds)) == 4 and min(start for _, start, _ in times(result)) == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("9,done,,", "row 2: the plan has no build 9"),
        ("1,done,,z#1", "the scrap 'z#1' is no copy of this plan"),
        ("1,done,,b#1", "the scrap 'b#1' is not in build 1"),
        ("1,done,,\n1,failed,,", "row 3: build 1 is listed before"),
        ("2,running,,\n3,running,,", "builds 2 and 3 cannot both"),
        (f"1,done,{at(20)},", "its end lies in the future"),
        (f"2,running,{at(1)},", "its end lies in the past"),
        ("1,✗,,", "'✗' is not one of done, running"),
        ("1,done,,✓", "the scrap '✓' is no copy"),
        ("1,broken?,,", "row 2, column B .* is not one of done, running"),
    ],
)
def test_bad_progress_is_refused(monday, rows, message):
    with pytest.raises(InputError, match=message):
        with_progress(rows, 4)


def test_a_now_before_the_old_time_zero_is_refused(monday):
    with pytest.raises(InputError, match="before the earlier plan begins, at 2027-03-01 08:00"):
        replan("mon", now=at(-1))


@pytest.mark.parametrize(
    ("header", "cells", "left"),
    [("Qty", "3", 1), ("Open qty", "1", 1), ("Open qty", "2", 1), ("Qty,Delivered", "3,2", 1), ("Qty", "5", 3)],
)
def test_nothing_is_subtracted_twice(monday, header, cells, left):
    """Two of the three are built. The same list again, a day later, asks for no more."""
    Path("new.csv").write_text(f"{HEADER.replace('Qty', header)}\nS1,a,{cells},2027-03-01 17:00,10,90,90,10")
    result = replan("mon", now=at(6), orders="new.csv", answers={"lower_quantity": "delivered"}, **QUICK)
    assert len(ids(result.schedule.builds)) == left and "not planned further: b" in result.summary()
    assert not set(ids(result.schedule.builds)) & set(ids(build for build in monday.values() if build.end <= 6))
    assert not replan(result, now=at(30), orders="new.csv", **QUICK).schedule.builds


def test_frozen_builds_stay_unless_they_cannot(monday):
    rush = f"{Path('orders.csv').read_text()}\nS3,c,1,2027-03-01 14:00,10,90,90,10"
    Path("new.csv").write_text(rush.replace("Height (mm)", "Height (mm),Weight") + ",50")
    Path("new.csv").write_text(Path("new.csv").read_text().replace("10\n", "10,1\n"))
    free, frozen = (replan("mon", now=at(3), orders="new.csv", freeze=hours, **QUICK) for hours in (0, 4))
    assert [promised_times(r.instance, r.schedule.builds)["c"] for r in (free, frozen)] == [3, 9]
    assert [b.parts for b in frozen.schedule.builds[:2]] == [b.parts for b in monday.values() if 3 <= b.start < 7]
    Path("down.csv").write_text(MACHINES + "2027-03-01 12:00 to 16:00")
    down = replan("mon", now=at(3), machines="down.csv", freeze=1, **QUICK)
    assert "Build 2 cannot stay frozen: machine 'M' is down then" in down.summary()
    assert min(start for _, start, _ in times(down)) == 5


def test_a_folder_of_the_first_release_can_be_replanned(cli):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "run-1", "old")
    assert cli("replan", "old", "--now", "2027-06-08T07:00", "--iterations", 100, "--out", "new", "--no-plots")[0] == 0
    left = [build for build in read_schedule("old/schedule.json").builds if build.end > 24]
    assert ids(read_schedule("new/schedule.json").builds) == ids(left)


def test_with_nothing_changed_it_is_never_worse_and_keeps_every_build_unless_it_gains():
    for seed, iterations in enumerate((0, 300, 8000)):
        first = solve(generate_order_book(40, load=1.2, seed=seed), iterations=iterations, workers=1)
        again = replan(first, now=first.instance.time_zero, iterations=1500, workers=1)
        kept = [b for b in again.schedule.builds if b.number <= len(first.schedule.builds)]
        assert all(build.parts == first.schedule.builds[build.number - 1].parts for build in kept)
        if len(kept) < len(first.schedule.builds):
            assert again.total_tardiness < first.total_tardiness and "of the earlier builds saves" in again.summary()
        assert again.total_tardiness <= first.total_tardiness + 1e-9


def test_builds_are_reordered_whole_when_a_due_date_moves():
    parts = [part(name, 4, 4, quantity=4, due=due, material=name) for name, due in (("a", 6), ("b", 12), ("c", 18))]
    first = solve(Instance([machine()], parts, time_zero=MONDAY), **QUICK)
    orders = [dataclasses.replace(own, due=24 - own.due) for own in parts]
    again = replan(first, now=MONDAY, orders=orders, **QUICK)
    assert [build.number for build in sorted(again.schedule.builds, key=lambda build: build.start)] == [3, 2, 1]


@pytest.mark.parametrize("seed", range(3))
def test_a_rush_order_changes_few_builds_and_beats_putting_it_last(seed):
    book = generate_order_book(100, 4, load=1.0, seed=seed)
    first = solve(book, iterations=20_000, workers=1)
    orders = [*book.parts, dataclasses.replace(book.parts[0], id="rush", quantity=2, due=34, release=0, weight=5)]
    last, again = (replan(first, now=book.time_zero, orders=orders, iterations=n, workers=1) for n in (0, 15_000))
    kept = sum(build.number <= len(first.schedule.builds) for build in again.schedule.builds)
    assert kept >= 0.7 * len(first.schedule.builds) and again.total_tardiness < last.total_tardiness


@pytest.mark.parametrize("seed", range(12))
def test_day_after_day_every_copy_is_built_once_under_any_rules(seed):
    shop = random_shop(seed, 25, rules=SHOP_RULES[seed % 3 :: 1 + seed % 2])
    result, built = solve(shop, packing="area" if seed == 5 else "2d", **QUICK), Counter()
    while result.schedule.builds:
        step = 0.4 * result.makespan + 3
        now = result.instance.clock.date_of(step) if result.instance.clock else step
        step = result.instance.clock.time_of(now) if result.instance.clock else step
        built.update(ids(build for build in result.schedule.builds if build.end <= step))
        result = replan(result, now=now, freeze=seed % 4 * 3, **QUICK)
    assert built == Counter(copy.id for copy in shop.copies)


def test_a_quote_harms_no_order_and_names_who_would_pay(cli, monday):
    """After a and b there is room, but not before: both end just in time."""
    Path("new.csv").write_text(f"{HEADER}\nS9,a,1,,10,90,90,10")
    status, out, _ = cli("quote", "mon", "new.csv", "--iterations", 600, "--out", "q", "--no-plots")
    assert status == 0 and "S9 can be promised for Tue 2027-03-02 02:00. At any cost: Mon 2027-03-01 11:00." in out
    assert "would be late, or later: S1, S2" in out or "would be late, or later: S2, S1" in out or ": S1." in out
    assert read_instance("q/instance.json").copy_by_id["a (S9)"].due == 18
    assert cli("replan", "q", "--now", at(4), "--iterations", 100, "--no-plots")[0] == 0


def test_a_quote_uses_slack_and_leaves_late_orders_no_later():
    shop = Instance([machine()], [part("late", 9, 9, due=1), part("easy", 9, 9, due=20)], time_zero=MONDAY)
    result = quote(solve(shop, **QUICK), [part("new", 9, 9)], **QUICK)
    assert promised_times(result.instance, result.schedule.builds) == {"late": 3, "new": 6, "easy": 9}
    book = generate_order_book(60, load=0.8, seed=4)
    first = solve(book, iterations=3000, workers=1)
    was = promised_times(book, first.schedule.builds)
    new = [dataclasses.replace(book.parts[0], id="new", quantity=9, due=None)]
    last, result = (quote(first, new, iterations=iterations, workers=1) for iterations in (0, 3000))
    now = promised_times(result.instance, result.schedule.builds)
    assert all(now[p.id] <= max(p.due, was[p.id]) + 1e-6 for p in book.parts)
    assert now["new"] < last.instance.parts[-1].due - 1


@pytest.mark.parametrize("seed", range(3))
def test_a_quote_goes_to_the_front_of_a_shop_that_has_slack(seed):
    book = generate_order_book(40, seed=seed)
    book = dataclasses.replace(book, parts=[dataclasses.replace(p, due=p.due + 500) for p in book.parts])
    new = dataclasses.replace(book.parts[0], id="new", quantity=1, release=0, due=0)
    alone = solve(dataclasses.replace(book, parts=[new]), **QUICK)
    result = quote(solve(book, **QUICK), [new], iterations=3000, workers=1)
    assert promised_times(result.instance, result.schedule.builds)["new"] == pytest.approx(alone.makespan)
