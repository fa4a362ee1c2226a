"""What a pin means to the checker, how it is stored, and which pins are refused."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

from nestsched import (
    Build,
    InputError,
    Instance,
    Orientation,
    Pin,
    Placement,
    Schedule,
    check,
    pareto,
    quote,
    read_instance,
    solve,
    solve_exact,
    write_instance,
)
from nestsched.exact.exhaustive import search as exhaustive
from tests.support.shops import machine, part

SHOP = Instance([machine("A"), machine("B")], [part("gear", quantity=3, due=3), part("lid", due=3)])
GEARS = [Placement(f"gear#{n + 1}", "1", False, x, y) for n, (x, y) in enumerate([(0, 0), (5, 0), (0, 5)])]
PLAN = Schedule([Build("A", 0, 5, GEARS), Build("B", 1, 4, [Placement("lid", "1", False, 0, 0)])])


@pytest.mark.parametrize(
    ("pin", "fault"),
    [
        (Pin(["gear#1", "gear#2"], machine="A", start=0), None),
        (Pin(GEARS, closed=True), None),
        (Pin(["gear#1", "lid"]), "is pinned to part 'gear#1', which is in build 1"),
        (Pin(["lid"], machine="A"), "is pinned to machine 'A'"),
        (Pin(["lid"], start=1.01), "starts at 1, but is pinned to 1.01"),
        (Pin(["gear#1", "gear#2"], closed=True), "has joined a build that is pinned as closed"),
        (Pin([replace(GEARS[0], x=0.1)]), "does not lie where it is pinned, at (0.1, 0) and 0 degrees"),
        (Pin([replace(GEARS[0], rotated=True)]), "does not lie where it is pinned, at (0, 0) and 90 degrees"),
    ],
)
def test_the_checker_enforces_each_part_of_a_pin(pin, fault):
    violations = check(replace(SHOP, pins=[pin]), PLAN).violations
    assert [(own.rule, own.message) for own in violations] == [("pin", fault)] * bool(fault)


def test_the_checker_holds_a_pinned_orientation():
    lid = replace(SHOP.parts[1], orientations=[*SHOP.parts[1].orientations, Orientation("2", 2, 2, 4)])
    shop = replace(SHOP, parts=[SHOP.parts[0], lid], pins=[Pin([Placement("lid", "2")])])
    assert "but is pinned to '2'" in check(shop, PLAN).violations[0].message


def test_pins_are_stored_in_json_and_refused_by_the_text_format(tmp_path):
    shop = replace(SHOP, pins=[{"machine": "A", "parts": ["lid"], "start": 26.0, "closed": True}, Pin(GEARS[:2])])
    write_instance(shop, tmp_path / "shop.json")
    assert read_instance(tmp_path / "shop.json") == shop != SHOP
    assert json.loads((tmp_path / "shop.json").read_text())["pins"][0] == {
        "machine": "A",
        "parts": ["lid"],
        "start": 26,
        "closed": True,
    }
    with pytest.raises(InputError, match="pins"):
        write_instance(shop, tmp_path / "shop.txt")


@pytest.mark.parametrize(
    ("pins", "fault"),
    [
        ([{"parts": ["gear"]}], "pin 1: there is no copy 'gear'; name its copies, like 'gear#1'"),
        ([{"parts": ["lid"], "machine": "C"}], "pin 1: there is no machine 'C'"),
        ([{"parts": ["lid"]}, {"parts": ["lid"]}], "pin 2: part 'lid' is in pin 1 already"),
        ([{"parts": []}], "pin 1: it has no parts"),
        ([{"parts": ["lid"], "begin": 3}], "pin 1: there is no field 'begin'"),
        ([{"parts": ["lid"], "start": "Monday"}], "pin 1: start must be a number"),
        ([{"parts": [{"id": "lid", "orientation": "9"}]}], "pin 1: part 'lid' has no orientation '9'"),
        ([{"parts": [7]}], "pin 1: 7 must be an object with id and orientation"),
        ({"parts": ["lid"]}, "pins must be a list"),
    ],
)
def test_a_bad_pin_names_its_file_and_place(cli, tmp_path, pins, fault):
    write_instance(SHOP, tmp_path / "shop.json")
    (tmp_path / "shop.json").write_text(json.dumps(json.loads((tmp_path / "shop.json").read_text()) | {"pins": pins}))
    status, _, errors = cli("solve", "shop.json")
    assert status == 2 and f"shop.json: {fault}" in errors


RULED = Instance(
    [
        machine("A", shifts="Mon-Fri 08:00-16:00", downtime=[(26, 30)], materials=["steel"], available_from=1),
        machine("B", 5, 5, 3),
    ],
    [
        part("gear", quantity=3, material="steel"),
        part("tall", height=6, material="steel", release=4),
        part("lid", material="copper", machines=["A", "B"]),
        part("own", material="steel", machines=["A"]),
    ],
    time_zero=datetime(2027, 3, 1, 8),
)


@pytest.mark.parametrize(
    ("pins", "rule"),
    [
        ([Pin(["lid"], machine="A")], "machine material"),
        ([Pin(["own"], machine="B")], "allowed machines"),
        ([Pin(["tall"], machine="B")], "height"),
        ([Pin(["lid", "own"])], "mixed materials"),
        ([Pin(["gear#1", "gear#2"], machine="B")], "overlap"),
        ([Pin([GEARS[1]], machine="B")], "outside plate"),
        ([Pin([GEARS[0], replace(GEARS[1], x=2)])], "overlap"),
        ([Pin([replace(GEARS[0], angle=30.0)])], "packing"),
        ([Pin(["tall"], start=2)], "release"),
        ([Pin(["own"], start=0.5)], "availability"),
        ([Pin(["own"], start=12)], "shift"),
        ([Pin(["own"], start=25)], "downtime"),
        ([Pin(["own"], start=4), Pin(["tall"], start=5)], "one build at a time"),
    ],
)
def test_a_pin_that_cannot_be_kept_is_refused_with_its_rule(pins, rule):
    with pytest.raises(InputError, match=rf"the pin of '.*' cannot be kept: .*\[{rule}s?\]"):
        solve(replace(RULED, pins=pins), iterations=0)


def test_methods_that_know_no_pins_say_so():
    shop = replace(SHOP, pins=[Pin(["lid"], machine="A")])
    for job in (lambda: solve_exact(shop, method="milp"), lambda: solve(shop, exact_start=True)):
        with pytest.raises(InputError, match="cannot honour pins"):
            job()
    with pytest.raises(InputError, match="an exact front cannot honour pins"):
        pareto(replace(shop, parts=[*shop.parts, part("more", quantity=30)]), exact=True)


def test_two_pinned_starts_get_a_build_before_them_that_takes_their_changeover(monkeypatch):
    monkeypatch.setattr(exhaustive, "MAX_COPIES", 0)
    pins = [Pin([f"gear#{n}"], start=10 + 3 * n, closed=True) for n in (1, 2)]
    shop = Instance(
        [machine(changeover_time=4, loaded_material="copper")], [part("gear", quantity=3, material="steel")], pins=pins
    )
    assert sorted(build.start for build in solve(shop, iterations=0).schedule.builds) == [0, 13, 16]


def test_others_join_an_open_pin_around_its_places():
    for packing in ("2d", "outline"):
        shop = Instance(
            [machine(length=12)], [part("gear", quantity=3, due=0)], pins=[Pin([replace(GEARS[0], x=4.3, y=1.1)])]
        )
        (build,) = solve(shop, packing=packing, objective="makespan", iterations=200, workers=1).schedule.builds
        assert next((place.x, place.y) for place in build.parts if place.id == "gear#1") == pytest.approx((4.3, 1.1))


def test_the_result_says_what_the_pins_cost():
    """Alone, the lid ends after 3 h."""
    shop = Instance([machine("A"), machine("B")], [part("lid", due=3, order="SO-1"), part("cap", due=50)])
    found = solve(replace(shop, pins=[Pin(["lid"], start=7)]), iterations=100, workers=1)
    assert (
        "Keeping the pin costs 7.00 h of tardiness. These orders are later than without: SO-1 by 7.00 h." in found.notes
    )
    assert found.findings[0].rows == [("SO-1", 0, 7, 7)] and "pinned builds" in found.summary()
    assert (
        "Lifting the pin would make no order less late"
        in solve(replace(shop, pins=[Pin(["cap"], start=7)]), iterations=100).summary()
    )
    assert (
        "7.00 h longer"
        in solve(replace(shop, pins=[Pin(["cap"], start=7)]), objective="makespan", iterations=300).summary()
    )


def test_a_cost_is_only_a_least_one_while_a_pinned_order_stays_late():
    shop = Instance([machine()], [part("lid", due=2)], pins=[Pin(["lid"], start=7)])
    (note,) = (own for own in solve(shop, iterations=100, workers=1).notes if "the pin" in own)
    assert note.startswith("Keeping the pin costs at least 7.00 h") and "hold late parts of lid; explain" in note


def test_a_quote_goes_around_the_pins():
    plan = solve(Instance([machine()], [part("lid", due=99)], pins=[Pin(["lid"], start=1, closed=True)]), iterations=10)
    quoted = quote(plan, [part("rush")], iterations=200, workers=1)
    assert [(build.parts[0].id, build.start) for build in quoted.schedule.builds] == [("lid", 1), ("rush", 4)]
    assert "Lifting the pin would make no order less late" in quoted.summary()
