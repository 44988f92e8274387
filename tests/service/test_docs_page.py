"""/docs in headless Chromium, against the real server."""

from playwright.sync_api import expect

from tests.service.test_console import browser, page  # noqa: F401


def test_the_page_asks_for_a_token_and_sends_it_with_what_is_tried(page, lab):  # noqa: F811
    """`page` fails if anything is loaded from elsewhere, or breaks the page's policy."""
    page.goto(f"{lab.server.about['url']}/docs")
    page.get_by_label("Token").fill("bio_wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("does not know that token")
    page.get_by_label("Token").fill(lab.tokens["operator"])
    page.keyboard.press("Enter")
    page.get_by_text("List people", exact=True).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("person-7")
