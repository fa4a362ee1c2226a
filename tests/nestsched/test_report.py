import os
import shutil
from datetime import datetime

import pytest

from nestsched import Instance, Placement, generate, pareto, solve
from nestsched.model.timing import timed_schedule
from nestsched.results.report.page import write_report
from tests.support.shops import machine, part

ODD_NAMES = ["</script><script>alert(1)</script>", "<img src=x>/*data*/", "零件 =1+1 $x_{$"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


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


def test_a_large_area_plan_starts_short_and_prints_in_full(show):
    shop = generate(5000, 20, tf=0.7)
    result = solve(shop, packing="area", iterations=0, workers=1)
    page = show(shop, [result.schedule])
    assert page.locator("#late tbody tr").count() == 12 and "not nested" in page.inner_text("#plate")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    late = sum(shop.copy_by_id[p.id].due < build.end for build in result.schedule.builds for p in build.parts)
    assert page.locator("#late tbody tr").count() == late
