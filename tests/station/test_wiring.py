import numpy as np
import pytest

from biometric.gallery.requirements import Requirements
from biometric.readers.contents import ReadOptions
from biometric.readers.sessions import open_paths
from biometric.station.blocks import recording_upload
from biometric.station.recorder import Montage
from biometric.station.wiring import electrode_findings, hum_uv, pulse_finding
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.vowels import synthesise
from biometric.values.session import Recording

RATE_HZ = 8000
TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).normal(0, 5, len(TIME_S))


@pytest.mark.parametrize("hertz", [50, 60.2, 150])
def test_hum_is_a_sines_rms(hertz):
    assert hum_uv(NOISE + 4000 + 30 * np.sin(2 * np.pi * hertz * TIME_S), RATE_HZ) == pytest.approx(30 / 2**0.5, 0.02)


def test_each_fault_names_its_channel():
    traces = np.array([NOISE, 0 * NOISE + 7, NOISE.clip(max=8), NOISE + 50 * np.sin(2 * np.pi * 60 * TIME_S)])
    findings = electrode_findings(Recording.of(traces, RATE_HZ, ["good", "A", "B", "C"]))
    assert [found.text for found in findings] == ["Flat: A.", "Clipping on B.", "Mains hum on C (35 µV)."]


def test_pulses_are_counted_and_found_on_another_channel():
    challenge = Challenge.draw(synthesise(100, 100), 2)
    pulses = 1000 * challenge.sound()[::6, 1]
    recording = Recording.of(np.array([NOISE[: len(pulses)], pulses]), RATE_HZ, ["Cz", "Aux"])
    assert pulse_finding(recording, "Aux", 16).ok and not pulse_finding(recording, "Aux", 18).ok
    assert "They are on Aux" in pulse_finding(recording, "Cz", 16).advice
    assert "swapped" in pulse_finding(recording.with_channels([0]), "Cz", 16).advice


def test_an_upload_has_the_channels_that_are_needed_whatever_the_pulses_are_called(tmp_path):
    data = np.random.default_rng(1).normal(0, 50, (4, len(TIME_S)))
    montage = Montage(("Cz",), ("M1",), pulses="Trigger")
    applied = montage.applied(Recording.of(data, RATE_HZ, ["Trigger", "M1", "Fz", "Cz"]), Requirements())
    upload = recording_upload(applied, montage.query)
    ((name, content),) = upload.files.items()
    (tmp_path / name).write_bytes(content)
    (read,) = open_paths([tmp_path / name], ReadOptions(upload.query["rate"])).recordings
    assert read.channels == ("Cz", "M1", "Pulses") and upload.query["pulses"] == "Pulses"
    assert read.read() == pytest.approx(data[[3, 1, 0]], abs=6e-4)
