"""The console in headless Chromium, against the real server."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import serving, upload
from biometric.simulation.short_probes import split_session

ODD = "<b>x</b>'\"=1+1"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-sync", "--no-first-run"])


@pytest.fixture
def page(browser, lab):
    opened, faults, url = browser.new_page(), [], lab.server.about["url"]
    opened.on("pageerror", faults.append)
    opened.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    opened.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    opened.goto(url)
    yield opened
    opened.close()
    assert not faults


def sign_in(page, token):
    expect(page.get_by_label("Operator's token")).to_be_focused()
    page.keyboard.type(token)
    page.keyboard.press("Enter")


def as_files(session):
    return [{"name": name, "mimeType": "text/csv", "buffer": data} for _, (name, data) in upload(session)]


def drop(page, session):
    page.evaluate(
        """files => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
            document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [[name, data.decode()] for _, (name, data) in upload(session)],
    )


def choose(page, session, verdict="Quality: passed"):
    with page.expect_response("**/v1/quality*"):
        page.locator("#files").set_input_files(as_files(session))
    expect(page.locator("#verdict")).to_contain_text(verdict)


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shorten_pages(page, rows):
    """Asks the server for fewer rows than the console does, so that a small gallery has several pages."""
    size = re.compile(r"(limit|last)=\d+")
    page.route(size, lambda route: route.continue_(url=size.sub(rf"\1={rows}", route.request.url)))


def enrol(page, subject):
    page.get_by_label("Subject").fill(subject)
    click(page, "Enrol")


def held_flags(lab, subject):
    return [session["held"] for session in lab.operator.get(f"/v1/subjects/{subject}").json()["sessions"]]


def test_an_operator_enrols_verifies_and_erases(page, lab, visit):
    sign_in(page, lab.tokens["operator"])
    choose(page, visit(40, 0))
    assert page.locator("#traces polyline").count() == 4 * 2 * 2 and page.locator("#traces line.mark").count() == 4 * 13
    enrol(page, ODD)
    expect(page.locator("#decision")).to_contain_text(f"Enrolled {ODD}")

    choose(page, visit(40, noise=0.5))
    expect(page.get_by_label("Subject")).to_have_value("")
    expect(page.locator("#decision")).to_be_empty()
    page.get_by_label("Subject").fill(ODD)
    page.get_by_label("Subject").press("Enter")
    expect(page.locator("#decision")).to_contain_text(f"Accepted: {ODD}")
    assert page.locator("#evidence polyline").count() == 4 * 2
    score, threshold = (float(page.locator(f"line.{name}").get_attribute("x1")) for name in ("score", "threshold"))
    assert score > threshold
    page.get_by_role("button", name="Identify").click()
    expect(page.locator("#decision .note")).to_contain_text(f"Identified: {ODD}")

    choose(page, visit(40, 2, noise=30), "Quality: refused")
    expect(page.get_by_role("row", name="Waveform repeatability")).to_contain_text("at least 0.25missed")
    page.get_by_label("Subject").fill(ODD)
    page.get_by_role("button", name="Verify").click()
    expect(page.locator("#decision")).to_contain_text("Record again")

    for link in ("Log", "People"):
        page.get_by_role("link", name=link).click()
        expect(page.locator(f"#{link.lower()}")).to_contain_text(ODD)
    assert page.locator("b").count() == 0
    page.get_by_role("button", name=f"Erase person {ODD}").press("Enter")
    page.keyboard.press("Enter")  # Cancel has the focus.
    expect(page.locator("body.busy")).to_have_count(0)
    page.get_by_role("button", name=f"Erase person {ODD}").press("Enter")
    assert ODD in [person["subject"] for person in lab.operator.get("/v1/subjects").json()["subjects"]]
    click(page, "Erase")
    expect(page.locator("#people")).to_contain_text(f"Erased {ODD}.")
    expect(page.locator("#count")).to_have_text("Showing 8 of 8 people.")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Operator's token")).to_be_visible()
    assert "person-1" not in page.content() and page.evaluate("() => sessionStorage.length") == 0


def test_a_strangers_session_is_asked_about_and_held(page, lab, visit):
    sign_in(page, lab.tokens["operator"])
    choose(page, visit(41, 0))
    enrol(page, "person-5")
    expect(page.get_by_role("dialog")).to_contain_text("person-5 is already enrolled")
    click(page, "Cancel")
    expect(page.locator("body.busy")).to_have_count(0)
    assert held_flags(lab, "person-5") == [False]

    click(page, "Enrol")
    click(page, "Add the session")
    expect(page.locator("#decision .note")).to_contain_text("Held: session 2 may not be person-5's")
    expect(page.locator("#decision")).to_contain_text("press Confirm on the People page. If not, erase it with Erase")
    assert held_flags(lab, "person-5") == [False, True]
    click(page, "Erase this session")
    click(page, "Erase")
    expect(page.locator("#decision")).to_have_text("Erased session 2 of person-5.")
    assert held_flags(lab, "person-5") == [False]

    assert lab.operator.post("/v1/subjects/person-5/sessions", files=upload(visit(41, 0))).json()["held"]
    shorten_pages(page, 3)
    page.get_by_role("link", name="People").click()
    page.get_by_label("Only people with a held session").check()
    expect(page.locator(".person")).to_have_text([re.compile("person-5.*Session 3.*Held")])
    click(page, "Confirm session 3 of person-5")
    click(page, "Confirm")
    expect(page.locator("#people")).to_contain_text("Session 3 is now part of person-5's template.")
    assert held_flags(lab, "person-5") == [False, False]


def test_people_are_paged_found_suspended_and_restored(page, lab):
    # The console asks for 50 more at each step.
    page.route(
        re.compile("limit="), lambda route: route.continue_(url=re.sub(r"limit=(\d+)0", r"limit=\1", route.request.url))
    )
    sign_in(page, lab.tokens["operator"])
    page.get_by_role("link", name="People").click()
    names = page.locator(".person > div > strong")
    expect(names).to_have_count(5)
    click(page, "Show more")
    expect(names).to_have_text([f"person-{number}" for number in range(8)])
    expect(page.get_by_role("button", name="Show more")).to_be_hidden()
    page.get_by_label("Find a name").fill("SON-6")
    expect(names).to_have_text(["person-6"])
    for action, done, suspended in (("Suspend", "Suspended", True), ("Restore", "Restored", False)):
        click(page, f"{action} person-6")
        expect(page.get_by_role("status")).to_have_text(f"{done} person-6.")
        assert lab.operator.get("/v1/subjects/person-6").json()["suspended"] == suspended


def test_the_log_is_paged_back_to_its_first_entry(page, lab):
    count = len(lab.operator.get("/v1/log").json()["entries"])
    shorten_pages(page, count - 2)
    sign_in(page, lab.tokens["operator"])
    page.get_by_role("link", name="Log").click()
    expect(page.locator("#chain")).to_contain_text(f"Entries 3 to {count}.")
    click(page, "Older")
    expect(page.locator(".entry")).to_contain_text(["No. 2,", "No. 1,"])
    expect(page.get_by_role("button", name="Older")).to_be_disabled()
    click(page, "Newer")
    expect(page.locator(".entry")).to_have_count(count - 2)


def test_a_hint_names_the_field_to_fill_in(page, lab, visit):
    sign_in(page, lab.tokens["operator"])
    expect(page.locator("#drop")).to_be_visible()
    samples = "\n".join(map(str, visit(1).responses["a"].data[0, 0])).encode()
    page.locator("#files").set_input_files({"name": "a.txt", "mimeType": "text/plain", "buffer": samples})
    expect(page.get_by_role("alert")).to_contain_text("“Rate (Hz)” under Reading options")
    page.locator("#options summary").click()
    page.locator("#options").get_by_label("Rate (Hz)").fill("9606")
    page.keyboard.press("Tab")
    expect(page.get_by_role("row", name="Waveform repeatability")).to_contain_text("unavailable")


def test_only_an_operator_gets_in(page, lab):
    for token, message in (("wrong", "does not know that token"), (lab.tokens["verifier"], "can only verify")):
        page.get_by_label("Operator's token").focus()
        sign_in(page, token)
        expect(page.get_by_role("alert")).to_contain_text(message)
        expect(page.get_by_role("navigation")).to_be_hidden()


def test_a_drop_on_a_narrow_screen(page, lab, visit):
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, lab.tokens["operator"])
    expect(page.locator("#drop")).to_be_visible()
    page.locator("#subject").evaluate("field => field.value = 'person-2'")
    drop(page, visit(1))
    page.get_by_role("button", name="Identify").click()
    expect(page.locator("#decision")).to_contain_text("Identified: person-1")
    expect(page.get_by_label("Subject")).to_have_value("")
    for link, part in (("Session", "#evidence table"), ("People", ".person"), ("Log", ".entry")):
        page.get_by_role("link", name=link).click()
        expect(page.locator(part).first).to_be_visible()
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert '"identify","person-1"' in Path(download.value.path()).read_text("utf-8-sig")


def test_an_operator_adds_blocks_until_the_decision(page, lab, visit):
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, lab.tokens["operator"])
    page.get_by_role("link", name="Attempt").click()
    page.get_by_label("Claimed name").fill("person-3")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#progress")).to_contain_text("Keep recording: person-3")
    for number, block in enumerate(split_session(visit(3), 24), 1):
        page.locator("#block-files").set_input_files(as_files(block))
        expect(page.locator("#progress")).to_contain_text(f"{number} block")
        if page.locator("#blocks").is_hidden():
            break
    expect(page.locator("#progress")).to_contain_text("Accepted: person-3")
    assert page.locator("#pooled polyline").count() == 4 * 2 and page.locator("#course .bound.accept").count() == 1
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#progress")).to_be_empty()


def test_the_demo_plays_an_attempt(browser):
    with serving("--demo") as server, browser.new_page() as page:
        page.goto(f"{server.about['url']}#token={server.about['token']}")
        page.get_by_role("link", name="Attempt").click()
        page.locator("#plays").get_by_role("button", name="sim01 on another day").click()
        expect(page.locator("#progress")).to_contain_text("Accepted: sim01", timeout=120_000)
        expect(page.locator("#progress")).to_contain_text("SIMULATED")
