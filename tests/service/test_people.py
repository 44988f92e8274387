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
