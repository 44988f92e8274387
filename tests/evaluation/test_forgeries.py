"""`benchmark --forgeries`, on simulated listeners."""

import numpy as np
import pytest

import biometric
from biometric import BiometricError
from biometric.commands.evaluation import describe_benchmark
from biometric.decision.enrolled import Settings
from biometric.evaluation.data.loading import make_corpus
from biometric.evaluation.data.samples import Samples
from biometric.evaluation.trials import forgeries
from biometric.quality.gate import Gate
from biometric.readers.raw import Expected, averaged
from biometric.simulation.blends import blend
from biometric.simulation.forgeries import fitted_blend, with_fresh_noise
from biometric.simulation.sweeps import PULSES, averaged_block, respond
from biometric.stimuli.challenge import Challenge
from biometric.values.protocol import ProtocolSpec


@pytest.fixture(scope="module")
def corpus(visit):
    sessions = {(f"S{number}", str(day)): visit(number, day) for number in range(9) for day in (0, 1)}
    return make_corpus(sessions, ProtocolSpec(f0_hz=100), simulated=True)


def test_a_challenge_stops_a_recording_but_no_device_and_donors_are_not_enrolled(corpus, monkeypatch):
    galleries, used, gallery_of, fit = [], [], forgeries.gallery_of, forgeries.fitted_blend
    monkeypatch.setattr(forgeries, "gallery_of", lambda *given: galleries.append(gallery_of(*given)) or galleries[0])
    monkeypatch.setattr(forgeries, "fitted_blend", lambda donors, *rest: used.extend(donors) or fit(donors, *rest))
    monkeypatch.setattr(forgeries, "_MOST_BLOCKS", 16)
    round_, settings = corpus.rounds()[0], Settings("likelihood", "likelihood", 0.01, Gate())
    answers = forgeries._attack(corpus, Samples(corpus, "likelihood"), settings, False, True, round_, round_.genuine[1])
    assert [answers["own_waveform", way] for way in ("no_challenge", "played", "answered")] == [True, False, True]
    assert not answers["closest_person", "played"] and not answers["blend", "played"]
    donors = {own.subject for own in corpus.sessions if own.conformed in used}
    assert len(donors) == 3 and set(galleries[0].names()) == set(corpus.by_subject()) - donors


def test_a_blend_finds_the_mixture_that_it_is_fitted_to(corpus):
    donors, conform = [own.conformed for own in corpus.sessions[:6:2]], corpus.modality.conform
    wanted = conform(blend(donors[0], donors[2], 0.3)).recorded_mean()
    unlike = conform(blend(donors[0], donors[0], 0))
    unlike.traces["a"][:] += 5
    found = fitted_blend([donors[0], unlike, donors[2]], conform, lambda own: -np.std(own.recorded_mean() - wanted))
    assert found.recorded_mean() == pytest.approx(wanted, abs=1e-6)


def test_fresh_noise_is_as_strong_as_the_old_and_unrelated_to_it(corpus):
    stolen = corpus.sessions[0].conformed
    old, new = (
        np.diff(own.as_examples(), axis=0).ravel()
        for own in (stolen, corpus.modality.conform(with_fresh_noise(stolen)))
    )
    assert new.std() == pytest.approx(old.std(), rel=0.3) and abs(np.corrcoef(old, new)[0, 1]) < 0.3


def test_the_quick_average_is_that_of_the_raw_block(corpus, monkeypatch):
    monkeypatch.setattr("biometric.simulation.sweeps._sweep_noise", lambda _, samples, random: np.zeros((1, samples)))
    session, protocol = corpus.sessions[0].session, corpus.modality.protocol
    challenge = Challenge.draw(Expected(protocol).vowels())
    given = {"pulses": PULSES, "band_hz": (0, 0)}
    slow = averaged(respond(session, challenge, None), Expected(protocol, challenge=challenge), given)
    quick = averaged_block(session, challenge, challenge, None)
    assert np.corrcoef(*(corpus.modality.conform(own).recorded_mean().ravel() for own in (slow, quick)))[0, 1] > 0.95


def test_without_vowels_there_is_no_challenge_and_the_text_says_so(visit):
    visits = [(number, day) for number in range(8) for day in range(2 if number < 2 else 1)]
    data = biometric.Dataset({own: biometric.Session({"click": visit(*own).responses["a"]}) for own in visits})
    summary = biometric.benchmark(data, "pcc-time", forgeries=True, progress=False).summary
    found = summary["forgeries"]
    assert found["semi_synthetic"] and found["donors"] == 2
    assert [list(ways) for ways in found["kinds"].values()] == [["no_challenge"]] * 4
    assert found["kinds"]["blend"]["no_challenge"]["claims"] == 4
    *_, legend, table = describe_benchmark(summary)
    assert "SEMI-SYNTHETIC" in legend and "No challenge was tried" in legend
    assert table.captions == ["Accepted", "No challenge"] and " of 4, " in table.rows[0][1]


@pytest.mark.parametrize(("people", "days", "message"), [(7, 2, "need 8 people"), (8, 1, "need two sessions")])
def test_too_little_data_is_refused(visit, people, days, message):
    data = biometric.Dataset({(f"S{n}", str(day)): visit(n, day) for n in range(people) for day in range(days)})
    with pytest.raises(BiometricError, match=message):
        biometric.benchmark(data, "pcc-time", forgeries=True, progress=False)
