"""Another application's link to the station, in headless Chromium."""

from html import escape
from urllib.parse import urlencode

import jwt
import pytest
from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from playwright.sync_api import expect

from biometric.service import server
from biometric.station.client import RefusedError
from tests.station.booths import click, double_click

NONCE, WAITING = "0123456789abcdef", "An application is waiting for the answer."


def link(desk, subject="person-1", nonce=NONCE):
    return f"{desk.url}/?{urlencode({'subject': subject, 'nonce': nonce})}"


@pytest.fixture
def application():
    """Its address has the host localhost, which a browser takes for another site than 127.0.0.1."""
    app = FastAPI()

    @app.get("/")
    def show(to: str):
        return HTMLResponse(f'<a href="{escape(to)}" target="_blank">Go</a><iframe src="{escape(to)}"></iframe>')

    with server.listen("127.0.0.1", 0, False) as listener, server.in_background(app, listener):
        yield lambda to: f"http://localhost:{listener.getsockname()[1]}/?{urlencode({'to': to})}"


def follow(page, address):
    page.goto(address)
    with page.expect_popup() as opened:
        page.get_by_role("link").click()
    return opened.value


def cancel_and_clear(page):
    click(page, "Cancel")
    click(page, "Next person")
    expect(page.locator("#subject")).to_be_visible()


def test_a_link_fills_in_the_page_and_a_press_earns_its_receipt(page, open_desk, served, application):
    desk = open_desk("verifier", speed=1)
    tab = follow(page, application(link(desk)))
    assert not page.frames[1].locator("#booth").count()
    tab.reload()
    expect(tab.locator("#link")).to_contain_text(WAITING)
    expect(tab.locator("#subject")).to_have_value("person-1")
    assert desk.state()["visit"] is None

    double_click(tab, "Verify")
    click(tab, "Cancel")
    expect(tab.locator("#answer strong")).to_have_text("Record again")
    with pytest.raises(RefusedError, match="no receipt"):
        served.client().once("GET", f"/receipts/{NONCE}", 30)
    tab.reload()
    double_click(tab, "Try again")
    desk.booth._devices._speed = 100
    click(tab, "Verify")
    expect(tab.locator("#answer strong")).to_have_text("Accepted")
    receipt = served.client().once("GET", f"/receipts/{NONCE}", 30)["receipt"]
    claims = jwt.decode(receipt, options={"verify_signature": False})
    assert (claims["sub"], claims["nonce"], claims["challenge"]) == ("person-1", NONCE, True)
    assert receipt not in str(desk.state())
    expect(tab.locator("#again")).to_be_hidden()

    click(tab, "Next person")
    expect(tab.locator("#subject")).to_be_visible()
    tab.reload()
    expect(tab.locator("#subject")).to_be_focused()
    assert (tab.url, tab.input_value("#subject"), tab.text_content("#link")) == (f"{desk.url}/", "", "")
    tab.goto(link(desk))
    click(tab, "Verify")
    expect(tab.locator("#problem")).to_contain_text("ask the application for a new link")


def test_the_nonce_goes_only_with_its_name_and_only_with_verify(page, open_desk):
    desk = open_desk(speed=1)

    def press(button):
        click(page, button)
        expect(page.locator("#title")).to_contain_text("person-1")
        nonce = desk.state()["visit"]["nonce"]
        cancel_and_clear(page)
        assert page.input_value("#subject") == page.text_content("#link") == "" and "?" not in page.url
        return nonce

    page.goto(link(desk))
    assert press("Enrol") is None
    page.goto(link(desk))
    page.locator("#subject").fill("person-2")
    expect(page.locator("#link")).to_be_empty()
    page.locator("#subject").fill("person-1")
    assert press("Verify") is None
    page.goto(link(desk))
    assert press("Verify") == NONCE
    page.locator("#subject").fill("person-1")
    assert press("Verify") is None

    for broken in (link(desk, nonce="short"), link(desk, subject=" "), link(desk, subject="person\n-1")):
        page.goto(broken)
        expect(page.locator("#link")).to_contain_text("link cannot be used")
        expect(page.locator("#subject")).to_have_value("")


def test_a_link_waits_for_the_end_of_anothers_visit(page, open_desk, application):
    desk = open_desk(speed=1)
    page.goto(desk.url)
    page.locator("#subject").fill("person-2")
    click(page, "Verify")
    expect(page.locator("#playing")).to_have_text("Sound is playing")
    tab = follow(page.context.new_page(), application(link(desk)))
    expect(tab.locator("#link")).to_contain_text("It fills in the page after Next person.")
    expect(tab.locator("#title")).to_have_text("Verifying person-2")
    assert desk.state()["visit"]["nonce"] is None and "person-1" not in tab.inner_text("body")
    cancel_and_clear(tab)
    expect(tab.locator("#subject")).to_have_value("person-1")

    page.goto(link(desk))
    click(tab, "Verify")
    expect(page.locator("#title")).to_have_text("Verifying person-1")
    assert desk.state()["visit"]["nonce"] == NONCE and "?" not in page.url
