"""Visits through a station and a real server, and each way in which one can fail."""

import threading

import numpy as np

from biometric.gallery import Gallery
from biometric.live.source import SourceLostError
from biometric.readers.contents import ReadOptions
from biometric.readers.writing import write_session
from biometric.station import simulated_devices, sound_card, sources
from biometric.station.booth import Booth, Folder
from biometric.station.demo import DemoBooth
from biometric.station.equipment import Equipment
from biometric.station.recorder import Montage
from biometric.station.sound_card import SoundCard
from biometric.support.errors import BiometricError
from tests import eeg
from tests.station.booths import gallery_server, station


def playing(state):
    return state["level"]["is_playing"]


def test_each_sitter_gets_their_own_answer(open_desk):
    desk, ended = open_desk(), {}
    for sitter in ("owner", "stranger", "loose", "recording"):
        desk.order("sitter", sitter=sitter)
        desk.order("visit", kind="verify", subject="person-1")
        ended[sitter] = desk.ended()
        desk.order("next")
    answers = [own["answer"] for own in ended.values()]
    assert [answer["decision"] for answer in answers] == ["accept", "reject", "retry", "retry"], answers
    assert ended["owner"]["kept"] == ended["owner"]["sweeps"] == 112 * ended["owner"]["blocks"]
    assert ended["loose"]["kept"] == 0 and "Mains hum on Cz" in ended["loose"]["answer"]["reasons"][0]
    assert ended["recording"]["answer"]["codes"] == ["challenge"]


def test_a_block_whose_answer_was_lost_is_resent_and_counts_once(open_desk, served):
    desk, served.network.answers_to_lose = open_desk(), 1
    desk.order("visit", kind="verify", subject="person-1")
    ended, keys = desk.ended(), served.network.block_keys
    assert ended["answer"]["decision"] == "accept"
    assert keys[0] == keys[1] and len(set(keys)) == len(keys) - 1 == ended["blocks"]


def test_the_sound_stops_while_the_server_is_away_and_a_long_absence_ends_in_retry(open_desk, served, monkeypatch):
    desk = open_desk(speed=1)
    desk.order("visit", kind="verify", subject="person-1")
    desk.until(playing)
    served.network.is_down = True
    state = desk.until(lambda state: not playing(state))
    assert not state["server"]["ok"] and state["visit"]["phase"] == "running" and state["visit"]["seconds"] < 10
    served.network.is_down = False
    desk.until(playing)
    monkeypatch.setattr("biometric.station.visit.PATIENCE_S", 0.1)
    served.network.is_down = True
    answer = desk.ended()["answer"]
    assert answer["decision"] == "retry" and "status 502" in answer["reasons"][0] and not playing(desk.state())


def test_a_gap_costs_a_block_and_a_lost_stream_ends_in_retry(open_desk, monkeypatch):
    desk = open_desk(speed=1)
    errors, pull = [], desk.booth._devices.pull

    def faulty():
        if errors:
            raise errors.pop()
        return pull()

    monkeypatch.setattr(desk.booth._devices, "pull", faulty)
    desk.order("visit", kind="enrol", subject="new")
    desk.until(playing)
    errors.append(SourceLostError("dropped", "It dropped samples.", "use a cable."))
    state = desk.until(lambda state: state["visit"]["notes"] and playing(state))
    assert state["visit"]["notes"] == ["The last block was not used. It dropped samples. Use a cable."]
    errors.append(BiometricError("The stream went away."))
    assert desk.ended()["answer"] == {"decision": "retry", "reasons": ["The stream went away."]}
    assert not playing(desk.state())


def test_one_visit_at_a_time_and_cancel_stores_nothing(open_desk, served):
    desk = open_desk(speed=1)
    assert "not enrolled" in desk.refusal("visit", kind="verify", subject="nobody")
    assert "cannot be a subject's name" in desk.refusal("visit", kind="enrol", subject=" ")
    desk.order("visit", kind="enrol", subject="new")
    desk.until(playing)
    assert "visit is on the page" in desk.refusal("visit", kind="enrol", subject="other")
    assert "visit is on the page" in desk.refusal("calibrate", gain_db=0)
    assert "still going on" in desk.refusal("next")
    desk.order("cancel")
    assert not playing(desk.state())
    assert desk.ended()["answer"] == {"decision": "retry", "reasons": ["The visit was cancelled."]}
    assert len(served.gallery.subjects()) == 8


def test_a_nonce_goes_only_with_an_attempt_and_consent_only_with_an_enrolment(open_desk):
    desk = open_desk()
    assert "nonce" in desk.refusal("visit", kind="enrol", subject="new", nonce="n" * 16)
    assert "consent_until" in desk.refusal("visit", kind="verify", subject="person-1", consent_until="2999-01-01")
    assert "nonce" in desk.refusal("visit", kind="verify", subject="person-1", nonce="short")
    assert desk.state()["visit"] is None


def test_a_visits_sound_is_capped(open_desk, monkeypatch):
    monkeypatch.setattr(sources, "MOST_SOUND_S", 20)
    desk = open_desk()
    desk.order("sitter", sitter="loose")
    desk.order("visit", kind="enrol", subject="new")
    ended = desk.ended()
    assert ended["answer"]["decision"] == "retry" and "minutes of sound" in ended["answer"]["reasons"][-1]
    assert 14 < ended["seconds"] < 20


def test_an_enrolment_that_reaches_the_cap_is_judged_on_its_blocks(open_desk, monkeypatch):
    monkeypatch.setattr(sources, "MOST_SOUND_S", 20)
    monkeypatch.setattr(simulated_devices, "NOISE", 1)
    desk = open_desk()
    desk.order("visit", kind="enrol", subject="new")
    ended = desk.ended()
    assert ended["answer"]["decision"] == "refused" and ended["blocks"] == 1
    assert any("minutes of sound" in warning for warning in ended["warnings"])


def test_a_folder_verifies_from_new_exports_alone(served, tmp_path, visit):
    write_session(visit(4), tmp_path / "exports" / "old")
    with station(Booth(served.client(), Folder(tmp_path / "exports", ReadOptions()))) as desk:
        desk.order("visit", kind="verify", subject="person-3")
        write_session(visit(3, noise=0.5), tmp_path / "exports")
        ended = desk.ended()
    assert ended["answer"]["decision"] == "accept" and not ended["answer"]["challenge"] and ended["response"]


def test_no_thread_watches_the_folder_after_cancel(served, tmp_path, visit):
    def watchers():
        return [thread for thread in threading.enumerate() if thread.name == "exports"]

    (exports := tmp_path / "exports").mkdir()
    with station(Booth(served.client(), Folder(exports, ReadOptions()))) as desk:
        desk.order("visit", kind="verify", subject="person-2")
        desk.until(lambda state: watchers())
        desk.order("cancel")
        desk.ended()
        desk.until(lambda state: not watchers())
        desk.order("next")
        desk.order("visit", kind="verify", subject="person-3")
        write_session(visit(3, noise=0.5), exports)
        assert desk.ended()["answer"]["decision"] == "accept"


def test_a_folder_that_stays_empty_names_no_option_that_the_station_lacks(served, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_EXPORT_WAIT_S", 0.1)
    (exports := tmp_path / "exports").mkdir()
    with station(Booth(served.client(), Folder(exports, ReadOptions()))) as desk:
        desk.order("visit", kind="verify", subject="person-2")
        assert desk.ended()["answer"]["reasons"][0].endswith("Check where the system exports to.")


def test_a_folder_makes_an_empty_gallerys_first_enrolment(tmp_path, key, visit):
    Gallery.create(tmp_path / "empty.db", key_file=key).close()
    (exports := tmp_path / "exports").mkdir()
    with (
        gallery_server(tmp_path / "empty.db", key) as served,
        station(Booth(served.client(), Folder(exports, ReadOptions()))) as desk,
    ):
        desk.order("visit", kind="enrol", subject=".")
        write_session(visit(1), exports)
        assert desk.until(lambda state: state["visit"]["blocks"] == 4)["visit"]["may_finish"]
        desk.order("finish")
        assert desk.ended()["answer"]["decision"] == "enrolled"
        assert [person["subject"] for person in served.gallery.subjects()] == ["."]
        assert served.gallery.requirements().stimuli == ("a", "aw", "oo", "uh")


class EegAmplifier:
    """Gives a second of person 0's simulated EEG at each pull."""

    channels, rate_hz = eeg.EPOC[:4], eeg.RATE_HZ
    warnings = ()

    def __init__(self):
        self._seconds = iter(np.split(eeg.background(0, 0, 1000, self.channels), 1000, axis=1))

    def pull(self):
        return next(self._seconds)

    def streams(self):
        return ["eeg"]

    def open(self, name):
        pass

    def close(self):
        pass


def test_an_eeg_gallery_needs_no_portaudio_and_no_level(tmp_path, key, monkeypatch):
    loads = []
    monkeypatch.setattr(sound_card, "_load_sounddevice", lambda: loads.append("PortAudio"))
    amplifier = EegAmplifier()
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as gallery:
        for person in range(1, 9):
            assert gallery.enroll(f"p{person}", eeg.session(person))
    with (
        gallery_server(tmp_path / "eeg.db", key) as served,
        station(Booth(served.client(), Equipment(SoundCard(), amplifier, "eeg", Montage()))) as desk,
    ):
        desk.booth.check_sound_card()
        assert desk.state()["ready"] and not desk.state()["needs_sound"]
        desk.order("wiring")
        assert desk.until(lambda state: state["wiring"]["findings"])["wiring"]["findings"][0]["ok"]
        for kind, decision in (("enrol", "enrolled"), ("verify", "accept")):
            desk.order("visit", kind=kind, subject="p0")
            answer = desk.ended()["answer"]
            assert (answer["decision"], answer["challenge"]) == (decision, False), answer
            desk.order("next")
    assert not loads


def test_a_stream_with_pulses_makes_an_empty_gallery_one_of_responses(tmp_path, key, monkeypatch):
    monkeypatch.setattr(simulated_devices, "NOISE", 0.16)
    Gallery.create(tmp_path / "empty.db", key_file=key).close()
    with gallery_server(tmp_path / "empty.db", key) as served, station(DemoBooth(served.client(), 100)) as desk:
        desk.booth.set_up()
        desk.order("visit", kind="enrol", subject="sim01")
        answer = desk.ended()["answer"]
        assert (answer["decision"], answer["challenge"]) == ("enrolled", True)
        assert set(served.gallery.requirements().vowels()) == {"a", "aw", "oo", "uh"}
