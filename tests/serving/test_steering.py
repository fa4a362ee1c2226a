"""The page's actions, through Flask's test client: each does what the planner meant, and says what it did."""

import random
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from nestsched import Instance, Pin, generate_order_book, write_instance
from nestsched.model.fixing import numbered
from nestsched.results.moved_dates import order_times, ready_times
from tests.support.planners import OnThePage
from tests.support.shops import machine, part

ZERO = datetime(2027, 3, 1, 8)
QUEUE = Instance(
    [machine("A"), machine("B", available_from=50)],
    [part(name, 9, 9, due=due, order=name.upper()) for name, due in (("a", 3), ("b", 6), ("c", 99), ("d", 200))],
    time_zero=ZERO,
    lateness="order",
)


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def plan(shop, **limits):
        page = OnThePage(tmp_path / "week", **limits)
        write_instance(shop, "shop.json")
        page.drop("orders", "shop.json")
        page.do("plan", packing="2d")
        return page

    return plan


def build_of(page, name):
    return next(own for own in numbered(page.plan()[1].builds) if name in [place.id for place in own.parts])


def notes(page, name=None):
    return " ".join(page.client.get(f"/api/plans/{name or page.state['inForce']}").json["notes"])


def test_a_line_dropped_into_an_earlier_build_rushes_its_order_and_lateness_waits_for_a_yes(planned):
    page = planned(QUEUE, iterations=200)
    offer = page.do("join", line="d", build=build_of(page, "a").number)["plan"]
    assert (page.state["inForce"], page.state["offer"]) == ("001-solve", offer)
    assert page.state["history"][-1]["made_late"] in (["A"], ["A", "B"], ["B", "A"])
    assert "D is ready Mon 2027-03-01 11:00, and not" in notes(page, offer)
    assert "Later, and now late: A by" in notes(page, offer) and "(was Mon 2027-03-01 11:00, is" in notes(page, offer)
    page.say_yes()
    assert build_of(page, "d").start == 0 and page.state["undoTo"] == "A new plan"
    said = page.post("undo").json["said"]
    assert said[0] == "Undone. In force again: A new plan." and any(own.startswith("Later: D by") for own in said)
    assert page.state["redoTo"] == "D rushed"


def test_a_rush_by_a_date_harms_no_more_than_it_must(planned):
    page = planned(QUEUE, iterations=200)
    last = max("cd", key=lambda name: build_of(page, name).end)
    page.do("rush", order=last.upper(), by="2027-03-01T17:00")
    assert page.state["offer"] is None and build_of(page, last).end == 9 and page.plan()[1].total_tardiness == 0


@pytest.mark.parametrize(
    ("asked", "why"), [({"order": "A"}, "even if it were built first"), ({"order": "B", "by": 40}, "already")]
)
def test_a_rush_that_gains_nothing_leaves_the_plan_and_says_why(planned, asked, why):
    page = planned(QUEUE)
    (said,) = page.do("rush", **asked)["said"]
    assert said.startswith("The plan stays as it is") and why in said and len(page.state["history"]) == 1


@pytest.mark.slow
def test_no_rush_makes_its_order_later(planned):
    page = planned(generate_order_book(24, 3, load=1.0, lines=3, shop_rules=True, seed=5), iterations=150)
    draw, gains = random.Random(0), 0
    for _ in range(12):
        shop, plan = page.plan()
        before = order_times(shop, ready_times(shop, plan.builds))
        job = page.do("rush", order=(order := draw.choice(sorted(before))))
        page.say_yes()
        shop, later = page.plan()
        if job["said"]:
            assert later == plan
        else:
            gains += 1
            assert order_times(shop, ready_times(shop, later.builds))[order] < before[order]
    assert 3 <= gains < 12


def test_a_moved_build_keeps_its_number_and_is_held_against_the_plan_before(planned):
    page = planned(QUEUE)
    number = build_of(page, "d").number
    page.do("move", build=number, machine="B")
    assert (build_of(page, "d").number, build_of(page, "d").machine) == (number, "B")
    assert "Later: D by" in notes(page) and "Lifting" not in notes(page) and "0 builds are new" in notes(page)


@pytest.mark.parametrize("attended", [False, True])
@pytest.mark.slow
def test_every_start_that_is_offered_is_kept_and_the_others_have_a_plain_reason(planned, attended):
    printer = machine("A", changeover_time=4, loaded_material="steel", downtime=[(50, 55)], shifts="daily 06:00-22:00")
    parts = [part(name, 9, 9, material=material) for name, material in (("x", "gold"), ("s", "steel"), ("t", "steel"))]
    pins = [Pin(["s"], machine="A", start=12, closed=True), Pin(["t"], machine="A", start=34, closed=True)]
    page = planned(Instance([replace(printer, attended_changeover=attended)], parts, time_zero=ZERO, pins=pins))
    number = build_of(page, "x").number
    (room,) = page.post("places", build=number).json["machines"]
    reasons = " ".join(bar["reason"] for bar in room["barred"])
    assert ("cannot be changed by then" in reasons) == attended and "would be held up" in reasons
    for start in [own[edge] for own in room["open"] if own["from"] < 62 for edge in ("from", "until")][:9]:
        page.do("move", build=number, machine="A", start=start)
        assert build_of(page, "x").start == pytest.approx(start)
        page.post("undo")
    refusal = page.post("move", build=number, machine="A", start=8.5)
    assert refusal.status_code == 422 and "is pinned to its start, and would be held up" in refusal.json["faults"][0]
    ways = page.post("places", line="t").json["builds"]
    assert ways[str(build_of(page, "s").number)]["fault"] == "its start is pinned; lift that pin first"


def test_a_longer_search_says_what_it_gained_or_leaves_the_plan(planned):
    page = planned(generate_order_book(30, load=3), iterations=0)
    page.limits["iterations"] = 300
    offer = page.do("longer")["plan"]
    assert "The tardiness fell from" in notes(page, offer) and "Sooner: " in notes(page, offer)
    page.limits["iterations"] = 0
    page.say_yes()
    assert page.do("longer")["said"] == ["The search has not found a better plan, so the plan stays as it is."]


def test_late_scrap_is_counted_on_the_records_builds_and_a_fault_names_the_mark(planned):
    page = planned(QUEUE)
    page.do("morning", now="2027-03-01T15:00")
    past = page.client.get(f"/api/plans/{page.state['inForce']}").json["record"][-1]
    assert past["lines"] == [{"id": "a", "name": "A a", "count": 1}]
    faults = page.try_to("morning", now="2027-03-01T16:00", marks=[{"build": past["number"], "counts": {"a": 2}}])[
        "faults"
    ]
    assert f"Your mark on build {past['number']}: build" in " ".join(faults) and "row" not in " ".join(faults)
    page.do("morning", now="2027-03-01T16:00", marks=[{"build": past["number"], "counts": {"a": 1}}])
    assert "a" in {own.id for own in page.plan()[0].parts}


def test_undoing_a_morning_gives_its_marks_back(planned):
    page = planned(QUEUE)
    page.type_in(morning__now="2027-03-01T15:00")
    page.do("morning", now="2027-03-01T15:00")
    assert page.state["typed"] == {}
    page.post("undo")
    assert page.state["typed"] == {"morning/now": "2027-03-01T15:00"}
    page.post("redo")
    assert page.state["typed"] == {}


def test_a_quote_keeps_its_date_and_a_promise_can_be_changed(planned):
    page = planned(replace(QUEUE, units=replace(QUEUE.units, length="mm")))
    Path("e.csv").write_text("Order,Part,Volume (mm3),Length (mm),Width (mm),Height (mm)\nQ,nut,10,9,9,9")
    page.drop("enquiry", "e.csv")
    offer = page.do("quote", now="2027-03-01T08:00")["plan"]
    assert page.do("quote", now="2027-03-01T08:00")["plan"] == offer
    longer = page.do("quote", now="2027-03-01T08:00", longer=True)
    assert (longer["plan"], longer["said"]) == (offer, ["The longer search has found no sooner date."])
    page.say_yes()
    page.do("morning", now="2027-03-01T08:00", dates={"Q": "2027-03-05T08:00"})
    assert next(own.due for own in page.plan()[0].parts if own.order == "Q") == 96


def test_an_answer_is_about_one_list(planned):
    page = planned(QUEUE)
    page.type_in(start__answer__date_order="dmy", start__holidays="2027-03-26")
    page.drop("orders", "shop.json")
    assert len(page.state["typed"]) == 2
    write_instance(replace(QUEUE, parts=QUEUE.parts[:1]), "shop.json")
    page.drop("orders", "shop.json")
    assert page.state["typed"] == {"start/holidays": "2027-03-26"}


def test_a_front_lasts_through_other_jobs_and_a_restart(planned, tmp_path):
    planned(generate_order_book(12, load=2), iterations=300).do("front")
    (page := OnThePage(tmp_path / "week")).do("explain")
    front = page.client.get("/api/front").json
    assert front["inForce"]["tardiness"] == pytest.approx(page.plan()[1].total_tardiness)
    assert page.post("take", index=0, makespan=-1).status_code == 409
    page.do("take", index=0, makespan=front["plans"][0]["makespan"])
    page.say_yes()
    assert page.plan()[1].makespan == pytest.approx(front["plans"][0]["makespan"]) and page.state["hasFront"]


def test_stored_drafts_open(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "stored/drafts-1", tmp_path / "week/drafts")
    state = OnThePage(tmp_path / "week").state
    assert state["typed"]["start/holidays"] == "2027-03-26" and state["questions"]["start"][0]["name"] == "date_order"
