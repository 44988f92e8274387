import numpy as np
import pytest

from biometric import read_session
from biometric.preprocessing import ica, spatial
from biometric.preprocessing.continuous import filtered
from biometric.preprocessing.rejection import RejectionLimits, reject
from biometric.values.session import Event, Recording
from tests.eeg import EPOC


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_filtering_keeps_the_band_and_moves_events_with_the_rate(mains_hz):
    def tone(hertz, rate_hz):
        return np.sin(2 * np.pi * hertz * np.arange(20 * rate_hz) / rate_hz)

    data = (4200 + tone(10, 500) + 20 * tone(mains_hz, 500))[None]
    clean = filtered(Recording.of(data, 500, ["a"], events=[Event(1000, "x")]), (1, 80), mains_hz, 200)
    assert clean.read()[0, 800:-800] == pytest.approx(tone(10, 200)[800:-800], abs=0.02) and clean.events == [
        (400, "x")
    ]


def test_nothing_is_filtered_across_a_break():
    steps = Recording.of(np.repeat([0.0, 5000], 256)[None], 256, ["a"], breaks=[256])
    assert abs(filtered(steps, (1, 40)).read()).max() < 1e-6


def test_each_test_rejects_its_own_kind_of_epoch():
    epochs = np.random.default_rng(0).normal(4200, 10, (80, 2, 500))
    epochs[1, 0, 7] += 200
    epochs[2, 1] = 4200 + 2.5 * (epochs[2, 1] - 4200)
    epochs[3, 0, :3] += 90
    reasons = reject(epochs - 4200, RejectionLimits(120, joint_probability_sd=4, kurtosis_sd=4))
    assert reasons[:4].tolist() == ["", "amplitude", "joint probability", "kurtosis"] and not any(reasons[4:])


def test_a_smooth_field_is_interpolated():
    field = 100 * spatial.positions(EPOC, "")[:, 1:2] * np.ones(5)
    broken = np.where(np.arange(14)[:, None] == 0, 999, field)
    assert spatial.interpolate(broken, EPOC, [0])[0] == pytest.approx(field[0], abs=0.1 * np.ptp(field))


@pytest.mark.parametrize("method", ["infomax", "fastica"])
def test_ica_removes_blinks_from_a_real_recording(shared, method):
    real = filtered(read_session(shared("data/feis") / "07/articulators.zip").recordings[0], (1, 0))
    samples = 60 * 256
    blinks = np.convolve(np.random.default_rng(0).random(samples) < 0.0015, np.hanning(80), "same")
    front = np.exp(40 * (spatial.positions(real.channels, "")[:, 1] - 0.11))
    recorded = Recording.of(real.read(0, samples).clip(-60, 60) + 300 * np.outer(front, blinks), 256, real.channels)
    data = filtered(recorded, (1, 40), rate_hz=128).read()
    mended, removed = ica.remove_artefacts(data, ica.wide_band(recorded, 50), method, 0.8, 0)
    before, after = (np.corrcoef(x[real.channels.index("AF3")], blinks[::2])[0, 1] for x in (data, mended))
    assert any(label.startswith("eye blink") for label in removed) and before > 0.7 and abs(after) < 0.2


@pytest.mark.parametrize(
    "rate_hz, high_hz, limit",
    [(500, 0, ""), (250, 0, ""), (128, 0, "128 Hz gives only 1–58 Hz"), (500, 40, "nothing above 70 Hz")],
)
def test_a_recording_that_cannot_give_iclabels_band_is_noticed(rate_hz, high_hz, limit):
    brown = np.random.default_rng(0).normal(size=(4, 10 * rate_hz)).cumsum(1)
    found = ica.band_limit(ica.wide_band(filtered(Recording.of(brown, rate_hz, EPOC[:4]), (0.5, high_hz)), 50))
    assert found.endswith(limit) and bool(found) == bool(limit)


def test_epochs_are_filtered_as_each_would_be_alone():
    lengths = [700, 300, 700, 40_000, 300, 40_000, 700]
    parts = [np.random.default_rng(seed).normal(seed, 1, (2, length)) for seed, length in enumerate(lengths)]
    whole = Recording.of(np.hstack(parts), 250, ["a", "b"], breaks=np.cumsum(lengths)[:-1].tolist())
    alone = [filtered(Recording.of(part, 250, ["a", "b"]), (3, 40), 50, 128).read() for part in parts]
    assert np.allclose(filtered(whole, (3, 40), 50, 128).read(), np.hstack(alone), atol=1e-10)
