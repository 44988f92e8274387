"""The station's page in headless Chromium, with a real server behind the station."""

import time

from playwright.sync_api import expect

from biometric.readers.contents import ReadOptions
from biometric.station import booth
from tests.station.booths import click, double_click, station

ODD = "<b>x</b>'\"=1+1"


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
    expect(page.get_by_label("Consent form")).to_be_hidden()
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


def test_consent_is_recorded_with_an_enrolment_and_cleared_for_the_next_person(page, open_desk, served):
    name = ".."
    page.goto(open_desk().url)
    form, last_day = page.get_by_label("Consent form"), page.get_by_label("Its last day")
    page.get_by_label("Name", exact=True).fill(name)
    form.fill(ODD)
    form.press("Enter")
    click(page, "Enrol")
    expect(page.locator("#problem")).to_contain_text("A consent needs the last day")
    last_day.fill("2001-02-03")
    click(page, "Enrol")
    expect(page.locator("#problem")).to_contain_text("consent ended on 2001-02-03")
    last_day.fill("2999-02-03")
    double_click(page, "Enrol")
    expect(page.locator("#answer")).to_have_text("EnrolledThe challenge was met.")
    consent = served.gallery.subject(name)["consent"]
    assert (consent["form"], consent["until"]) == (ODD, "2999-02-03")

    click(page, "Next person")
    expect(form).to_be_visible()
    assert form.input_value() == last_day.input_value() == ""
    page.keyboard.type(name)
    page.keyboard.press("Enter")
    expect(page.locator("#answer strong")).to_have_text("Accepted")


def test_a_half_typed_last_day_starts_no_enrolment(page, open_desk):
    desk = open_desk(speed=1)
    page.goto(desk.url)
    page.get_by_label("Name", exact=True).fill("person-1")
    page.get_by_label("Its last day").press_sequentially("11")
    click(page, "Enrol")
    expect(page.get_by_label("Its last day")).to_be_focused()
    click(page, "Verify")
    expect(page.locator("#title")).to_have_text("Verifying person-1")


def test_a_streams_warning_is_shown(page, open_desk):
    desk = open_desk()
    desk.booth._devices.warnings = ("lsl:amp names no unit of voltage, so it is read as µV.",)
    page.goto(desk.url)
    expect(page.get_by_text("so it is read as µV")).to_be_visible()


def test_a_folder_says_that_it_cannot_meet_a_required_challenge(page, served, tmp_path):
    served.gallery.configure(require_challenge=True)
    with station(booth.Booth(served.client(), booth.Folder(tmp_path, ReadOptions()))) as desk:
        page.goto(desk.url)
        plainly = "requires a challenge, which a folder's exports cannot meet"
        expect(page.locator("#not-ready")).to_contain_text(plainly)
        expect(page.locator("#verify")).to_be_disabled()
        expect(page.locator("#enrol")).to_be_enabled()
        assert plainly in desk.refusal("visit", kind="verify", subject="person-1")
