from benchmarks.serving import upload


def test_one_person_is_shown_as_the_list_has_them(lab, run):
    listed = run("subjects", *lab.access, "--json").data["subjects"]
    assert lab.operator.get("/v1/subjects/person-3").json() == listed[3]
    assert lab.operator.get("/v1/subjects/nobody").status_code == 404


def test_pages_join_up_to_the_whole_list(lab):
    whole, pages = lab.operator.get("/v1/subjects").json(), [lab.operator.get("/v1/subjects?limit=3").json()]
    while pages[-1]["next"]:
        pages.append(lab.operator.get("/v1/subjects", params={"limit": 3, "after": pages[-1]["next"]}).json())
    assert set(whole) == {"subjects", "warnings"}
    assert [(len(page["subjects"]), page["total"]) for page in pages] == [(3, 8), (3, 8), (2, 8)]
    assert [person for page in pages for person in page["subjects"]] == whole["subjects"]
    assert lab.operator.get("/v1/subjects?limit=8").json()["next"] is None
    found = lab.operator.get("/v1/subjects?search=SON-5").json()
    assert (found["subjects"], found["total"]) == ([whole["subjects"][5]], 1)


def test_a_suspended_person_is_rejected_until_restored(lab, visit):
    def verify():
        return lab.operator.post("/v1/subjects/person-1/verify", files=upload(visit(1))).json()

    assert lab.operator.post("/v1/subjects/person-1/suspend").json()["suspended"] is True
    assert verify()["codes"] == ["suspended"]
    assert lab.operator.post("/v1/subjects/person-1/restore").json()["suspended"] is False
    assert verify()["decision"] == "accept"


def test_a_held_session_is_confirmed_or_erased(lab, visit):
    for stranger in (60, 61):
        answer = lab.operator.post("/v1/subjects/person-2/sessions?allow_lookalike=true", files=upload(visit(stranger)))
        assert answer.json()["held"]
    assert lab.operator.get("/v1/subjects/person-2").json()["held"] == [2, 3]
    erased = lab.operator.delete("/v1/subjects/person-2?session=2&list=false")
    assert erased.json() == {"deleted": "person-2", "session": 2}
    assert lab.operator.post("/v1/subjects/person-2/confirm?session=2").json()["hint"] == "choose from 1, 3."
    person = lab.operator.post("/v1/subjects/person-2/confirm?session=3").json()
    assert person["held"] == [] and [session["number"] for session in person["sessions"]] == [1, 3]


def test_the_log_is_paged_backwards(lab):
    whole = lab.operator.get("/v1/log").json()["entries"]
    assert lab.operator.get("/v1/log?last=3&before=6").json()["entries"] == whole[2:5]
    assert len(lab.operator.get("/v1/log.csv?before=3").text.splitlines()) == 1 + 2


def test_an_action_on_a_person_who_has_changed_is_refused(lab, visit):
    def enrol(number, version):
        files = upload(visit(number, 0))
        return lab.operator.post("/v1/subjects/García/sessions", params={"version": version}, files=files).status_code

    assert [enrol(20, "none"), enrol(23, "none")] == [200, 409]
    [seen] = lab.operator.get("/v1/subjects?search=garcia").json()["subjects"]
    assert lab.operator.delete("/v1/subjects/García", params={"version": seen["version"]}).status_code == 200
    assert enrol(23, "none") == 200
    for method, action in (("DELETE", ""), ("POST", "/suspend"), ("POST", "/unlock")):
        answer = lab.operator.request(method, f"/v1/subjects/García{action}", params={"version": seen["version"]})
        assert (answer.status_code, answer.json()["codes"]) == (409, ["stale"])
    assert lab.operator.delete("/v1/subjects/García").status_code == 200


def test_a_session_that_the_gallery_would_not_take_is_a_misfit(lab, visit):
    three = lab.operator.post("/v1/quality", files=upload(visit(1).only(["a", "aw", "oo"]))).json()
    assert "uh" in three["misfit"] and "misfit" not in lab.operator.post("/v1/quality", files=upload(visit(1))).json()
