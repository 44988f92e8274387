"""What the first enrolment fixes, and what erasing the last person forgets."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.serving import serving, upload
from biometric import BiometricError, Gallery
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import protocol_lifetime
from biometric.readers.writing import write_session
from tests import eeg

FIXTURES = Path(__file__).parents[1] / "fixtures"


def one(session, name):
    """The response to `a`, as from a file of this name."""
    return replace(session, responses={name: session.responses["a"]})


def erase_everyone(gallery):
    for name in {person["subject"] for person in gallery.subjects()} | {*gallery.configure()["background_subjects"]}:
        assert gallery.configure()["protocol"]
        gallery.delete(name)


def check_empty(gallery):
    assert gallery.configure()["protocol"] is None and gallery.subjects() == []
    assert gallery.doctor() and gallery.log() and gallery.doctor(repair=True)
    with pytest.raises(BiometricError, match="Unknown subject"):
        gallery.delete("nobody")


def test_only_the_first_enrolment_says_what_it_fixed(run, tmp_path, key, visit):
    access, said = ("--db", tmp_path / "lab.db", "--key-file", key), []
    run("init", *access)
    for number in range(2):
        write_session(visit(number, 0), tmp_path / str(number))
        said.append(run("enroll", number, tmp_path / str(number) / "a.csv", *access).err)
    assert all(part in said[0] for part in ("fixed the gallery's protocol: stimuli a;", " ms at ", "biometric delete"))
    assert "fixed" not in said[1]


def test_a_bulk_enrolment_says_it_too(run, tmp_path, key, visit):
    access = "--db", tmp_path / "lab.db", "--key-file", key
    run("init", *access)
    for number in range(2):
        write_session(visit(number, 0), tmp_path / f"set/S{number}/test")
    assert run("enroll", "--dataset", tmp_path / "set", *access).err.count("fixed the gallery's protocol") == 1


@pytest.mark.parametrize("kind", ["one vowel", "eeg"])
def test_another_process_follows_to_a_new_protocol(gallery, db, key, visit, kind):
    def session(number, day):
        return eeg.session(number, day=day, seconds=20) if kind == "eeg" else one(visit(number, day), "a")

    with Gallery.open(db, key_file=key) as other:
        assert other.verify("person-1", visit(1)) and other.identify(visit(2)).subject == "person-2"
        erase_everyone(gallery)
        assert gallery.configure()["matcher"] == "default"
        for number in range(7):
            assert gallery.enroll(f"person-{number}", session(number, 0), force=True)
        assert other.compare(session(3, 1))[0].subject == "person-3" and other.doctor()
        assert other.verify("person-1", session(1, 1)).score > other.verify("person-1", session(2, 1)).score
        erase_everyone(gallery)
        check_empty(other)


@pytest.mark.parametrize("name", ["format-1-simulated-ffr", "format-1-simulated-eeg", "format-2-simulated-ffr-0.2.0"])
def test_older_formats_forget_too(tmp_path, visit, name):
    with Gallery.open(shutil.copy(FIXTURES / f"{name}.db", tmp_path), passphrase="simulated") as gallery:
        erase_everyone(gallery)
        check_empty(gallery)
        assert gallery.enroll("new", visit(0, 0) if "eeg" in name else eeg.session(0, day=0, seconds=20))
        assert gallery.doctor()


def test_a_gallery_that_an_earlier_release_emptied_takes_a_new_protocol(gallery, visit, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(protocol_lifetime, "forget_if_empty", lambda _: None)
        erase_everyone(gallery)
    assert gallery.enroll("new", one(visit(0), "a"))


@pytest.mark.parametrize("by_init", [True, False])
def test_what_the_user_set_stays(tmp_path, key, visit, by_init):
    given = {"matcher": "likelihood"} if by_init else {}
    with Gallery.create(tmp_path / "lab.db", key_file=key, stimuli=["a", "oo"], f0_hz=100, **given) as gallery:
        before = gallery.configure()
        gallery.enroll("first", visit(0, 0))
        gallery.configure(fmr=0.02, matcher=None if by_init else "likelihood")
        gallery.delete("first")
        assert gallery.configure() | {"warnings": []} == before | {"matcher": "likelihood", "fmr": 0.02, "warnings": []}


def test_a_background_cohort_keeps_the_protocol(tmp_path, key, visit):
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        assert "fixed the gallery's" in gallery.calibrate({f"c{n}": [visit(n, 0)] for n in range(7)}).warnings[0]
        gallery.enroll("first", visit(20, 0))
        gallery.delete("first")
        erase_everyone(gallery)
        check_empty(gallery)


@pytest.mark.parametrize(("stimuli", "first", "refuses"), [((), "a", True), (["da"], "x", True), ((), "S01", False)])
def test_a_file_named_for_another_vowel(tmp_path, key, visit, stimuli, first, refuses):
    def attempt(name, block):
        with gallery.attempt(name) as claim:
            return claim.add(block)

    with Gallery.create(tmp_path / "lab.db", key_file=key, stimuli=stimuli) as gallery:
        for number in range(7):
            assert gallery.enroll(f"p{number}", one(visit(number, 0), f"file{number}" if number else first), force=True)
        for day, call in enumerate((gallery.verify, attempt, gallery.enroll), 1):
            if refuses:
                with pytest.raises(BiometricError, match="named for the stimulus AW"):
                    call("p1", one(visit(1, day), "AW"))
            call("p1", one(visit(1, day), "visit2" if refuses else "AW"))


def test_an_upload_named_for_another_vowel(tmp_path, key, visit):
    with ServedGallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        token = gallery.create_token("operator")["token"]
    with serving("--db", tmp_path / "lab.db", "--key-file", key) as server:
        first, second = (
            server.client(token).post("/v1/subjects/p/sessions", files=upload(one(visit(0, day), name)))
            for day, name in enumerate(("a", "aw"))
        )
    assert "fixed the gallery's protocol: stimuli a;" in first.json()["warnings"][0]
    assert second.is_client_error and "named for the stimulus aw" in second.text
