from dataclasses import replace

import numpy as np
import pytest

from biometric.preprocessing.responses import conform_responses
from biometric.quality.evoked import assess, caveats
from biometric.quality.gate import Gate
from biometric.simulation.listeners import VOWELS
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Response, Session

PROTOCOL = EvokedProtocol(VOWELS, (100,) * 4, ("1",), 9606, 0, 1024)


def judge(session, change=lambda data: data, protocol=PROTOCOL, **gate):
    responses = {name: replace(response, data=change(response.data)) for name, response in session.responses.items()}
    return assess(conform_responses(replace(session, responses=responses), protocol), Gate(**gate))


def test_values_match_the_reference(ottawa_corpus):
    values = assess(ottawa_corpus.sessions[0].conformed, Gate()).stimuli["a"]
    reference = {"pcc_time": 0.5861, "pcc_spectrum": 0.8557, "pnr": 0.9598, "flatness": 0.4337}
    assert values == pytest.approx(reference, abs=6e-5)


def test_real_sessions_pass_and_strict_is_the_papers_rule(ottawa_corpus):
    usual, strict = (
        [assess(s.conformed, Gate(preset)) for s in ottawa_corpus.sessions] for preset in ("default", "strict")
    )
    assert sum(map(bool, usual)) >= 0.9 * 28
    assert all(q.passed == (np.mean([m["pcc_time"] for m in q.stimuli.values()]) >= 0.6) for q in strict)


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize("preset", ["default", "strict"])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda data: np.random.default_rng(0).normal(size=data.shape), "limit of"),
        (lambda data: data * 0 + 3, "flat line"),
        (lambda data: data.clip(*np.percentile(data, [10, 90])), "clipped"),
    ],
)
def test_noise_flat_lines_and_clipping_are_refused(visit, change, reason, preset, repeats):
    quality = judge(visit(0, repeats=repeats), change, preset=preset)
    assert not quality and reason in quality.reasons[0]


def test_coloured_noise_is_refused(visit):
    assert not any(judge(visit(number, noise=1000)) for number in range(30))


def test_what_cannot_be_measured_is_unavailable(visit):
    quality = judge(visit(0, repeats=1, noise=0.5), protocol=replace(PROTOCOL, f0_hz=(None,) * 4))
    assert quality and [name for name, value in quality.stimuli["a"].items() if value is not None] == ["flatness"]
    assert "`f0_hz=`" in caveats(quality)[0] and not caveats(judge(visit(0, repeats=1)))


def test_the_three_rules(visit):
    session = visit(0, noise=0.3)
    session.responses["uh"] = visit(0, noise=50).responses["uh"]
    verdicts = {
        rule: judge(session, rule=rule, preset="strict", limits={"pcc_time": 0.85}) for rule in ("any", "mean", "all")
    }
    assert [quality.passed for quality in verdicts.values()] == [True, False, False]
    assert "failing stimuli: uh" in verdicts["all"].reasons[0]


@pytest.mark.parametrize(
    ("rule", "higher", "lower"), [("mean", np.mean, np.mean), ("all", min, max), ("any", max, min)]
)
def test_each_check_has_the_value_that_its_rule_holds_against_the_limit(visit, rule, higher, lower):
    quality = judge(visit(0), rule=rule, limits={"flatness": 0.125})
    repeatability, spectrum, pnr, flatness = quality.checks
    assert repeatability.value == pytest.approx(higher([own["pcc_time"] for own in quality.stimuli.values()]))
    assert flatness.value == pytest.approx(lower([own["flatness"] for own in quality.stimuli.values()]))
    # Up to 885 Hz, 8 × 31 bins lie within 15 Hz of a harmonic of 100 Hz.
    assert pnr.limit == pytest.approx(1.4 * 248 / (886 - 248))
    assert [(check.requirement, check.passed) for check in (repeatability, spectrum, flatness)] == [
        ("at least 0.25", True),
        ("none", None),
        ("at most 0.125", False),
    ]
    assert quality.reasons[0].startswith("Spectral flatness is too high")


def test_a_measure_that_cannot_be_taken_neither_meets_nor_misses_its_limit(visit):
    repeatability = judge(visit(0, repeats=1)).checks[0]
    assert (repeatability.value, repeatability.limit, repeatability.passed) == (None, 0.25, None)


def brainstem(seed, size, stimuli=1, repeats=2, top_hz=3000):
    """A simulated transient in a window of 11 ms, in noise from 100 Hz to `top_hz` with an RMS of 1."""
    hertz, ms = np.fft.rfftfreq(4000, 1 / 20000), np.arange(220) / 20
    white = np.random.default_rng(seed).normal(size=(stimuli, repeats, 1, 4000))
    noise = np.fft.irfft(np.fft.rfft(white) * ((hertz >= 100) & (hertz <= top_hz)))
    data = noise[..., :220] / noise.std() + size * (ms - 5.5) * np.exp(-(((ms - 5.5) / 0.3) ** 2))
    session = Session({f"tone{n}": Response(own, 20000, 0, ("1",)) for n, own in enumerate(data)}, "simulated")
    return conform_responses(session, EvokedProtocol(session.stimuli, (None,) * stimuli, ("1",), 20000, 0, 220))


@pytest.mark.parametrize("as_probe", [False, True])
@pytest.mark.parametrize(("size", "stimuli"), [(60, 1), (25, 5)])
def test_a_transient_passes_though_its_spectrum_is_flat_unless_the_user_limits_that(size, stimuli, as_probe):
    quality = assess(response := brainstem(0, size, stimuli), Gate(), as_probe)
    assert quality and quality.checks[3].value > 0.7
    assert "flatness" in assess(response, Gate(limits={"flatness": 0.7}), as_probe).reasons[0]


@pytest.mark.parametrize("as_probe", [False, True])
@pytest.mark.parametrize(("stimuli", "repeats", "top_hz"), [(1, 2, 1500), (1, 2, 10000), (5, 2, 3000), (5, 1, 10000)])
def test_noise_in_a_short_window_is_refused(stimuli, repeats, top_hz, as_probe):
    passed = [assess(brainstem(seed, 0, stimuli, repeats, top_hz), Gate(), as_probe).passed for seed in range(50)]
    assert sum(passed) <= 1


@pytest.mark.parametrize(("level", "status"), [("80dB", 0), ("0dB", 3)])
def test_a_real_tone_abr_passes_and_silence_does_not(level, status, shared, run, tmp_path):
    folder = shared("data/raw-abr")
    events = [f"--event=t{2**tone}={2 * tone + 1},{2 * tone + 2}" for tone in range(5)]
    reading = ["--variable", "voltage", "--rate", 44100, "--unit", "mV", "--events", folder / f"{level}-events.csv"]
    averaging = ["--reject", 0, "--band", 100, 3000, "--delay", 92, "--window", 0, 11, *events]
    assert run("average", folder / f"{level}.mat", *reading, *averaging, "--out", tmp_path / level).status == 0
    assert run("quality", tmp_path / level).status == status
