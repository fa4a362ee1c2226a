"""Remedies are checked plans that gain, and a planner can go on from them."""

import itertools
import json
import sys
import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from nestsched import (
    InputError,
    Instance,
    Pin,
    check,
    explain,
    read_instance,
    read_schedule,
    replan,
    solve,
    write_instance,
)
from nestsched.drivers.remedies.attempts import Attempts
from tests.support.shops import machine, part

# Each of these takes a plate for 3 h.
JOBS = [part(f"job{n}", 7, 7, due=3 * (n // 2 + 1), material="steel") for n in range(8)]
A, B = machine("A"), machine("B", 11)
SHOP = Instance([A, B], JOBS, time_zero=datetime(2027, 3, 5, 8))
WEEKDAYS = [replace(own, shifts="Mon-Fri 00:00-08:30") for own in (A, B)]
PLANTED = {
    "Let B print steel": replace(SHOP, machines=[A, replace(B, materials=["gold"])]),
    "Move the downtime of B": replace(SHOP, machines=[A, replace(B, downtime=[(1, 30)])]),
    "Add a machine like A": replace(SHOP, machines=[A]),
    "Lift the pin of build": replace(SHOP, pins=[Pin(["job0"], start=40)]),
    "Work an extra shift on Fri 2027-03-05 08:00 to 16:00, for all": replace(SHOP, machines=WEEKDAYS),
}


def explained(shop, **keywords):
    return explain(solve(shop, iterations=300, workers=1), iterations=4000, **{"workers": 1} | keywords)


@pytest.mark.parametrize("remedy", PLANTED)
def test_a_planted_bottleneck_gets_its_remedy_first(remedy):
    found = explained(PLANTED[remedy])
    assert found.remedies[0].change.startswith(remedy) and found.baseline == found.total_tardiness
    values = [own.total_tardiness for own in found.remedies]
    assert values == sorted(values) and values[-1] < found.baseline
    for own in found.remedies:
        assert check(own.result.instance, own.result.schedule)
        later = replan(own.result, now="2027-03-05T08:00", iterations=0)
        assert later.total_tardiness == pytest.approx(own.total_tardiness)


def test_sending_out_and_moving_a_date_count_only_if_they_help_others():
    hog = part("hog", 7, 7, volume=200, due=1, weight=50, material="steel")
    changes = [own.change for own in explained(replace(SHOP, parts=[*JOBS, hog])).remedies]
    assert "Send out hog (1 copy)" in changes and any(own.startswith("Agree on a date") for own in changes)
    assert explained(replace(SHOP, parts=[*JOBS, part("rush", release=50, due=50)])).remedies == []


def test_without_a_bottleneck_none_is_claimed():
    assert "Every order is on time" in explained(SHOP).summary()
    poor = solve(replace(SHOP, parts=[replace(own, due=99 - own.due) for own in JOBS]), iterations=0)
    found = explain(
        replace(poor, instance=SHOP, schedule=replace(poor.schedule, total_tardiness=None)), iterations=4000
    )
    assert found.total_tardiness > found.baseline == 0
    assert [own.change for own in found.remedies] == [
        "Change nothing in the shop, and take the plan of a longer search"
    ]


def test_one_order_is_brought_in_and_it_says_who_pays():
    shop = Instance([A], [part("vip", 7, 7, due=3, weight=5), part("small", 7, 7, due=3)])
    found = explained(shop, order="small")
    first = next(own for own in found.remedies if own.change == "Put small first")
    assert [tuple(own) for own in first.effects] == [("vip", 0, 3), ("small", 3, 0)]
    assert replan(first.result, now=0, iterations=200).total_tardiness == 15
    assert found.remedies[0].change == "Add a machine like A, and put small first"
    assert "vip is on time." in explained(shop, order="vip").summary()
    with pytest.raises(InputError, match="no order 'smal'; is it 'small'"):
        explained(shop, order="smal")


def test_a_stop_keeps_what_it_has():
    stop, heard = threading.Event(), []
    plan = solve(PLANTED["Add a machine like A"], iterations=300, workers=1)
    found = explain(
        plan, time_limit=1e5, workers=2, stop=stop, on_progress=lambda news: (heard.append(news), stop.set())
    )
    assert found.interrupted and len(found.late) == 7 and heard[-1].total_tardiness == plan.total_tardiness


def test_a_limit_that_ends_too_soon_is_no_verdict_on_the_changes():
    found = explain(solve(PLANTED["Let B print steel"], iterations=100, workers=1), time_limit=1e-9)
    assert not found.remedies and found.notes[-1].startswith("The time ran out")


def test_the_limit_leaves_time_for_assessing_the_plan_and_its_remedies(monkeypatch):
    job, limits = sys.modules[explain.__module__], []

    def attempts(instance, planned, settings, *others):
        limits.append(settings.time_limit)
        return Attempts(instance, planned, replace(settings, time_limit=None, iterations=10), *others)

    monkeypatch.setattr(job, "Attempts", attempts)
    monkeypatch.setattr(job, "time", SimpleNamespace(perf_counter=itertools.count(step=5).__next__))
    explain(solve(PLANTED["Let B print steel"], iterations=100, workers=1), time_limit=100, workers=1)
    assert limits == [80]


def test_the_command_writes_a_folder_for_each_remedy(cli):
    write_instance(PLANTED["Let B print steel"], "shop.json")
    assert cli("solve", "shop.json", "--iterations", 300, "--out", "plan", "--no-plots")[0] == 0
    status, out, _ = cli("explain", "plan", "--iterations", 4000, "--out", "why")
    found = json.loads(Path("why/explanation.json").read_text())
    assert status == 0 and "Only machine A prints steel." in out and found["format"] == "nestsched.explanation/1"
    assert (
        found["late"][0].keys() >= {"id", "late_by", "cause", "earliest_alone"}
        and found["remedies"][0]["machine"] == "B"
    )
    for remedy in found["remedies"]:
        folder = Path("why", remedy["folder"])
        verdict = check(read_instance(folder / "instance.json"), read_schedule(folder / "schedule.json"))
        assert verdict and verdict.total_tardiness == pytest.approx(remedy["total_tardiness"])
    assert cli("replan", "why/remedy-1", "--now", "2027-03-05T09:00", "--iterations", 0, "--no-plots")[0] == 0
    assert cli("explain", "why/remedy-1", "--out", "why")[0] == cli("explain", "why/remedy-1", "--out", "plan")[0] == 2
    assert cli("explain", "plan", "--time-limit", 0, "--out", "why")[0] == 0
    assert sorted(own.name for own in Path("why").glob("[!.]*")) == ["explanation.json", "report.html"]
