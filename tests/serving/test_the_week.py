"""The guide's week through the page in Chromium, and what must survive a reload, a second tab and a kill."""

import json
import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from nestsched import Instance, generate_order_book, write_instance
from nestsched.model.fixing import numbered
from tests.support.shops import EXAMPLES, machine, part

expect.set_options(timeout=240_000)
MACHINE_HEADER = "Machine,Length (mm),Width (mm),Height (mm),Setup (h),Build rate (cm3/h),Layer (mm),Recoat time (s)"
CATCH_DOWNLOAD = """() => {
  self.caught = new Promise((resolve) => {
    URL.createObjectURL = (blob) => {
      HTMLAnchorElement.prototype.click = async function () { resolve([this.download, [...await blob.bytes()]]) };
    };
  });
}"""


def downloaded(page, button):
    if page.context.browser.browser_type.name == "chromium":
        with page.expect_download() as download:
            button.click()
        download.value.save_as(file := Path(download.value.suggested_filename))
        return file
    # Firefox's driver reports no download of a blob, so the file is caught on its way.
    page.evaluate(CATCH_DOWNLOAD)
    button.click()
    name, content = page.evaluate("() => caught")
    (file := Path(name)).write_bytes(bytes(content))
    return file


def in_force(page, title):
    expect(page.locator("#banner-text")).to_contain_text(f"In force: {title}")
    expect(page.locator("#busy")).to_be_hidden()


def agreed(page, title):
    """A change that makes an order late waits for a yes."""
    expect(page.locator("#banner-text")).to_contain_text(title)
    expect(page.locator("#busy")).to_be_hidden()
    if page.locator("#take").is_visible():
        page.get_by_role("button", name="Yes", exact=True).click()
    in_force(page, title)


def view(page, name):
    page.get_by_role("navigation").get_by_role("button", name=name, exact=True).click()


def build_on_chart(page, number):
    return page.locator("#gantt .build").filter(has=page.locator("title", has_text=re.compile(f"^Build {number}:")))


def bar(page, number):
    """Its print, without its changeover, which may lie days before it."""
    return build_on_chart(page, number).locator(".edge")


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def carry(page, source, x, y):
    page.mouse.move(*source)
    page.mouse.down()
    page.mouse.move(x, y, steps=4)


def row_of(page, name):
    return middle(page.locator("#names text", has_text=name))[1]


def given(server, shop, tmp_path):
    write_instance(shop, tmp_path / "shop.json")
    server.upload("orders", "shop.json", (tmp_path / "shop.json").read_bytes())
    return server


@pytest.mark.slow
@pytest.mark.parametrize("browser", ["chromium", pytest.param("firefox", marks=pytest.mark.integration)], indirect=True)
def test_the_guides_week(serve, tab, cli):
    server = serve("--iterations", 2500)
    page = tab(server.address)
    page.get_by_label("Order list").set_input_files(EXAMPLES / "week.csv")
    page.locator("#start-view").get_by_label("Machine list").set_input_files(EXAMPLES / "machines.csv")
    page.get_by_label("The plan begins").fill("2027-06-07T07:00")
    expect(page.locator("#start-reading")).to_contain_text(
        "week.csv: row 2, column H ('File'): 'meshes/gear.stl': no mesh"
    )
    page.locator("#start-view").get_by_label("Meshes", exact=True).set_input_files(
        sorted(EXAMPLES.glob("meshes/*.stl"))
    )
    expect(page.locator("#start-reading")).to_contain_text("How the files were read")
    page.get_by_role("button", name="Make the plan").click()
    in_force(page, "A new plan")
    assert (server.plan()[0].lateness, server.plan()[1].packing) == ("order", "outline")

    view(page, "Next morning")
    page.get_by_label("Status of build 1", exact=True).select_option("failed")
    other = page.locator("#happened tr", has_text="Count scrap").nth(1)
    other.get_by_text("Count scrap").click()
    other.locator("input").first.fill("1")
    page.get_by_role("button", name="Add a downtime").click()
    page.get_by_label("From", exact=True).fill("2027-06-15T08:00")
    page.get_by_label("Until", exact=True).fill("2027-06-15T12:00")
    page.get_by_label("Today's export").set_input_files(EXAMPLES / "week.csv")
    expect(page.locator("[data-role=todays-orders]")).to_contain_text("week.csv")
    page.get_by_role("button", name="Replan").click()
    page.get_by_label("Build 1 has failed").select_option("1")
    page.get_by_role("button", name="Replan").click()
    in_force(page, "Replanned from 2027-06-08 07:00")
    expect(page.locator("#plan-view")).to_contain_text("1 failed, and 1 copy is scrap")
    assert server.plan()[0].account.facts[0].startswith("week.csv") and not server.state["files"]["todays-orders"]
    assert (169, 173) in server.plan()[0].machines[0].downtime

    view(page, "Quote")
    page.get_by_label("Enquiry", exact=True).set_input_files(EXAMPLES / "enquiry.csv")
    expect(page.locator("[data-role=enquiry]")).to_contain_text("enquiry.csv")
    page.locator("[data-role=enquiry-mesh] input").set_input_files(sorted(EXAMPLES.glob("meshes/*.stl")))
    page.get_by_role("button", name="Find the earliest date").click()
    expect(page.locator("#plan-view")).to_contain_text("S-107 can be promised for")
    assert "S-107" not in {own.order for own in server.plan()[0].parts}
    page.get_by_role("button", name="Accept the order").click()
    in_force(page, "Quote for enquiry.csv")

    shop, before = server.plan()
    build = min((own for own in before.builds if own.start >= 0), key=lambda own: own.start)
    x, y = middle(bar(page, build.number))
    for step in range(25, 700, 15):
        carry(page, (x, y), x + step, y) if step == 25 else page.mouse.move(x + step, y)
        expect(page.locator("#gantt .ghost")).to_be_attached()
        if page.inner_text("#hint").startswith("Pin") and step > 100:
            break
    page.mouse.up()
    agreed(page, f"Build {build.number} pinned to {build.machine}, from")
    (pin,) = server.plan()[0].pins
    assert set(pin.ids) == {place.id for place in build.parts} and pin.start > build.start
    expect(page.locator("#news")).to_contain_text(re.compile(r"(Later|Sooner).*: S-\d+ by .* \(was .*, is .*\)"))
    expect(page.locator("#build-title")).to_contain_text(f"Build {build.number} on")

    page.locator("#plan-view").get_by_role("button", name="Remedies").first.click()
    expect(page.locator("#remedy-notes")).to_contain_text("With no change")
    page.locator("#remedy-order").select_option("")
    page.get_by_role("button", name="Find remedies").click()
    expect(page.locator("#remedies")).not_to_contain_text(" first")
    change = page.locator("#remedies td").first.inner_text()
    page.get_by_role("button", name="Adopt").first.click()
    agreed(page, change)

    view(page, "Trade-off")
    page.get_by_role("button", name="Find the plans").click()
    expect(page.locator("#front")).to_contain_text("the plan in force")
    view(page, "History")
    view(page, "Trade-off")
    expect(page.locator("#front")).to_be_visible()
    page.reload()
    page.get_by_role("button", name="Take this plan").click()
    agreed(page, "Point")
    page.get_by_role("button", name=f"Undo to {change}").click()
    in_force(page, change)

    bar(
        page,
        max(
            numbered(server.plan()[1].builds), key=lambda own: own.start * bool(shop.copy_by_id[own.parts[0].id].mesh)
        ).number,
    ).click()
    files = []
    for name in ("Download its 3MF", "Download its sheet", "Download the workbook"):
        files.append(downloaded(page, page.get_by_role("button", name=name)))
    assert "3D/3dmodel.model" in zipfile.ZipFile(files[0]).namelist() and "<h2>Build " in files[1].read_text()
    assert "builds" in openpyxl.load_workbook(files[2]).sheetnames

    view(page, "Machines")
    expect(page.locator("#machine-list")).to_contain_text(", next")
    page.evaluate("print = () => dispatchEvent(new Event('beforeprint'))")
    page.get_by_role("button", name="Print its list").click()
    expect(page.locator("#sheets article")).to_have_count(1)
    page.evaluate("dispatchEvent(new Event('afterprint'))")

    view(page, "History")
    expect(page.locator("#history tr.marked")).to_contain_text(change)
    names = [entry["name"] for entry in server.state["history"]]
    assert [name[4:] for name in names] == ["solve", "replan", "quote", "replan", "explain", "pick"]
    for folder in (server.folder / name for name in names):
        assert cli("check", folder / "instance.json", folder / "schedule.json")[0] == 0
    assert (
        cli(
            "replan",
            server.folder / names[4],
            "--now",
            "2027-06-09T07:00",
            "--iterations",
            0,
            "--no-plots",
            "--out",
            server.folder / "by-hand",
        )[0]
        == 0
    )
    expect(page.locator("#history")).to_contain_text("by-hand")


TWO = Instance(
    [machine("A", materials=["steel"], downtime=[(20, 30)]), machine("B"), machine("C")],
    [
        part("gear", 7, 7, due=3, material="steel"),
        part("cap", 7, 7, due=3, material="gold"),
        part("nut", 2, 2, due=43, release=40, material="gold"),
        part("pin", 2, 2, due=99, material="steel"),
    ],
)


def number_of(server, name):
    return next(own.number for own in numbered(server.plan()[1].builds) if name in [place.id for place in own.parts])


def test_a_drag_says_where_it_may_go_and_why_not_elsewhere(serve, tab, tmp_path):
    server = given(serve(), TWO, tmp_path)
    server.do("plan", packing="2d")
    page, cap = tab(server.address), number_of(server, "cap")
    x, y = middle(bar(page, cap))
    carry(page, (x, y), x, row_of(page, "A"))
    expect(page.locator("#hint")).to_have_text(f"Build {cap} cannot go there: machine 'A' does not print 'gold'.")
    assert page.locator("#gantt .veil").count() == 1 and page.locator("#gantt .may").count() == 2
    page.mouse.up()
    assert len(server.state["history"]) == 1
    carry(page, middle(page.locator(".chip", has_text="nut")), x, y)
    expect(page.locator("#hint")).to_contain_text("the line is not released by then")
    page.keyboard.press("Escape")
    page.mouse.up()
    carry(page, middle(page.locator(".chip", has_text="cap")), *middle(bar(page, number_of(server, "nut"))))
    expect(page.locator("#hint")).to_contain_text("Pin cap into build")
    page.mouse.up()
    expect(page.locator("#banner-text")).to_contain_text("this makes cap")
    assert server.state["inForce"] == "001-solve"
    page.reload()
    agreed(page, "cap pinned into build")
    assert number_of(server, "cap") == number_of(server, "nut")
    expect(page.locator("#news")).to_contain_text("Later, and now late: cap by 41.00 h (was 3.00 h, is 44.00 h)")


def test_all_that_a_drag_does_can_be_done_by_keyboard(serve, tab, tmp_path):
    server = given(serve(), TWO, tmp_path)
    server.do("plan", packing="2d")
    page = tab(server.address)

    def keys(target, *pressed):
        page.locator(target).focus() if isinstance(target, str) else target.focus()
        for key in pressed:
            page.keyboard.press(key)

    keys(build_on_chart(page, gear := number_of(server, "gear")), "Space")
    expect(page.locator("#pin-machine")).to_be_focused()
    keys("#pin-machine", "Home", "Tab", "2", "5", "Tab", "Enter")
    expect(page.locator("#faults")).to_contain_text("it would run into a downtime of A")
    expect(page.locator("#pin-start")).to_have_value("25")
    keys("#pin-machine", "End", "Tab", "Control+a", "9", "Tab", "Enter")
    agreed(page, f"Build {gear} pinned to C, from 9")
    expect(page.locator("#build-title")).to_have_text(f"Build {gear} on machine C")
    keys("#lift", "Enter")
    in_force(page, f"The pin of build {gear} lifted")
    expect(page.locator("#gantt .build.chosen")).to_be_focused()
    assert page.locator("#gantt [tabindex='0'], #chips [tabindex='0']").count() == 2
    keys(page.locator(".chip", has_text="cap"), "Enter")
    keys(build_on_chart(page, number_of(server, "nut")), "Enter")
    keys("#join", "Enter")
    agreed(page, "cap pinned into build")
    for title in ("The pin of", "Build", "A new plan"):
        keys("#undo", "Enter")
        in_force(page, title)
    keys("#redo", "Enter")
    in_force(page, "Build")


def test_a_doubt_becomes_a_question_and_users_text_stays_text(serve, tab):
    server, odd = serve(), "<img src=x onerror=alert(1)>"
    server.upload("machines", "m.csv", f"{MACHINE_HEADER}\n{odd},250,250,300,1,20,0.05,8".encode())
    page = tab(server.address)
    orders = (
        f"Order,Part,Volume (cm3),Length (mm),Width (mm),Height (mm),Due,{odd}\n{odd},{odd},10,20,20,20,03/04/2020,x"
    )
    page.get_by_label("Order list").set_input_files(
        {"name": f"{odd}.csv", "mimeType": "text/csv", "buffer": orders.encode()}
    )
    expect(page.locator("#start-questions")).to_contain_text(f"{odd}.csv: row 2, column G")
    assert "--" not in page.inner_text("#start-view")
    page.locator("select[name=date_order]").select_option("0")
    page.locator("select[name=old_dates]").select_option("0")
    expect(page.locator("#start-reading")).to_contain_text("How the files were read")
    page.get_by_role("button", name="Make the plan").click()
    in_force(page, "A new plan")
    for name in ("Next morning", "Remedies", "History", "Plan"):
        view(page, name)
    assert odd in page.inner_text("#causes") and odd in page.inner_text("#chips") and page.locator("img").count() == 0


def test_a_click_does_not_overtake_a_file_on_its_way(serve, tab, tmp_path):
    server, held = given(serve(), TWO, tmp_path), []
    write_instance(Instance(TWO.machines, TWO.parts[:1]), tmp_path / "one.json")
    page = tab(server.address)
    page.route("**/api/files/*", lambda route: held.append(route))
    page.get_by_label("Order list").set_input_files(tmp_path / "one.json")
    while not held:
        page.wait_for_timeout(20)
    page.get_by_role("button", name="Make the plan").click()
    page.evaluate("fetch('/page.css')")
    held[0].continue_()
    in_force(page, "A new plan")
    assert [own.id for own in server.plan()[0].parts] == ["gear"]


def test_a_plan_on_its_way_does_not_undo_a_later_click(serve, tab, tmp_path):
    server, held = given(serve(), TWO, tmp_path), []
    server.do("plan", packing="2d")
    page = tab(server.address)
    in_force(page, "A new plan")
    view(page, "History")
    page.route("**/api/plans/*", lambda route: held.append(route), times=1)
    page.get_by_role("button", name="Show", exact=True).click()
    while not held:
        page.wait_for_timeout(20)
    page.evaluate("() => { self.drawn = new Promise((resolve) => addEventListener('session-drawn', resolve)) }")
    view(page, "Trade-off")
    held[0].continue_()
    page.evaluate("drawn.then(() => fetch('/page.css'))")
    assert page.get_by_role("button", name="Find the plans").is_visible()


def test_a_tab_that_is_clicked_before_the_page_has_opened_is_shown(serve, tab, tmp_path):
    server, held = given(serve(), TWO, tmp_path), []
    server.do("plan", packing="2d")
    page = tab(f"http://127.0.0.1:{server.port}/page.css")
    page.route("**/api/state", lambda route: held.append(route), times=1)
    page.goto(server.address)
    while not held:
        page.wait_for_timeout(20)
    view(page, "History")
    held[0].continue_()
    expect(page.locator("#history-view")).to_be_visible()


def test_a_plan_that_is_saved_before_its_job_has_ended_is_shown(serve, tab, tmp_path):
    server, delayed = given(serve(), TWO, tmp_path), []

    def still_running_once(route):
        state = server.until(lambda own: not (own["job"] and own["job"]["running"]))
        if state["inForce"] and not delayed:
            delayed.append(state["job"].update(running=True, previews=0))
        route.fulfill(json=state)

    page = tab(server.address)
    page.route("**/api/state", still_running_once)
    page.get_by_role("button", name="Make the plan").click()
    in_force(page, "A new plan")
    assert delayed and page.locator("#plan-view").is_visible()
    page.unroute_all(behavior="wait")


def test_a_plan_and_its_preview_use_the_planners_file_names_and_no_flags(serve):
    server, header = serve("--iterations", 10**9), "Part,Quantity,Volume (cm3),Length (mm),Width (mm),Height (mm),Due"
    server.upload("machines", "m.csv", f"{MACHINE_HEADER}\nA,250,250,300,1,20,0.05,8".encode())
    rows = "".join(f"\nDüse {n},3,{10 + n},90,{40 + n},20,2027-03-01" for n in range(40))
    server.upload("orders", "mine.csv", (header + rows).encode("cp1252"))
    server.start("plan", now="2027-03-01T08:00", packing="2d")
    server.until(lambda state: state["job"]["previews"])
    preview = server.send("GET", "/api/preview")[1]
    server.do("stop")
    for data in (preview, server.send("GET", "/api/plans/001-solve")[1]):
        said = " ".join([*data["warnings"], *data["reading"], *data["notes"]])
        assert "mine.csv: it is not Unicode" in said and "orders.csv" not in said and "--" not in said


@pytest.fixture
def endless(serve, tmp_path):
    """A server with one saved plan, whose searches go on until they are stopped."""
    first = given(serve("--iterations", 0), generate_order_book(30, load=3), tmp_path)
    first.do("plan", packing="2d", lateness="copy")
    first.kill()
    return serve("--iterations", 10**9)


def test_the_chart_follows_a_search_and_stop_keeps_its_best_plan(endless, tab):
    page, before = tab(endless.address), endless.plan()[1].total_tardiness
    first = page.locator("#totals").filter(has_text="Total").inner_text()
    page.get_by_role("button", name="Search longer").click()
    page.reload()
    expect(page.locator("#banner-text")).to_have_text("The best plan so far")
    expect(page.locator("#totals")).not_to_have_text(first)
    assert endless.start("undo")[0] == 409
    expect(page.get_by_role("button", name="Download its sheet")).to_have_count(0)
    page.get_by_role("button", name="Stop").click()
    agreed(page, "A longer search")
    assert endless.plan()[1].total_tardiness < before


@pytest.mark.slow
def test_a_kill_during_a_search_loses_no_saved_plan(endless, serve, tab):
    page, saved = tab(endless.address), endless.plan()
    endless.start("longer")
    endless.until(lambda state: state["job"]["previews"])
    endless.kill()
    expect(page.locator("#faults")).to_contain_text("does not answer")
    again = serve()
    in_force(tab(again.address), "A new plan")
    assert again.plan() == saved and len(again.state["history"]) == 1


@pytest.mark.slow
def test_a_tab_with_an_old_plan_cannot_overwrite_a_newer_one(serve, tab, tmp_path):
    server = given(serve(), TWO, tmp_path)
    server.do("plan", packing="2d")
    page, second = tab(server.address), tab(server.address.partition("#")[0])
    bar(second, number_of(server, "gear")).click()
    page.get_by_role("button", name="Search longer").dblclick()
    expect(page.locator("#said")).to_contain_text("the plan stays as it is")
    expect(page.locator("#faults")).to_be_hidden()
    server.do("move", build=number_of(server, "nut"), machine="C")
    in_force(second, "Build")
    second.get_by_role("button", name="Pin this build").click()
    expect(second.locator("#faults")).to_contain_text("Another plan has come into force")
    old = json.dumps({"revision": 1, "build": 1, "machine": "B", "plan": "001-solve", "now": 1})
    assert {
        server.send("POST", f"/api/{name}", old)[0] for name in ("move", "force", "undo", "morning", "plan", "lift")
    } == {409}
    assert server.state["inForce"] == "002-replan"


def test_a_quote_cannot_be_accepted_after_the_plan_has_changed(serve):
    server = serve("--iterations", 50)
    server.start("example")
    server.do("plan", now=(now := server.state["typed"]["start/now"]), packing="2d")
    offer = server.do("quote")["plan"]
    server.do("morning", now=now)
    status, answer = server.start("force", plan=offer)
    assert status == 409 and "Quote again" in answer["faults"][0]


def test_a_stored_week_opens(serve, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "stored/week-1", tmp_path / "week")
    server = serve()
    assert server.state["inForce"] == "002-replan" and server.plan()[0].pins[0].machine == "B"
    server.start("undo")
    assert server.state["inForce"] == "001-solve" and server.send("GET", "/api/plans/002-replan")[1]["findings"]


@pytest.mark.slow
def test_chances_costs_and_holding(serve, tab):
    server = serve()
    page = tab(server.address)
    columns = "Order,Part,Quantity,Volume (cm3),Length (mm),Width (mm),Height (mm)"
    for role, header, row in (
        ("orders", f"{columns},Due,Price", "A,lid,2,5,20,20,9,2027-06-18,90"),
        ("machines", f"{MACHINE_HEADER},Cost per build", "M,100,100,100,1,10,0.05,8,100"),
    ):
        server.upload(role, f"{role}.csv", f"{header}\n{row}".encode())
    page.reload()
    page.get_by_label("The plan begins").fill("2027-06-07T07:00")
    page.locator("#start-view details").evaluate_all("all => all.forEach((own) => { own.open = true })")
    page.get_by_label("Failure rate in %, where").fill("4")
    page.get_by_role("button", name="Make the plan").click()
    in_force(page, "A new plan")
    shop, plan = server.plan()
    assert (shop.machines[0].failure_rate, plan.cost, plan.builds[0].start) == (0.04, 100, 0)
    expect(page.locator("#plan-view")).to_contain_text("Safe date")
    expect(page.locator("#plan-view")).to_contain_text("Margin")

    page.get_by_label("Hold builds with room").click()
    agreed(page, "Builds with room wait")
    expect(page.locator("#plan-view")).to_contain_text("have room wait for more orders")
    (held,), (shipment,) = server.plan()[1].builds, server.plan()[1].shipments
    assert held.start == held.latest_start > 200 and shipment.chance >= 0.9
    page.get_by_label("Hold builds with room").click()
    agreed(page, "All builds start as early")
    assert server.plan()[1].builds[0].start == 0

    bar(page, 1).click()
    page.get_by_label("The slicer's time").fill("7")
    page.get_by_role("button", name="Take that time").click()
    agreed(page, "Build 1 takes the slicer's time")
    assert server.plan()[1].builds[0].end == 8

    view(page, "Quote")
    server.upload("enquiry", "e.csv", f"{columns}\nB,b,1,5,9,9,9".encode())
    page.reload()
    page.get_by_label("Other quantities").fill("3, 500")
    page.get_by_label("The date is to be kept").fill("80")
    page.get_by_role("button", name="Find the earliest date").click()
    for words in ("kept in 80% of the trials", "The enquiry adds 100.00", "With 500 copies"):
        expect(page.locator("#plan-view")).to_contain_text(words)
