import itertools
from datetime import datetime

import pytest

from nestsched import InputError, Instance, Placement, read_instance
from nestsched.model.calendar import next_run
from nestsched.model.shifts import parse_shifts
from nestsched.model.timing import content_time, timed_schedule
from tests.support.shops import machine, part


def test_the_worked_example_of_table_6(shared):
    instance = read_instance(shared / "benchmarks/yu2022/ht1_2-15_0.3_0.3_1.txt")
    builds = []
    for name, numbers in [("1", (7, 9, 12, 14)), ("1", (13, 15)), ("2", (1, 2, 6, 8, 11)), ("2", (3, 4, 5, 10))]:
        printer = instance.machine_by_id[name]
        parts = [instance.copy_by_id[str(number)] for number in numbers]
        choices = itertools.product(*([(p, o) for o in p.orientations if printer.holds(o, True)] for p in parts))
        fastest = min(choices, key=lambda content, printer=printer: content_time(printer, content))
        builds.append((name, [Placement(p.id, o.id) for p, o in fastest]))
    schedule = timed_schedule(instance, builds)
    assert [build.end for build in schedule.builds] == pytest.approx([12.7175, 16.4232, 10.6463, 16.7006], abs=5e-5)
    assert schedule.total_tardiness == pytest.approx(0.4232, abs=5e-5)


def test_a_build_waits_for_its_machine_its_parts_and_a_shift():
    printer = machine(available_from=1, shifts="Mon-Fri 07:00-18:00")
    parts = [part("a"), part("b", release=9, due=10, weight=2), part("c")]
    shop = Instance([printer], parts, time_zero=datetime(2027, 3, 5, 8))
    schedule = timed_schedule(shop, [("M", [Placement(name, "1")]) for name in "abc"])
    assert [(build.start, build.end) for build in schedule.builds] == [(1, 4), (9, 12), (71, 74)]
    assert schedule.total_tardiness == 4


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Tue 07:00-18:00", [(7, 18), (31, 42)]),
        ("mo, Wednesday 7-9:30; Sa 8.00 – 12.00", [(7, 9.5), (55, 57.5), (128, 132)]),
        ("Mon 06:00-10:00, 12:00-24:00", [(6, 10), (12, 24)]),
        ("Sun-Mon 22:00-06:00", [(166, 174), (22, 30)]),
    ],
)
def test_shift_spellings(text, hours):
    assert parse_shifts(text) == [(a * 3600, b * 3600) for a, b in hours]


@pytest.mark.parametrize("text", ["Mon-Fri", "07:00-18:00", "Mon 7-25", "Mon 7:61-9", "Funday 7-9", "Mon 7-9 Tue"])
def test_unreadable_shifts_are_refused(text):
    with pytest.raises(InputError, match="shifts"):
        parse_shifts(text)


def test_a_night_shift_that_spans_time_zero_repeats_every_week():
    week = Instance([machine(shifts="Sun 22:00-06:00")], [part("a")], time_zero=datetime(2027, 3, 1, 2)).calendars["M"]
    assert [next_run(week, time, 1)[0] for time in (0, 4, 4.1, 168, 172.5)] == [0, 4, 164, 168, 332]
