"""From raw recordings to decisions. Ottawa's averages are laid into continuous signals, so these are semi-synthetic."""

import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

import biometric
from biometric import BiometricError, Gallery
from biometric.gallery.storage import codec
from biometric.preprocessing.averaging import Averaging, average
from biometric.stimuli.pulse_code import EVENTS, PULSE_MS, SPACING_MS
from biometric.values.session import Event, Recording

RATE_HZ, PERIOD = 9606, 1165


def laid_out(session, rounds=2, ongoing=False):
    """Cz, A2 and Pulses in µV. Each round has every vowel in both polarities, and the sub-averages take turns."""
    signal, pulses = np.zeros((2, 8 * rounds * PERIOD + 2 * RATE_HZ))
    sounds = [(turn % 2, name, code) for turn in range(rounds) for name in EVENTS for code in EVENTS[name]]
    for place, (sub_average, name, code) in enumerate(sounds):
        start = RATE_HZ + place * PERIOD
        signal[start : start + 1024] = session.responses[name].data[sub_average, 0]
        for offset_ms in (0, SPACING_MS[code]):
            pulses[start + round(offset_ms * RATE_HZ / 1000) :][: round(PULSE_MS * RATE_HZ / 1000)] = 1000
    if ongoing:
        seconds = np.arange(len(signal)) / RATE_HZ
        blink = 150 * np.exp(-(((seconds - 1.7) / 0.1) ** 2))
        signal += 4200 + 40 * seconds + blink + 25 * np.sin(2 * np.pi * 10.3 * seconds)
    return np.array([signal, np.zeros_like(signal), pulses])


def raw(session, **options):
    info = mne.create_info(["Cz", "A2", "Pulses"], RATE_HZ, "eeg")
    return mne.io.RawArray(1e-6 * laid_out(session, **options), info, verbose="error")


def averaged(session, band_hz=None, **options):
    return biometric.average(raw(session, **options), pulses="Pulses", channels="Cz", band_hz=band_hz)


@pytest.fixture(scope="module")
def exports(ottawa):
    return {(path.parent.name, path.name): biometric.read_session(path) for path in sorted(ottawa.glob("*/*/"))}


def owners_accepted(enrolled, probes, folder, key):
    accepted = 0
    for day, other in (("test", "retest"), ("retest", "test")):
        names = [name for name, own in enrolled if own == day]
        with Gallery.create(folder / f"{day}.db", key_file=key) as gallery:
            for name in names:
                gallery.enroll(name, enrolled[name, day], force=True)
            accepted += sum(bool(gallery.verify(name, probes[name, other])) for name in names)
    return accepted


def test_the_default_keeps_the_accuracy_under_offset_drift_blink_and_alpha(exports, tmp_path, key):
    ours = {place: averaged(session, rounds=4, ongoing=True) for place, session in exports.items()}
    assert not any("rejected" in note for session in ours.values() for note in session.notes)
    report = biometric.benchmark(biometric.Dataset(ours), "default", progress=False)
    assert report.summary["results"][0]["eer"] <= 0.015
    assert owners_accepted(exports, ours, tmp_path, key) >= 24


def test_a_gallery_enrolled_with_the_old_band_verifies_the_new(exports, tmp_path, key):
    """Releases up to 0.2.0 stored no set-up."""
    old = {place: replace(averaged(session, (100, 3000)), set_up=None) for place, session in exports.items()}
    new = {place: averaged(session) for place, session in exports.items()}
    for folder in ("old", "new"):
        (tmp_path / folder).mkdir()
    as_before = owners_accepted(old, old, tmp_path / "old", key)
    assert owners_accepted(old, new, tmp_path / "new", key) >= as_before - 2 >= 18


def test_the_band_of_an_older_gallery_is_inferred_from_its_sessions(visit, tmp_path, key):
    with Gallery.create(tmp_path / "lab.db", key_file=key) as gallery:
        for number in range(8):
            gallery.enroll(f"p{number}", replace(averaged(visit(number, 0), (100, 3000)), set_up=None), force=True)
        store = gallery._repository.store
        with store.transaction(write=True):
            state = codec.unpack(store.get("", "state", 0))[0]
            del state["protocol"]["has_slow_wave"], state["protocol"]["set_up"]
            for copy in (0, 1):
                store.put("", "state", copy, codec.pack(state))
    with Gallery.open(tmp_path / "lab.db", key_file=key) as gallery:
        assert gallery.verify("p2", averaged(visit(2)))
        assert "no slow wave" in gallery.configure()["protocol"]
        assert gallery.verify("p3", raw(visit(3)).drop_channels("A2"))


@pytest.mark.parametrize("hertz, gain", [(10, 0), (40, 1), (75, 1)])
def test_the_default_band_passes_a_low_f0(hertz, gain):
    signal = np.sin(2 * np.pi * hertz * np.arange(5 * RATE_HZ) / RATE_HZ)
    events = [Event(2 * RATE_HZ, "1"), Event(3 * RATE_HZ, "1")]
    session, _ = average([Recording.of(signal[None], RATE_HZ, ["Cz"], events=events)], Averaging({"a": ["1"]}))
    assert abs(session.responses["a"].data).max() == pytest.approx(gain, abs=0.01)


@pytest.fixture(scope="module")
def _lab(tmp_path_factory, run, key, visit):
    """Simulated people, of whom only the first was enrolled with any option."""
    folder = tmp_path_factory.mktemp("lab")
    access = ("--db", folder / "lab.db", "--key-file", key)
    run("init", *access)
    for number in range(8):
        raw(visit(number, 0)).save(path := folder / f"{number}_raw.fif", verbose="error")
        options = ("--pulses", "Pulses", "--channel", "Cz", "--reference", "A2", "--delay", 0.9) * (number == 0)
        assert run("enroll", f"p{number}", path, *options, *access).status == 0
    raw(visit(2)).save(folder / "probe_raw.fif", verbose="error")
    return folder


@pytest.fixture
def lab(_lab, key, tmp_path):
    return _lab / "probe_raw.fif", ("--db", shutil.copy(_lab / "lab.db", tmp_path), "--key-file", key)


def test_a_raw_recording_is_averaged_with_the_stored_set_up(lab, run, tmp_path):
    probe, access = lab
    assert "Cz against A2; 20 to 3000 Hz; delay 0.9 ms" in run("configure", *access, "--json").data["protocol"]
    assert run("quality", probe, *access).status == 0
    assert run("verify", "p3", probe, *access).status == 1
    assert run("average", probe, "-o", tmp_path / "out", *access).status == 0
    answer = run("verify", "p2", tmp_path / "out", *access, "--json")
    assert answer.status == 0 and not any("averaged with" in warning for warning in answer.data["warnings"])


def test_average_and_quality_ignore_the_environments_gallery(lab, run, tmp_path):
    probe, access = lab
    assert "No --event was given" in run("average", probe, "-o", tmp_path / "out", BIOMETRIC_DB=access[1]).err
    assert run("quality", probe, "--json", BIOMETRIC_DB=access[1]).data["protocol"]["recordings"]
    assert run("quality", probe, "--pulses", "Pulses", "--channel", "Cz").status == 0


@pytest.mark.parametrize(
    "options, status, named",
    [
        (("--channel", "Cz", "--delay", 0.9), 2, "reference"),
        (("--channel", "A2", "--reference", "A2", "--delay", 0.9), 2, "channel A2"),
        (("--reference", "A2", "--delay", 0.9, "--band", 100, 3000), 2, "band 100 to 3000 Hz"),
        (("--reference", "A2", "--delay", 8), 2, "delay 8 ms"),
        (("--reference", "A2"), 0, "delay of 0 ms"),
        (("--reference", "A2", "--delay", 0.9, "--band", 0, 3000), 0, ""),
    ],
)
def test_a_setting_that_differs_is_conformed_or_named(lab, run, tmp_path, options, status, named):
    probe, access = lab
    assert run("average", probe, "-o", tmp_path / "out", "--pulses", "Pulses", *options).status == 0
    answer = run("verify", "p2", tmp_path / "out", *access)
    assert answer.status == status and named in answer.err


@pytest.mark.parametrize("options", [{"window_ms": (0, 2)}, {"events": {"notes": (1, 2), "a": (3, 4)}}])
def test_an_average_that_could_not_be_read_is_not_written(visit, tmp_path, options):
    with pytest.raises(BiometricError, match="not written"):
        biometric.average(raw(visit(0)), pulses="Pulses", channels="Cz", out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_damaged_set_up_is_named(visit, tmp_path):
    biometric.average(raw(visit(0)), pulses="Pulses", channels="Cz", out=tmp_path / "out")
    assert biometric.read_session(tmp_path / "out").set_up.pulses == "Pulses"
    (tmp_path / "out/set-up.json").write_text('{"band_hz": 3}')
    with pytest.raises(BiometricError, match=r"set-up\.json"):
        biometric.read_session(tmp_path / "out")
