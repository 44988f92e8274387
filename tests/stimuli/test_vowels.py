import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import find_peaks

from biometric import Gallery

FORMANTS = {"a": (700, 1200, 2600), "aw": (600, 900, 2400), "uh": (500, 1200, 2200), "oo": (300, 900, 2200)}
F2_BELOW_F1_DB = {"a": 4, "aw": 7, "uh": 11, "oo": 16}


@pytest.mark.parametrize("f0_hz, duration_ms", [(100, 100), (150, 200)])
def test_the_files_have_their_f0_formants_polarities_and_level(run, tmp_path, f0_hz, duration_ms):
    run("stimuli", tmp_path, "--f0", f0_hz, "--duration", duration_ms)
    levels = []
    for name, formants in FORMANTS.items():
        (rate, sound), (_, inverted) = (
            wavfile.read(tmp_path / f"{name}_{p}.wav") for p in ("condensation", "rarefaction")
        )
        assert (rate, sound.dtype, len(sound)) == (48000, np.int16, 48 * duration_ms) and np.array_equal(
            sound, -inverted
        )
        sound = sound.astype(float)
        levels.append(np.sqrt(np.mean(sound**2)))
        lags = np.correlate(sound, sound, "full")[len(sound) - 1 :]
        assert rate / (200 + lags[200:700].argmax()) == f0_hz
        harmonics = np.r_[0, abs(np.fft.rfft(sound, rate))[f0_hz:3500:f0_hz]]
        peaks, about = find_peaks(np.log(harmonics + 1), prominence=0)
        peaks = np.sort(peaks[np.argsort(about["prominences"])[-3:]])
        assert np.array(peaks) * f0_hz == pytest.approx(formants, abs=f0_hz / 2)
        if f0_hz == 100:
            assert 20 * np.log10(harmonics[peaks[0]] / harmonics[peaks[1]]) == pytest.approx(
                F2_BELOW_F1_DB[name], abs=1
            )
    assert np.ptp(levels) < 0.1


def test_init_accepts_the_protocol(run, key, visit, tmp_path):
    protocol = run("stimuli", tmp_path / "sounds", "--duration", 80, "--json").data["protocol"]
    assert run("init", "--db", tmp_path / "x.db", "--key-file", key, "--protocol", protocol).status == 0
    with Gallery.open(tmp_path / "x.db", key_file=key) as gallery:
        gallery.enroll("x", visit(0))
        assert "F0 100 Hz; 1 channel(s); 86.6 ms" in gallery.configure()["protocol"]
