"""How quickly the page answers, in Chromium: on the bureau, and with 500 builds. The server has one worker."""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from common import publish
from outline_sets import BUREAU, NOW
from playwright.sync_api import Browser, Page, expect, sync_playwright

import nestsched
from nestsched.formats.tables import Sheet

SEARCH_SECONDS, DROPS, MANY_BUILDS, PATIENCE_SECONDS = 10, 3, 500, 60
# It resolves to the times between frames, in ms, while something is done in each.
FRAMES = """async (isDrag) => {
  const [gantt, gaps] = [document.getElementById("gantt"), []];
  const box = gantt.getBoundingClientRect();
  for (let step = 0, last = performance.now(); step < 120; step++) {
    const place = { clientX: box.left + 60 + 6 * step, clientY: box.top + 20 + step };
    if (isDrag) dispatchEvent(new PointerEvent("pointermove", place));
    else gantt.scrollLeft += 40;
    await new Promise(requestAnimationFrame);
    gaps.push(performance.now() - last);
    last = performance.now();
  }
  return gaps;
}"""


@contextmanager
def served(browser: Browser, *flags: str) -> Iterator[Page]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nestsched", "serve", folder, "--port", "0", "--no-browser", "--workers", "1"]
        with subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True) as server:
            page = browser.new_page(viewport={"width": 1366, "height": 900})
            page.set_default_timeout(60_000)
            page.goto(server.stdout.readline().split()[-1])
            try:
                yield page
            finally:
                page.close()
                server.kill()


def seconds_until(action: Callable[[], object], page: Page, *conditions: str) -> list[float]:
    started, times = time.perf_counter(), []
    action()
    for condition in conditions:
        # Playwright's own waiting looks only every half second after a while.
        while not page.locator(condition).first.is_visible():
            if time.perf_counter() - started > PATIENCE_SECONDS:
                raise TimeoutError(condition)
            time.sleep(0.05)
        times.append(round(time.perf_counter() - started, 2))
    return times


def pick_up(page: Page, number: int) -> tuple[float, float]:
    bar = page.locator("#gantt .build").nth(number)
    bar.scroll_into_view_if_needed()
    box = bar.bounding_box()
    page.mouse.move(x := box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
    page.mouse.down()
    return x, y


def on_the_bureau(page: Page, has_floor: bool) -> list[list[object]]:
    with (BUREAU / "orders.csv").open() as file:
        meshes = {BUREAU / row["File"] for row in csv.DictReader(file)}
    form = page.locator("#start-view")
    form.get_by_label("The plan begins").fill(NOW)
    form.get_by_label("Meshes", exact=True).set_input_files(sorted(meshes))
    expect(form.locator("[data-role=mesh] li")).to_have_count(len(meshes), timeout=60_000)
    form.get_by_label("Machine list").set_input_files(BUREAU / "machines_true.csv")
    for name in ("Stations", "Operators") * has_floor:
        form.get_by_label(name, exact=True).set_input_files(BUREAU / f"{name.lower()}.csv")
    form.get_by_label("Order list").set_input_files(BUREAU / ("orders_floor.csv" if has_floor else "orders.csv"))
    page.get_by_text("How the files were read").first.wait_for()
    rows = [["the first plan shows", *seconds_until(page.locator("#make-plan").click, page, "#gantt .build")]]
    page.wait_for_timeout(1000 * SEARCH_SECONDS)
    page.locator("#stop").click()
    for turn in range(DROPS):
        page.locator("#longer:enabled:visible").wait_for()
        page.wait_for_timeout(3000)
        x, y = pick_up(page, 6 + 11 * turn)
        shown = seconds_until(lambda x=x, y=y: page.mouse.move(x + 20, y), page, "#gantt .may")
        for step in range(30, 300, 8):
            if not page.inner_text("#hint").startswith("Pin"):
                page.mouse.move(x + step, y)
        title = page.inner_text("#hint").split()[2]
        answered, done = seconds_until(
            page.mouse.up, page, "#busy:visible", f"#banner-text:has-text('Build {title} pinned')"
        )
        if page.locator("#take").is_visible():
            page.locator("#take").click()
        rows += [["where a build may go", *shown], ["a drop is answered", answered], ["and replanned", done]]
    names = dict.fromkeys(row[0] for row in rows)
    return [[name, " / ".join(str(row[1]) for row in rows if row[0] == name)] for name in names]


def with_many_builds(page: Page) -> list[list[object]]:
    machines = [nestsched.Machine(f"M{n}", 10, 10, 10, 1, 0.1, 0.5) for n in range(10)]
    box = [nestsched.Orientation("1", 4, 4, 2)]
    parts = [
        nestsched.Part(f"p{n}", 10 + n % 30, box, quantity=4, material=f"m{n % 3}", due=n) for n in range(MANY_BUILDS)
    ]
    with tempfile.TemporaryDirectory() as folder:
        nestsched.write_instance(nestsched.Instance(machines, parts), file := Path(folder, "shop.json"))
        page.get_by_label("Order list").set_input_files(file)
        page.get_by_text("shop.json").wait_for()
        page.locator("#packing").select_option("2d")
        page.locator("#make-plan").click()
    page.locator("#longer:enabled:visible").wait_for()
    page.locator("#zoom").fill("6")
    rows, builds = [], page.locator("#gantt .build").count()
    for name, is_drag in (("dragging", True), ("scrolling", False)):
        if is_drag:
            pick_up(page, 0)
        gaps = sorted(page.evaluate(FRAMES, is_drag))
        page.keyboard.press("Escape")
        page.mouse.up()
        rows.append([f"{name}, {builds} builds", round(median(gaps)), round(gaps[int(0.95 * len(gaps))])])
    return rows


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        bureaus = []
        for has_floor in (False, True):
            with served(browser) as page:
                title = "The bureau, with outlines" + " and its floor" * has_floor
                bureaus.append(Sheet(title, ("until", "seconds"), on_the_bureau(page, has_floor)))
        with served(browser, "--time-limit", "1") as page:
            frames = Sheet("Milliseconds for a frame", ("while", "median", "95th percentile"), with_many_builds(page))
    publish("page", *bureaus, frames)


if __name__ == "__main__":
    main()
