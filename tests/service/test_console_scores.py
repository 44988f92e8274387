"""Scores over time and learnt sessions, on the People page."""

import pytest
from playwright.sync_api import expect

from biometric import Gallery
from tests.gallery.test_score_history import play_two_years
from tests.service.test_console import ODD, browser, click, page  # noqa: F401
from tests.service.test_console_state import add, desk, go_to, lose_one_answer, person, row, settle  # noqa: F401


@pytest.fixture(scope="module")
def used(lab, key):
    with Gallery.open(lab.db, key_file=key) as gallery:
        play_two_years(gallery)
        gallery.configure(adapt=True)
        yield gallery


def test_only_an_operator_sees_scores(lab, used):
    for client in (lab.technician, lab.verifier):
        assert client.get("/v1/scores/person-1").status_code == 403
    assert lab.operator.get("/v1/scores/nobody").status_code == 404


def test_scores_are_fetched_when_asked_for_and_say_who_is_falling(desk, lab, used, visit):  # noqa: F811
    add(lab, "new", visit(20, 0))
    asked = []
    desk.on("request", lambda request: "scores" in request.url and asked.append(request.url))
    go_to(desk, "People")
    assert not asked
    lose_one_answer(desk, "scores")
    click(desk, "Scores of person-1")
    expect(desk.locator("#problem")).to_contain_text("does not answer")
    desk.get_by_role("button", name="Scores of person-1").dblclick()
    expect(row(desk, "person-1")).to_contain_text("person-1's scores are falling")
    marks = row(desk, "person-1").locator("figure .accept").all()
    first, last = marks[1].bounding_box(), marks[-2].bounding_box()
    threshold = row(desk, "person-1").locator(".threshold").bounding_box()
    assert len(marks) == 10 and first["x"] < last["x"] and first["y"] < last["y"] < threshold["y"]

    click(desk, "Scores of person-2")
    expect(row(desk, "person-2").locator("figure .reject")).to_have_count(2)
    expect(row(desk, "person-2")).not_to_contain_text("are falling")
    click(desk, "Scores of person-2")
    expect(row(desk, "person-2").locator(".scores")).to_have_count(0)
    click(desk, "Scores of new")
    expect(row(desk, "new")).to_contain_text("no scored claim")

    desk.get_by_label("Only people whose scores are falling").check()
    expect(desk.locator("#count")).to_have_text("Showing 1 of 1 person whose scores are falling.")
    expect(desk.locator(".person")).to_contain_text("person-1")


def test_attempts_show_their_blocks_on_a_phone(desk, used, visit):  # noqa: F811
    assert used.enroll(ODD, visit(21, 0), allow_lookalike=True)
    with used.attempt(ODD) as attempt:
        attempt.add(visit(21, 1))
        assert attempt.finish().score is not None
    desk.set_viewport_size({"width": 360, "height": 700})
    go_to(desk, "People")
    click(desk, f"Scores of {ODD}")
    expect(row(desk, ODD).locator("figcaption")).to_contain_text("Blocks")
    row(desk, ODD).get_by_text("List 1 claim").click()
    expect(row(desk, ODD).locator("td").last).to_have_text("1")
    assert desk.evaluate("document.documentElement.scrollWidth") <= 360


def test_learnt_sessions_are_erased_together_if_they_are_as_shown(desk, lab, used, visit):  # noqa: F811
    assert used.verify("person-3", visit(3, 1))
    go_to(desk, "People")
    expect(row(desk, "person-3")).to_contain_text("Session 2, learnt")
    expect(desk.get_by_role("button", name="Erase session 1 of person-3")).to_have_count(0)
    click(desk, "Erase learnt sessions of person-3")
    click(desk, "Cancel")
    settle(desk)
    click(desk, "Erase learnt sessions of person-3")
    assert used.verify("person-3", visit(3, 2))
    click(desk, "Erase")
    expect(row(desk, "person-3")).to_contain_text("nothing was done")
    settle(desk)
    assert person(lab, "person-3")["learnt"] == [2, 3]
    click(desk, "Erase learnt sessions of person-3")
    click(desk, "Erase")
    expect(row(desk, "person-3")).to_contain_text("Erased 2 learnt sessions of person-3.")
    desk.reload()
    expect(row(desk, "person-3").locator(".session")).to_have_count(1)
