import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import shapely

from nestsched import Instance, Placement, generate, pareto, read_instance, read_schedule, replan, solve
from nestsched.model.timing import timed_schedule
from nestsched.results.report.page import write_report
from tests.support.shapes import on_plate
from tests.support.shops import EXAMPLES, machine, part

ODD_NAMES = ["</script><script>alert(1)</script>", "<img src=x>/*data*/", "零件 =1+1 $x_{$"]


@pytest.fixture
def show(browser, tmp_path):
    """Open a report. It may raise no error and fetch nothing."""
    page, troubles = browser.new_page(), []
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url.endswith("report.html") or troubles.append(request.url))

    def show(instance, schedules, **options):
        write_report(instance, schedules, tmp_path / "report.html", **options)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield show
    page.close()
    assert troubles == []


def one_by_one(shop):
    return [timed_schedule(shop, [(shop.machines[0].id, [Placement(p.id, "1", False, 0, 0)]) for p in shop.copies])]


def test_it_opens_with_the_late_orders_and_those_that_cannot_be_helped(show):
    parts = [part("doomed", due=1), part("queued", due=7, quantity=2), part("fine", due=99)]
    shop = Instance([machine()], parts, time_zero=datetime(2027, 3, 1, 8))
    page = show(shop, one_by_one(shop))
    assert page.inner_text("h1") == "2 of 3 orders are late"
    assert page.inner_text("#totals").startswith("1 of them could not be on time")
    assert [row.split("\t") for row in page.locator("#late tbody tr").all_inner_texts()] == [
        ["doomed", "1 of 1", "Mon 2027-03-01 09:00", "Mon 2027-03-01 11:00", "2 h", "still 2 h late"],
        ["queued", "1 of 2", "Mon 2027-03-01 15:00", "Mon 2027-03-01 17:00", "2 h", "on time"],
    ]


def test_a_click_shows_a_plate_and_the_search_finds_parts_whose_names_stay_text(show):
    shop = Instance([machine("<b>M")], [part(name, 9, 9, due=0) for name in ODD_NAMES], name="<i>")
    page = show(shop, one_by_one(shop))
    for number, name in enumerate(ODD_NAMES):
        page.locator("#gantt .build").nth(number).click()
        assert page.text_content("#plate .part title") == page.inner_text("#build-parts td") == name
    page.fill("#search", "IMG")
    page.click("#found tbody tr")
    assert page.inner_text("#build-title") == "Build 2 on machine <b>M"
    assert page.locator("img, b, i").count() == 0 and page.locator("script").count() == 2


def test_a_click_on_the_front_shows_that_plan(show):
    shop = generate(15, tf=0.6)
    front = pareto(shop, iterations=2000, workers=1)
    page = show(shop, front.schedules, knee=front.knee)
    for index in (0, len(front.points) - 1):
        page.locator("#front .point").nth(index).dispatch_event("click")
        assert page.locator("#gantt .build").count() == len(front.schedules[index].builds)
        assert f"{round(front.points[index][0], 2):g} h" in page.inner_text("#totals")


@pytest.mark.slow
def test_a_large_area_plan_starts_short_and_prints_in_full(show):
    shop = generate(5000, 20, tf=0.7)
    result = solve(shop, packing="area", iterations=0, workers=1)
    page = show(shop, [result.schedule])
    assert page.locator("#late tbody tr").count() == 12 and "not nested" in page.inner_text("#plate")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    late = sum(shop.copy_by_id[p.id].due < build.end for build in result.schedule.builds for p in build.parts)
    assert page.locator("#late tbody tr").count() == late


@pytest.fixture
def week():
    with pytest.warns(UserWarning, match="not used"):
        shop = read_instance(
            EXAMPLES / "week.csv", machines=EXAMPLES / "machines.csv", now="2027-06-07T07:00", columns={"support": ""}
        )
    return solve(shop, iterations=300, workers=1, packing="2d")


def test_it_speaks_of_orders_and_shows_warnings_materials_closed_hours_and_outlines(show, week):
    page = show(week.instance, [week.schedule])
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("h1").bounding_box()["y"]
    assert page.inner_text("#lines tbody tr").split("\t")[:5] == [
        "S-101",
        "Kestrel Drones",
        "gear",
        "14",
        "Wed 2027-06-09",
    ]
    assert "IN718" in page.inner_text("#keys") and page.locator("#gantt .closed").count() > 3
    page.click("#lines tbody tr")
    assert page.locator("#plate .outline").count() == page.locator("#plate .part").count()


def test_it_fits_a_phone(show, week):
    page = show(week.instance, [week.schedule])
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.querySelectorAll('table')].every((t) => t.offsetWidth <= 360)")


def test_printing_gives_a_sheet_for_each_build(show, week):
    page, builds = show(week.instance, [week.schedule]), week.schedule.builds
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) > len(builds)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    counts = page.locator("#sheets td[data-title=Count]").all_text_contents()
    assert page.locator("#sheets article svg:has(.part)").count() == len(builds) and sum(map(int, counts)) == len(
        week.instance.copies
    )


def test_dates_follow_summer_time(show):
    shop = Instance(
        [machine()], [part("a", release=23, due=0)], time_zero=datetime(2027, 3, 27, 8), time_zone="Europe/Berlin"
    )
    assert "Sun 2027-03-28 08:00 to Sun 2027-03-28 11:00" in show(shop, one_by_one(shop)).inner_text("#build-facts")


def test_the_front_says_that_a_punctual_plan_exists(show):
    shop = Instance([machine()], [part("a", due=3), part("b")])
    page = show(shop, pareto(shop, exact=True).schedules, knee=0)
    assert "no late order exists: point 1" in page.inner_text("#punctual")
    assert page.locator(".point-number").all_text_contents() == ["0 knee", "1"]
    page.click("#punctual button")
    assert page.inner_text("h1") == "Every order is on time"


def test_a_replan_opens_with_the_late_orders_and_then_says_what_changed(show, week):
    later = replan(week, now="2027-06-08T07:00", progress_file=EXAMPLES / "progress.csv", iterations=300, workers=1)
    page = show(later.instance, [later.schedule], notes=later.notes, findings=later.findings)
    assert "1 failed" in page.inner_text("#news") and "failed" in page.inner_text("#findings")
    tops = [page.locator(own).bounding_box()["y"] for own in ("h1", "#findings", "#gantt")]
    assert tops == sorted(tops)


def test_a_line_that_waits_for_its_finishing_is_listed_and_may_be_late(show):
    """The last build ends at midnight."""
    parts = [part("built", 9, 9, due=7, finishing_time=6), part("begun", 9, 9, due=12, quantity=3)]
    first = solve(Instance([machine()], parts, time_zero=datetime(2027, 3, 1, 12)), iterations=50, workers=1)
    later = replan(first, now="2027-03-01T19:00", iterations=0, workers=1)
    page = show(later.instance, [later.schedule])
    assert page.inner_text("h1") == "1 of 2 orders is late" and "built, in finishing" in page.inner_text("#late")
    assert [row.split("\t") for row in page.locator("#lines tbody tr").all_inner_texts()] == [
        ["begun", "3", "1", "2", "Mon 2027-03-01", "Mon 2027-03-01 23:59", "", "3-4"],
        ["built", "1", "1", "0", "Mon 2027-03-01 19:00", "Mon 2027-03-01 21:00", "2 h", "1 (in finishing)"],
    ]


def test_a_plate_is_drawn_as_it_is_with_each_part_at_its_angle(show):
    stored = Path(__file__).parents[1] / "stored/outline-1"
    shop, plan = read_instance(stored / "instance.json"), read_schedule(stored / "schedule.json")
    page = show(shop, [plan])
    for number, build in enumerate(plan.builds):
        page.locator("#gantt .build").nth(number).click()
        plate = shop.machine_by_id[build.machine]
        assert (page.locator("#plate .bed").get_attribute("d").count("L") > 50) == bool(plate.diameter)
        assert page.locator("#plate .zone").count() == len(plate.keep_out)
        for drawn, place in zip(page.locator("#plate .part").all(), build.parts, strict=True):
            points = np.array(re.findall(r"[ML]([^ ]+) ([^LZ]+)", drawn.get_attribute("d")), float) * plate.length / 520
            corners = shapely.multipoints(points * [1, -1] + [0, plate.width])
            assert corners.hausdorff_distance(shapely.extract_unique_points(on_plate(shop, place))) < 1e-4
