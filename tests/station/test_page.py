"""The station's page in headless Chromium, with a real server behind the station."""

import time

import pytest
from playwright.sync_api import expect

from biometric.station import booth
from tests.service.test_console import ODD, browser, click  # noqa: F401


@pytest.fixture
def page(browser):  # noqa: F811
    opened, faults = browser.new_page(), []
    opened.on("pageerror", faults.append)
    opened.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    yield opened
    opened.close()
    assert not faults


def double_click(page, name):
    page.get_by_role("button", name=name, exact=True).dblclick()


def measure(page, dba):
    click(page, "Play the steady sound")
    expect(page.locator("#playing")).to_have_text("Sound is playing")
    page.get_by_label("Meter's reading").fill(dba)
    page.keyboard.press("Enter")
    expect(page.locator("#playing")).to_be_empty()


def test_a_technician_sets_up_enrols_and_verifies(page, open_desk, served):
    page.goto(open_desk(is_set_up=False).url)
    expect(page.locator("#warning")).to_contain_text("The pulses must never reach an ear.")
    page.get_by_label("Earphone's output").select_option("Simulated earphone")
    double_click(page, "Check the wiring")
    expect(page.locator("#findings")).to_contain_text("24 of 24 pulse pairs came back on Pulses")
    expect(page.locator("#trace polyline")).to_have_count(1)
    measure(page, "85.5")
    expect(page.locator("#problem")).to_contain_text("85.5 dBA is over the limit of 85.")
    expect(page.locator("#enrol")).to_be_disabled()
    measure(page, "80")
    expect(page.locator("#level")).to_have_text("The level is 80 dBA.")

    name = f"{ODD}/?#"
    page.get_by_label("Name", exact=True).fill(name)
    double_click(page, "Enrol")
    expect(page.locator("#answer strong")).to_have_text("Enrolled")
    expect(page.locator("#title")).to_have_text(name)
    expect(page.locator("#response polyline")).to_have_count(4 * 2)
    assert len(served.gallery.subject(name)["sessions"]) == 1

    double_click(page, "Next person")
    expect(page.get_by_label("Name", exact=True)).to_be_focused()
    assert ODD not in page.locator("body").text_content() and not page.locator("#response svg").count()
    page.keyboard.type(name)
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("AcceptedThe challenge was met. Score")
    page.reload()
    expect(page.locator("#answer strong")).to_have_text("Accepted")


def test_a_visit_outlives_stop_a_reload_and_a_cut_connection(page, open_desk, monkeypatch):
    desk = open_desk("verifier", speed=1)
    page.goto(desk.url)
    page.get_by_label("Name", exact=True).fill("person-1")
    expect(page.locator("#enrol")).to_be_hidden()
    double_click(page, "Verify")
    expect(page.locator("#playing")).to_have_text("Sound is playing")
    page.reload()
    expect(page.locator("#title")).to_have_text("Verifying person-1")
    page.keyboard.press("Escape")
    expect(page.locator("#title")).to_have_text("Paused: person-1")
    expect(page.locator("#playing")).to_be_empty()
    double_click(page, "Resume")
    expect(page.locator("#playing")).to_have_text("Sound is playing")

    with monkeypatch.context() as patch:
        patch.setattr(booth, "PAGE_SILENCE_S", 0.7)
        page.route("**/api/*", lambda route: route.abort())
        expect(page.locator("#connection")).to_contain_text("The station does not answer.")
        deadline = time.monotonic() + 8
        while desk.booth._devices.is_playing:
            assert time.monotonic() < deadline
            page.wait_for_timeout(50)
    page.unroute("**/api/*")
    expect(page.locator("#notes")).to_contain_text("The page was closed or cut off")

    desk.booth._devices._speed = 100
    click(page, "Resume")
    expect(page.locator("#answer")).to_have_text("AcceptedThe challenge was met.")
    assert "score" not in desk.state()["visit"]["answer"]
