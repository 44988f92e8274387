"""Galleries of the spectral FFR, and of both kinds, across days. Everyone here is simulated."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from biometric import Gallery
from biometric.simulation.listeners import Listener

PEOPLE = 8
STRANGERS = range(20, 26)


def simulated(number, day, envelope_of=None):
    """The spectral FFR is a listener of another population, so it tells nothing of the envelope FFR."""
    envelope = Listener(5, number if envelope_of is None else envelope_of).session(day)
    spectral = Listener(6, number).session(day).responses
    responses = {name: replace(own, spectral=spectral[name].data) for name, own in envelope.responses.items()}
    return replace(envelope, responses=responses)


@pytest.fixture(scope="module")
def files(tmp_path_factory, key):
    folder = tmp_path_factory.mktemp("spectral")
    for ffr in ("spectral", "both"):
        with Gallery.create(folder / f"{ffr}.db", key_file=key, ffr=ffr, f0_hz=100) as gallery:
            assert all(gallery.enroll(str(number), simulated(number, 0)) for number in range(PEOPLE))
    return folder


@pytest.fixture
def gallery(ffr, files, key, tmp_path):
    with Gallery.open(shutil.copy(files / f"{ffr}.db", tmp_path), key_file=key) as opened:
        yield opened


@pytest.mark.parametrize("ffr", ["spectral", "both"])
class TestAcrossDays:
    def test_owners_are_accepted_and_ranked_first_on_other_days(self, gallery):
        # A threshold for 1% false matches rejects a few owners in a hundred, so one of eight may fail.
        assert sum(bool(gallery.verify(str(n), simulated(n, 1))) for n in range(PEOPLE)) >= PEOPLE - 1
        assert [gallery.compare(simulated(n, 2))[0].subject for n in range(PEOPLE)] == list(map(str, range(PEOPLE)))

    def test_strangers_are_rejected_for_their_score(self, gallery):
        results = [gallery.verify(str(claim), simulated(n, 1)) for claim, n in enumerate(STRANGERS)]
        assert {(result.decision, result.codes) for result in results} == {("reject", ("score",))}

    def test_identify_names_an_owner_and_no_stranger(self, gallery):
        assert gallery.identify(simulated(3, 1)).subject == "3"
        assert [gallery.identify(simulated(n, 1)).subject for n in STRANGERS] == [None] * len(STRANGERS)

    def test_the_enrolled_session_is_known_for_a_copy(self, gallery):
        assert "copy" in gallery.verify("3", simulated(3, 0)).codes

    def test_a_flat_spectral_ffr_is_refused(self, gallery):
        """As when one polarity was exported twice."""
        session = simulated(3, 1)
        responses = {name: replace(own, spectral=np.zeros_like(own.data)) for name, own in session.responses.items()}
        result = gallery.verify("3", replace(session, responses=responses))
        assert result.decision == "retry" and "flat" in result.codes


@pytest.mark.parametrize("ffr", ["spectral"])
def test_a_spectral_gallery_ignores_the_envelope(gallery):
    assert gallery.compare(simulated(3, 1, envelope_of=4)) == gallery.compare(simulated(3, 1))


@pytest.mark.parametrize("ffr", ["both"])
def test_a_combined_gallery_weighs_both_kinds(gallery):
    def score(session):
        return next(candidate.score for candidate in gallery.compare(session) if candidate.subject == "3")

    halves = score(simulated(3, 1, envelope_of=20)), score(simulated(20, 1, envelope_of=3))
    assert score(simulated(20, 1)) < min(halves) and max(halves) < score(simulated(3, 1))
