"""What only a browser shows of the forms: nothing typed is lost, or taken for something else."""

import pytest
from playwright.sync_api import expect

from tests.serving.test_the_week import bar, in_force, view

HEADER = "Order,Part,Quantity,Volume (cm3),Length (mm),Width (mm),Height (mm),Due"
MACHINES = "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm)\nA,99x99x99,1,9,0\nB,99x99x99,1,9,0"
ORDERS = "\n".join([HEADER, *(f"S-{n},gear {n},2,30,60,45,9,2027-06-1{n}" for n in range(6))])


@pytest.fixture
def planned(serve):
    server = serve("--iterations", 50)
    server.upload("machines", "m.csv", MACHINES.encode())
    server.upload("orders", "o.csv", ORDERS.encode())
    server.do("plan", now="2027-06-07T07:00")
    return server


@pytest.mark.slow
def test_marks_last_through_a_reload_another_tab_and_a_restart(planned, serve, tab):
    page = tab(planned.address)
    view(page, "Next morning")
    page.get_by_label("Status of build 1", exact=True).select_option("failed")
    page.get_by_role("button", name="Add a downtime").dblclick()
    page.get_by_label("From", exact=True).fill("2027-06-15T08:00")
    page.get_by_label("Until", exact=True).fill("2027-06-15T12:00")
    view(page, "Quote")
    planned.upload("enquiry", "e.csv", f"{HEADER}\nQ,nut,1,3,9,9,9,".encode())
    page.get_by_role("button", name="Find the earliest date").click()
    expect(page.locator("#faults")).to_contain_text("Next morning has news")
    view(page, "Next morning")
    planned.do("move", build=2, machine="A")
    page.reload()
    expect(page.get_by_label("Status of build 1", exact=True)).to_have_value("failed")
    page.close()
    planned.kill()
    page = tab((again := serve("--iterations", 50)).address)
    view(page, "Next morning")
    expect(page.get_by_label("Until", exact=True)).to_have_value("2027-06-15T12:00")
    page.get_by_role("button", name="Replan").click()
    page.get_by_label("Build 1 has failed").select_option("0")
    page.reload()
    expect(page.get_by_label("Build 1 has failed")).to_have_value("0")
    page.get_by_role("button", name="Replan").click()
    in_force(page, "Replanned")
    assert again.plan()[0].machines[0].downtime == ((169, 173),)

    view(page, "Next morning")
    expect(page.get_by_label("Until", exact=True)).to_have_count(0)
    page.get_by_role("button", name="Change", exact=True).click()
    page.get_by_label("From", exact=True).fill("2027-06-16T08:00")
    page.get_by_label("Until", exact=True).fill("2027-06-16T09:00")
    page.get_by_role("button", name="Replan").click()
    in_force(page, "Replanned from 2027-06-09")
    assert again.plan()[0].machines[0].downtime == ((169, 170),)


def test_the_settings_and_the_faults_of_a_new_plan_last_through_a_reload(serve, tab):
    server = serve()
    server.upload("machines", "m.csv", MACHINES.encode())
    server.upload("orders", "o.csv", ORDERS.replace(",30,", ",x,", 1).encode())
    page = tab(server.address)
    page.get_by_label("The plan begins").fill("2027-06-07T07:00")
    page.get_by_label("Holidays").fill("2027-06-10")
    page.get_by_label("Lateness counts").select_option("copy")
    page.get_by_label("All copies of a line stand alike").uncheck()
    server.until(lambda state: page.wait_for_timeout(20) or len(state["typed"]) == 4)
    page.reload()
    expect(page.locator("#start-reading")).to_contain_text("What must be mended")
    expect(page.get_by_label("The plan begins")).to_have_value("2027-06-07T07:00")
    expect(page.get_by_label("Holidays")).to_have_value("2027-06-10")
    expect(page.get_by_label("Lateness counts")).to_have_value("copy")
    expect(page.get_by_label("All copies of a line stand alike")).not_to_be_checked()


def test_half_a_start_is_refused_and_stays(planned, tab):
    page = tab(planned.address)
    bar(page, 2).click()
    page.locator("#pin-start").press_sequentially("06152027")
    page.get_by_role("button", name="Pin this build").click()
    expect(page.locator("#faults")).to_contain_text("The start is not complete.")
    assert (
        page.evaluate("document.getElementById('pin-start').validity.badInput") and len(planned.state["history"]) == 1
    )


def test_a_mark_on_a_build_that_is_gone_is_shown_and_not_guessed(planned, tab):
    planned.send("POST", "/api/typed", '{"morning/build/1/OTHER/status": "failed"}')
    view(page := tab(planned.address), "Next morning")
    expect(page.locator("#stray-marks")).to_contain_text('Build 1 was marked "failed"')
    page.get_by_role("button", name="Replan").click()
    expect(page.locator("#faults")).to_contain_text("Remove those first")
    page.locator("#stray-marks button").click()
    page.get_by_role("button", name="Replan").click()
    in_force(page, "Replanned")


@pytest.mark.parametrize("width", [1280, 800, 360])
def test_no_view_is_wider_than_the_screen(planned, tab, width):
    page = tab(planned.address)
    page.set_viewport_size({"width": width, "height": 800})
    in_force(page, "A new plan")
    for name in ("Machines", "Next morning", "Quote", "Remedies", "Trade-off", "History", "New plan", "Plan"):
        view(page, name)
        expect(page.locator("nav [aria-current]")).to_have_text(name)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
