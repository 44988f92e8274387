"""The console shows only what is so: after repeats, reloads, lost answers and other operators' changes."""

import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.serving import upload
from biometric.simulation.faults import FAULTS, with_fault
from biometric.simulation.short_probes import split_session
from tests.service.test_console import as_files, browser, choose, click, drop, enrol, page, sign_in  # noqa: F401

NEXT_YEAR = (date.today() + timedelta(365)).isoformat()


@pytest.fixture
def desk(page, lab):  # noqa: F811
    sign_in(page, lab.tokens["operator"])
    expect(page.locator("#drop")).to_be_visible()
    return page


def person(lab, subject):
    return lab.operator.get(f"/v1/subjects/{subject}").json()


def logged(lab, subject, action):
    entries = lab.operator.get("/v1/log").json()["entries"]
    return [entry["details"] for entry in entries if (entry["subject"], entry["action"]) == (subject, action)]


def add(lab, subject, session):
    path = f"/v1/subjects/{subject}/sessions?allow_lookalike=true"
    assert lab.operator.post(path, files=upload(session)).json()["enrolled"]


def settle(desk):
    desk.evaluate("() => queue")


def go_to(desk, link):
    desk.get_by_role("link", name=link).click()
    expect(desk.get_by_role("heading", name=link, exact=True)).to_be_visible()
    settle(desk)


def row(desk, subject):
    return desk.locator(".person").filter(has=desk.get_by_text(subject, exact=True))


def lose_one_answer(desk, pattern):
    """The server gets the request and carries it out."""
    desk.evaluate(
        """pattern => {
            const whole = fetch;
            window.fetch = async (address, request) => {
                const response = await whole(address, request);
                if (!address.includes(pattern)) return response;
                window.fetch = whole;
                throw new TypeError("Failed to fetch");
            };
        }""",
        pattern,
    )


def start(desk, subject):
    go_to(desk, "Attempt")
    desk.get_by_label("Claimed name").fill(subject)
    click(desk, "Start")
    expect(desk.locator("#progress")).to_contain_text(subject)


def add_block(desk, block):
    with desk.expect_response("**/blocks*"):
        desk.locator("#block-files").set_input_files(as_files(block))
    settle(desk)


def test_a_block_after_an_accept_removes_the_result(desk, visit):
    start(desk, "person-0")
    add_block(desk, visit(0, noise=0.5))
    if desk.locator("#blocks").is_visible():
        click(desk, "Decide now")
    expect(desk.locator("#progress .yes")).to_contain_text("Accepted: person-0")
    drop(desk, visit(1))
    expect(desk.locator("#progress .note")).to_contain_text("press Start")
    expect(desk.locator(".yes, #course svg, #pooled svg")).to_have_count(0)


def test_verifying_again_gives_the_first_answer(desk, lab, visit):
    choose(desk, visit(1, noise=0.5))
    desk.get_by_label("Subject").fill("person-1")
    lose_one_answer(desk, "/verify")
    click(desk, "Verify")
    expect(desk.get_by_role("alert")).to_contain_text("does not answer")
    for remark in ("which had not arrived", "given on"):
        click(desk, "Verify")
        expect(desk.locator("#decision .yes")).to_contain_text(re.compile(f"Accepted: person-1.*{remark}"))
    lab.operator.post("/v1/subjects/person-1/suspend")
    click(desk, "Verify")
    expect(desk.locator("#decision .note")).to_contain_text("has changed since")
    assert [entry["outcome"] for entry in logged(lab, "person-1", "verify")] == ["accept"]

    start(desk, "person-1")
    expect(desk.locator("#progress .no")).to_contain_text("suspended")
    assert person(lab, "person-1")["rejections"] == 0


def test_a_rate_stays_in_sight_warns_and_keeps_to_its_page(desk, visit):
    options = desk.locator("#options")
    options.locator("summary").click()
    options.get_by_label("Rate (Hz)").fill("9400")
    options.locator("summary").click()
    choose(desk, visit(2), "but was read at 9400 Hz")
    expect(options.locator("summary")).to_contain_text("Rate (Hz): 9400")
    expect(desk.locator("#verdict .yes")).to_have_count(0)

    start(desk, "person-2")
    with desk.expect_request("**/blocks*") as sent:
        add_block(desk, split_session(visit(2), 200)[0])
    assert "rate" not in sent.value.url
    go_to(desk, "Session")
    options.locator("summary").click()
    click(desk, "Clear the options")
    expect(desk.locator("#verdict")).to_have_text("Quality: passed")
    expect(options.locator("mark")).to_be_hidden()


def test_an_attempt_outlasts_reloads_and_can_be_cancelled(desk, lab, visit):
    first, second = split_session(visit(3), 200)[:2]
    start(desk, "person-3")
    progress = desk.locator("#progress")
    add_block(desk, first)
    add_block(desk, first)
    expect(progress).to_contain_text("was left out")
    for _ in range(2):
        desk.reload()
        expect(progress).to_contain_text(re.compile("Keep recording: person-3.*1 block"))
    add_block(desk, second)
    expect(progress).to_contain_text("2 blocks")
    expect(progress).not_to_contain_text("left out")
    click(desk, "Cancel")
    expect(progress).to_contain_text("Cancelled: person-3")
    assert [(entry["cause"], entry["blocks"]) for entry in logged(lab, "person-3", "verify")] == [("abandoned", 2)]
    desk.reload()
    expect(desk.get_by_label("Claimed name")).to_be_visible()


def test_a_double_click_acts_once(desk, lab):
    go_to(desk, "People")
    desk.get_by_role("button", name="Suspend person-4").hover()
    for count in (1, 2):  # The first is answered before the second comes.
        desk.mouse.down(click_count=count)
        desk.mouse.up(click_count=count)
        settle(desk)
    assert person(lab, "person-4")["suspended"] and not logged(lab, "person-4", "restore")


def test_a_lock_by_atypical_sessions_shows_and_a_double_tap_only_unlocks(browser, lab, visit):  # noqa: F811
    atypical = upload(with_fault(visit(50), FAULTS["electrode pop"]))
    for _ in range(5):
        lab.operator.post("/v1/subjects/person-5/verify", files=atypical)
    assert [person(lab, "person-5")[key] for key in ("rejections", "atypical_tries")] == [0, 5]
    with browser.new_page(viewport={"width": 360, "height": 700}, has_touch=True) as phone:
        phone.goto(f"{lab.server.about['url']}#token={lab.tokens['operator']}")
        go_to(phone, "People")
        expect(row(phone, "person-5")).to_contain_text(re.compile(r"locked until .*\d:\d\d.*5 atypical sessions"))
        phone.get_by_role("button", name="Unlock person-5").tap()
        expect(row(phone, "person-5")).to_contain_text("Unlocked")
        assert not person(lab, "person-5")["locked"]

        # Both taps come from the page, so that a slow machine cannot stretch the time between them.
        settle(phone)
        phone.evaluate(
            """async () => {
                const taps = [1, 2].map(() => new PointerEvent("pointerdown", { pointerType: "touch", bubbles: true }));
                for (const tap of taps) {
                    const button = document.querySelector("[aria-label='Erase person person-5']").previousSibling;
                    button.dispatchEvent(tap);
                    button.dispatchEvent(new MouseEvent("click", { detail: 1, bubbles: true }));
                    await queue;
                }
            }"""
        )
    assert len(logged(lab, "person-5", "suspend")) == 1 and not logged(lab, "person-5", "restore")


def test_enrol_anyway_takes_the_name_and_consent_that_are_shown(desk, lab, visit):
    choose(desk, visit(6, noise=0.5))
    enrol(desk, "Gracia")
    expect(desk.locator("#decision")).to_contain_text("identified as person-6")
    desk.get_by_label("Subject").fill("García")
    desk.get_by_label("Consent form").fill("Form B")
    desk.get_by_label("Last day of consent").fill(NEXT_YEAR)
    click(desk, "It is someone else: enrol anyway")
    expect(desk.locator("#decision")).to_contain_text("Enrolled García as a new person")
    assert person(lab, "Gracia")["codes"] == ["unknown-subject"]

    go_to(desk, "People")
    desk.get_by_label("Find a name").fill("garcia")
    expect(desk.locator(".person")).to_have_text([re.compile(rf"García.*lasts until {NEXT_YEAR} \(Form B\)")])
    click(desk, "Consent García")
    desk.get_by_label("Last day", exact=True).fill("2020-01-31")
    click(desk, "Save")
    expect(row(desk, "García")).to_contain_text("consent ended")
    consent = person(lab, "García")["consent"]
    assert (consent["form"], consent["until"]) == ("Form B", "2020-01-31")
    go_to(desk, "Session")
    choose(desk, visit(7))
    expect(desk.get_by_label("Last day of consent")).to_have_value("")


def test_a_session_that_does_not_fit_is_not_green(desk, visit):
    session = visit(2)
    choose(desk, replace(session, responses=dict(list(session.responses.items())[:3])), "Cannot be used here")
    expect(desk.locator("#verdict .yes")).to_have_count(0)


def test_a_stale_row_is_refused_and_lists_refresh(desk, lab, visit):
    add(lab, "Ann", visit(51, 0))
    go_to(desk, "People")
    click(desk, "Erase person Ann")
    lab.operator.delete("/v1/subjects/Ann")
    add(lab, "Ann", visit(52, 0))
    click(desk, "Erase")
    expect(row(desk, "Ann")).to_contain_text("nothing was done")
    assert person(lab, "Ann")["sessions"]

    lab.operator.delete("/v1/subjects/Ann")
    lab.operator.post("/v1/subjects/person-7/suspend")
    expect(row(desk, "person-7")).to_contain_text("suspended")
    expect(row(desk, "Ann")).to_have_count(0)
    desk.route("**/v1/subjects?*", lambda route: route.abort())
    desk.evaluate("() => document.dispatchEvent(new Event('visibilitychange'))")
    expect(desk.locator("#outdated")).to_contain_text("may be out of date")


def test_the_second_desk_to_enrol_a_name_is_asked(desk, lab, visit):
    def enrol_first(route):
        answer = route.fetch()
        add(lab, "Bo", visit(53, 0))
        route.fulfill(response=answer)

    choose(desk, visit(54, 0))
    desk.route("**/v1/subjects/Bo", enrol_first, times=1)
    enrol(desk, "Bo")
    expect(desk.get_by_role("dialog")).to_contain_text("Bo is already enrolled")
    assert len(person(lab, "Bo")["sessions"]) == 1


def test_two_dots_are_enrolled_once_over_a_cut_connection_and_erased(desk, lab, visit):
    choose(desk, visit(55, 0))
    lose_one_answer(desk, "/sessions")
    enrol(desk, "..")
    expect(desk.get_by_role("alert")).to_contain_text("does not answer")
    click(desk, "Enrol")
    expect(desk.locator("#decision")).to_contain_text("Enrolled .. as a new person")
    assert len(logged(lab, "..", "enroll")) == 1
    go_to(desk, "People")
    click(desk, "Erase person ..")
    click(desk, "Erase")
    expect(desk.locator("#people")).to_contain_text("Erased ...")
    go_to(desk, "Log")
    expect(desk.locator(".entry").first).to_contain_text("erased a person")


def test_the_log_names_tokens_and_accounts_and_is_filtered_by_date(page, lab, run):  # noqa: F811
    token = run("token", "create", "--role", "operator", "--name", "Front desk", "--json", *lab.access).data
    sign_in(page, token["token"])
    go_to(page, "People")
    click(page, "Suspend person-2")
    go_to(page, "Log")
    account = lab.operator.get("/v1/log").json()["entries"][-2]["account"]
    expect(page.locator(".entry")).to_contain_text(["by Front desk (operator", f"by account {account}"])
    for last_day, has_entries in (("2020-01-31", False), (NEXT_YEAR, True)):
        page.get_by_label("To", exact=True).fill(last_day)
        click(page, "Show these days")
        expect(page.locator("#chain")).to_contain_text(f"up to {last_day}")
        with page.expect_download() as download:
            click(page, "Download as CSV")
        assert ("Front desk" in Path(download.value.path()).read_text("utf-8-sig")) == has_entries
        assert (page.locator(".entry").count() > 0) == has_entries

    assert run("token", "revoke", token["id"], *lab.access).status == 0
    page.get_by_role("link", name="People").click()
    expect(page.get_by_role("alert")).to_contain_text("That token was revoked")
