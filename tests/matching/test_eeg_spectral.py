from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from biometric import Gallery
from biometric.features import spectral_shape
from biometric.matching.eeg_spectral import EegSpectral
from biometric.matching.wccn import fit_wccn, whiten
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import EegProtocol
from tests.eeg import RATE_HZ, background, noise, session


def features(person, day=0, change=lambda data: data, channels=4, samples=256, seconds=40):
    protocol = EegProtocol(tuple(f"E{place}" for place in range(channels)), RATE_HZ, samples, False)
    data = change(background(person, day, seconds, protocol.channels))
    windows = data.reshape(channels, -1, samples).swapaxes(0, 1)
    matcher = EegSpectral(protocol)
    return matcher, matcher.extract(ConformedEeg(protocol, windows, session(0, seconds=1), (), ()))


def cohort(people=10, **options):
    matcher = features(0, **options)[0]
    sessions = {str(person): [features(person, **options)[1]] for person in range(people)}
    return matcher, matcher.fit(sessions), matcher.templates(sessions)


def passing(low_hz, high_hz):
    def change(data):
        hertz = np.fft.rfftfreq(data.shape[1], 1 / RATE_HZ)
        return np.fft.irfft(np.fft.rfft(data) * ((hertz >= low_hz) & (hertz <= high_hz)))

    return change


def low_pass(data):
    return signal.sosfilt(signal.butter(4, 15, fs=RATE_HZ, output="sos"), data)


def test_the_spectrum_is_scipys_welch():
    windows = np.random.default_rng(0).normal(size=(2, 3, 512))
    density = signal.welch(windows, RATE_HZ, nperseg=RATE_HZ, detrend=False)[1][..., 4:40]
    found = spectral_shape.log_spectra(spectral_shape.segment_spectra(windows, RATE_HZ))
    assert found == pytest.approx(np.log(np.arange(4, 40) * density))


def test_a_covariance_shape_is_the_logarithm_of_scipys_cross_spectra():
    window = background(0, 0, 4, "ab")
    alpha = signal.csd(window[:, None], window, RATE_HZ, nperseg=RATE_HZ, detrend=False)[1][..., 8:13].sum(-1).real
    logarithm = linalg.logm(alpha / np.sqrt(np.linalg.det(alpha)))
    found = spectral_shape.covariance_shapes(spectral_shape.segment_spectra(window[None], RATE_HZ))[0, 1]
    assert found == pytest.approx([logarithm[0, 0], 2**0.5 * logarithm[0, 1], logarithm[1, 1]], abs=0.01)


@pytest.mark.parametrize("shape", [(50, 5), (5, 50), (1, 3)])
def test_whitening_gives_the_mahalanobis_length(shape):
    random = np.random.default_rng(0)
    rows, vector = random.normal(size=shape) @ random.normal(size=shape[1:] * 2), random.normal(size=shape[1])
    scatter = rows.T @ rows
    shrunk = (scatter + np.diag(np.diag(scatter))) / 2
    whitened = whiten(fit_wccn(np.sqrt(np.diag(scatter)), rows), vector[None])
    assert 2 * np.sum(whitened**2) == pytest.approx(vector @ np.linalg.solve(shrunk, vector))


def test_the_score_is_the_formula_with_explicit_inverses():
    matcher, model, _ = cohort(6)
    pair = [features(person, 1, low_pass)[1] for person in (20, 21)]
    means = np.array([own.windows.mean(0) for own in pair])
    x, y = matcher._offsets(model, means)
    each_left_out = [np.delete(model["people"], row, 0) for row in range(6)]
    squares = [max(v @ np.linalg.solve(np.eye(len(v)) + u.T @ u, v) for u in each_left_out) for v in (x, y)]
    shared = np.sqrt(min(squares) / model["usual_square"].item())
    log_gain = np.diff(matcher._log_sizes(model, means)).item()
    x, y = x / linalg.norm(x), y / linalg.norm(y)
    ratio = np.sum((x + y) ** 2) / np.sum((x - y) ** 2) / shared**3
    r = (ratio - 1) / (ratio + 1) * (0.75 + 0.25 * np.exp(-((log_gain / np.log(1.5)) ** 2)))
    score = matcher.score(model, matcher.templates({"20": pair[:1]}), pair[1:]).item()
    assert shared > 1 and score == pytest.approx(np.tanh(np.arctanh(r) - 0.35), abs=1e-5)


def test_what_varies_between_days_counts_for_less():
    def odd_days(person, day):
        return features(person, day, lambda data: data * [[1 + day % 2], [1], [1], [1]])[1]

    def margin(enrolled):
        people = {str(person): [odd_days(person, day) for day in enrolled] for person in range(8)}
        templates = matcher.templates({name: own[:1] for name, own in people.items()})
        scores = matcher.score(matcher.fit(people), templates, [odd_days(person, 3) for person in range(8)])
        return np.diag(scores).mean() - scores.mean()

    matcher = features(0)[0]
    assert margin((0, 1)) > 1.2 * margin((0, 2))


def test_a_fault_in_the_cohort_does_not_let_in_strangers_who_share_it():
    matcher = features(0)[0]
    people = {str(person): [features(person)[1]] for person in range(1, 8)} | {"0": [features(0, 0, low_pass)[1]]}
    model, templates = matcher.fit(people), matcher.templates(people)
    odd = [features(person, 1, low_pass)[1] for person in range(20, 25)]
    owners = np.diag(matcher.score(model, templates, [features(person, 1)[1] for person in range(1, 8)]))
    assert matcher.score(model, templates, odd).max() < owners.min()
    assert all(matcher.screen(model, probe).findings for probe in odd)


def test_tiny_personal_signals_in_empty_bands_change_nothing():
    def scores(size_uv):
        def of(person, day):
            tones = sum(np.sin(2 * np.pi * hz * np.arange(5120) / RATE_HZ) for hz in (4, 31 + person))
            marks = size_uv * np.random.default_rng(person).normal(size=(4, 1)) * tones
            return features(person, day, lambda data: passing(8, 26)(data) + marks)

        matcher, people = of(0, 0)[0], {str(person): [of(person, 0)[1]] for person in range(8)}
        return matcher.score(matcher.fit(people), matcher.templates(people), [of(person, 1)[1] for person in range(8)])

    assert scores(0.03) == pytest.approx(scores(0), abs=0.002)


def test_a_shared_gain_changes_no_score_and_is_reported():
    matcher, model, templates = cohort()
    louder = cohort(change=lambda data: 4 * data)[2]
    plain, loud = features(0, 1)[1], features(0, 1, lambda data: 4 * data)[1]
    assert matcher.score(model, louder, [loud]) == pytest.approx(matcher.score(model, templates, [plain]), abs=1e-4)
    assert matcher.score(model, templates, [loud]).argmax() == 0
    assert not matcher.screen(model, plain).corrections
    assert matcher.screen(model, loud).corrections[0].size == pytest.approx(4, rel=0.3)
    assert matcher.between_visits(model, templates.values[0], loud)[0].size == pytest.approx(4, rel=0.05)


def test_another_filter_is_atypical_and_sharing_it_is_no_evidence():
    matcher, model, templates = cohort()
    odd = [features(person, 1, low_pass)[1] for person in range(20, 25)]
    for probe in odd:
        [finding] = matcher.screen(model, probe).findings
        assert finding.code == "atypical" and finding.may_be_personal and "filters" in finding.reason
    owners = np.diag(matcher.score(model, templates, [features(person, 1)[1] for person in range(10)]))
    assert matcher.score(model, cohort(change=low_pass)[2], odd).max() < owners.min()


def test_a_loose_electrode_is_named():
    def loose(data):
        data[2] += 60 * noise(np.random.default_rng(0), data[2].shape)
        return data

    matcher, model, _ = cohort()
    assert "starting with E2" in matcher.screen(model, features(20, 0, loose)[1]).findings[0].reason


@pytest.mark.parametrize("seconds", [2, 8, 40])
def test_newcomers_pass_and_owners_win_at_any_length(seconds):
    matcher, model, templates = cohort()
    probes = [features(person, 1, seconds=seconds)[1] for person in range(30)]
    assert not any(matcher.screen(model, probe).findings for probe in probes)
    assert np.mean(matcher.score(model, templates, probes[:10]).argmax(1) == np.arange(10)) >= 0.8


@pytest.mark.parametrize("channels, samples, people", [(1, 64, 1), (1, 64, 4), (64, 64, 1), (2, 192, 2), (2, 384, 3)])
def test_every_shape_of_gallery_scores(channels, samples, people):
    options = {"channels": channels, "samples": samples, "seconds": 3}
    matcher, model, templates = cohort(people, **options)
    probe = features(0, 1, **options)[1]
    scores = matcher.score(model, templates, [probe, replace(probe, windows=probe.windows[:1])])
    assert scores.shape == (2, people) and (abs(scores) <= 1).all()
    assert all(array.ndim >= 1 for array in model.values())


def test_a_gallery_reports_a_wrong_unit_as_a_gain(tmp_path, key):
    with Gallery.create(tmp_path / "eeg.db", key_file=key) as gallery:
        assert all(gallery.enroll(str(person), session(person)) for person in range(6))
        result = gallery.verify("0", session(0, 1, change=lambda data: 1000 * data), threshold=0)
    assert [(correction.code, correction.size) for correction in result.corrections] == [("gain", 1000)]


def test_graz_across_days(run, shared):
    [result] = run("benchmark", shared("data/graz-2b"), "--matcher", "default", "--json").data["results"]
    # EER is about 2 probes of 54, and may be 4. FMR may be twice the 1% asked for. FNMR, about 0.2, follows the
    # threshold, and may reach the top of its 95% interval over the nine people.
    assert result["eer"] <= 4 / 54 and result["fmr"] <= 0.02 and result["fnmr"] <= 0.33


def test_muse_matches_the_plain_baseline(run, shared):
    [result] = run("benchmark", shared("data/muse-cueing"), "--matcher", "default", "--json").data["results"]
    assert result["eer"] <= 0.12 and result["fmr"] <= 0.02
