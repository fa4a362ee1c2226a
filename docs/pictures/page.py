"""Draws page.png, the example's plan on the page while a build is dragged, and report.png of the same plan."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    command = [
        sys.executable,
        "-m",
        "nestsched",
        "serve",
        folder,
        "--port",
        "0",
        "--no-browser",
        "--iterations",
        "30000",
    ]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
        viewport={"width": 1180, "height": 900}
    )
    page.goto(server.stdout.readline().split()[-1])
    page.click("#example")
    page.get_by_text("How the files were read").first.wait_for()
    page.click("#make-plan")
    page.locator("#longer:enabled:visible").wait_for(timeout=120_000)
    (bar := page.locator("#gantt .build").nth(1)).click()
    page.evaluate("scrollTo(0, 0)")
    page.wait_for_timeout(300)
    box = bar.bounding_box()
    page.mouse.move(box["x"] + 10, box["y"] + 15)
    page.mouse.down()
    for step in range(300, 700, 10):
        page.mouse.move(box["x"] + step, box["y"] + 15)
        page.locator("#gantt .ghost").wait_for()
        if page.inner_text("#hint").startswith("Pin"):
            break
    page.screenshot(path=Path(__file__).with_name("page.png"))
    server.kill()
    (plan,) = Path(folder).glob("*-solve")
    files, drawn = [plan / "instance.json", plan / "schedule.json"], Path(folder, "drawn")
    subprocess.run([sys.executable, "-m", "nestsched", "plot", *files, "--out", drawn], check=True)
    page.goto((drawn / "report.html").as_uri())
    page.set_viewport_size({"width": 1180, "height": 1110})
    page.screenshot(path=Path(__file__).with_name("report.png"))
