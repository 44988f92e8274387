"""Faults in responses that show without a gallery: bursts, an artefact with no neural delay, and mixed people."""

from collections.abc import Iterator

import numpy as np

from biometric.features import fourier
from biometric.features.spectra import centred
from biometric.preprocessing.interference import periodic_columns, without
from biometric.values.conformed import ConformedResponses
from biometric.values.faults import Finding
from biometric.values.session import Array

_BURST_MS = 4.0
_REFLEX_MS = (10.0, 22.0)
"""When the post-auricular muscle answers a sound."""
_REFLEX_REACH_MS = 6.0
_REFLEX_RATIO, _POP_RATIO = 1.6, 4.0
"""A burst's RMS over the RMS of the rest of the waveform. Both must also stand out from the other bursts."""
_OVER_OTHER_BURSTS = 3.0
_NEURAL_DELAY_MS, _LEAST_BASELINE_MS = 4.0, 5.0
_EARLY_SHARE = 0.5
"""Of the steady response, that is already there before any neural one can be."""
_MIXED_RATIO = 3.0
"""Of the variance between sub-averages at the harmonics to the noise there. One visit has about 1."""
_MIXED_HARMONICS = 8


def find_artefacts(conformed: ConformedResponses) -> tuple[Finding, ...]:
    """At most one: the likeliest cause."""
    found = (finding for check in (_reflex, _early_onset, _pop, _mixed_people) for finding in check(conformed))
    return (first,) if (first := next(found, None)) else ()


def _burst_ratios(waveform: Array, residual: Array, time_ms: Array, zone: Array) -> tuple[float, float, float]:
    """The largest burst in `zone`: its RMS over the waveform's elsewhere and over other bursts', and its time in ms.

    Both traces are µV shaped (samples,). `residual` lacks the periodic part.
    """
    length = max(1, round(_BURST_MS / (time_ms[1] - time_ms[0])))
    bursts = np.sqrt(np.convolve(residual**2, np.ones(length) / length, "same"))
    peak = np.where(zone, bursts, 0).argmax()
    elsewhere = abs(time_ms - time_ms[peak]) > _REFLEX_REACH_MS
    rest, others = waveform[elsewhere].std(), np.quantile(bursts[elsewhere], 0.9)
    return float(bursts[peak] / (rest + 1e-30)), float(bursts[peak] / (others + 1e-30)), float(time_ms[peak])


def _reflex(conformed: ConformedResponses) -> Iterator[Finding]:
    """The same burst for every stimulus. With no F0, a response may itself be a burst, so more is asked."""
    time_ms = _time_ms(conformed)
    zone = (time_ms >= _REFLEX_MS[0]) & (time_ms <= _REFLEX_MS[1])
    if not zone.any() or np.ptp(time_ms) < 2 * _REFLEX_MS[1]:
        return
    means = centred(conformed.mean())
    residuals = np.array([_aperiodic(conformed, mean, f0_hz) for mean, f0_hz in zip(means, conformed.protocol.f0_hz)])
    limit = _REFLEX_RATIO if all(conformed.protocol.f0_hz) else _POP_RATIO
    for waveform, residual in zip(means.mean(0), residuals.mean(0)):
        over_rest, over_others, at_ms = _burst_ratios(waveform, residual, time_ms, zone)
        if over_rest > limit and over_others > _OVER_OTHER_BURSTS:
            yield Finding(
                "reflex",
                f"A burst at {at_ms:.0f} ms is {over_rest:.1f} times the rest of the response: this looks like the "
                "post-auricular muscle reflex. Let the person rest their head and look straight ahead, and move the "
                "electrode from the mastoid to the earlobe.",
                (at_ms - _BURST_MS, at_ms + _BURST_MS),
                may_be_personal=True,
            )


def _pop(conformed: ConformedResponses) -> Iterator[Finding]:
    """A burst anywhere in one sub-average of a periodic response."""
    time_ms = _time_ms(conformed)
    if np.ptp(time_ms) < 2 * _REFLEX_MS[1]:
        return
    for (name, traces), f0_hz in zip(conformed.corrected.items(), conformed.protocol.f0_hz):
        rows = centred(traces.reshape(-1, len(time_ms)))
        # Such a burst has most of its trace's energy in an eighth of it, which is quicker to check.
        energies = np.sort(rows**2, axis=1)
        concentrated = energies[:, -len(time_ms) // 8 :].sum(1) > 0.65 * energies.sum(1)
        for trace in rows[concentrated] if f0_hz else ():
            residual = _aperiodic(conformed, trace, f0_hz)
            over_rest, over_others, at_ms = _burst_ratios(trace, residual, time_ms, np.isfinite(time_ms))
            if over_rest > _POP_RATIO and over_others > _OVER_OTHER_BURSTS:
                yield Finding(
                    "atypical",
                    f"Stimulus {name} has a burst at {at_ms:.0f} ms, {over_rest:.1f} times the rest: this looks like "
                    "an electrode pop. Check the electrodes' contact and the limit for rejecting sweeps.",
                    (at_ms - _BURST_MS, at_ms + _BURST_MS),
                )


def _early_onset(conformed: ConformedResponses) -> Iterator[Finding]:
    """The steady waveform starts with the sound, and not a neural delay later. It takes a baseline to see that."""
    protocol, time_ms = conformed.protocol, _time_ms(conformed)
    if protocol.start_ms > -_LEAST_BASELINE_MS or not all(protocol.f0_hz) or time_ms[-1] < 10 * _NEURAL_DELAY_MS:
        return
    steady = (time_ms > 3 * _NEURAL_DELAY_MS) & (time_ms < 0.8 * time_ms[-1])
    traces, continued = centred(conformed.mean()), []
    for trace, f0_hz in zip(traces, protocol.f0_hz):
        columns = periodic_columns(protocol.rate_hz, protocol.samples, f0_hz)
        continued.append((columns @ np.linalg.lstsq(columns[steady], trace[:, steady].T, rcond=1e-6)[0]).T)

    def share_within(start_ms: float, end_ms: float) -> float:
        inside = (time_ms >= start_ms) & (time_ms < end_ms)
        expected = np.array(continued)[..., inside]
        return float((traces[..., inside] * expected).sum() / ((expected**2).sum() + 1e-30))

    # A delay that was overcorrected moves a true response forward, but never to just the sound's start.
    at_once = min(share_within(0, _NEURAL_DELAY_MS / 2), share_within(_NEURAL_DELAY_MS / 2, _NEURAL_DELAY_MS))
    if at_once > _EARLY_SHARE > share_within(protocol.start_ms, 0):
        yield Finding(
            "stimulus-artefact",
            "The response starts with the sound, sooner than a brain can answer: this looks like stimulus artefact. "
            "Move the earphone's transducer and cable away from the electrodes, shield them, and alternate polarity.",
            (0.0, _NEURAL_DELAY_MS),
        )


def _mixing_ratio(conformed: ConformedResponses) -> float:
    """How much more the sub-averages differ than their noise explains. About 1 for one person, or if unknown."""
    protocol, ratios = conformed.protocol, list[float]()
    layout = fourier.layout(protocol)
    if layout.has_f0 and conformed.examples > 2:
        harmonics = np.flatnonzero(layout.is_harmonic & (layout.hertz > 0).all(0))[:_MIXED_HARMONICS]
        for found in fourier.coefficients(conformed, protocol):
            noise = found.noise_spectrum[..., layout.noise_band[harmonics]]
            ratios += list((found.scatter[..., harmonics] / (noise + 1e-30)).mean((1, 2)))
    for name, traces in conformed.corrected.items() if not layout.has_f0 else ():
        if len(files := _by_file(conformed, name, traces)) > 1 and min(map(len, files)) > 1:
            # With no F0, the noise is measured within each file, and each bin counts by the response's power in it.
            spectra = [np.fft.rfft(own) for own in files]
            within = np.mean([own.var(0, ddof=1) / len(own) for own in spectra], 0)
            means = np.array([own.mean(0) for own in spectra])
            weights = (abs(means) ** 2).mean(0)
            ratios.append((weights * means.var(0, ddof=1)).sum() / ((weights * within).sum() + 1e-30))
    return float(np.mean(ratios)) if ratios else 1.0


def _mixed_people(conformed: ConformedResponses) -> Iterator[Finding]:
    if (ratio := _mixing_ratio(conformed)) > _MIXED_RATIO:
        yield Finding(
            "mismatch",
            f"The sub-averages differ {ratio:.1f} times as much as their noise explains, so they seem to come from "
            "different people or set-ups. Give the files of one person's one visit.",
        )


def _by_file(conformed: ConformedResponses, stimulus: str, traces: Array) -> list[Array]:
    responses = {name.casefold(): response for name, response in conformed.session.responses.items()}
    files = np.array(responses[stimulus.casefold()].files[: len(traces)])
    return [centred(traces[files == file]) for file in dict.fromkeys(files.tolist())]


def _aperiodic(conformed: ConformedResponses, traces: Array, f0_hz: float | None) -> Array:
    return without(traces, periodic_columns(conformed.protocol.rate_hz, conformed.protocol.samples, f0_hz))


def _time_ms(conformed: ConformedResponses) -> Array:
    protocol = conformed.protocol
    return protocol.start_ms + 1000 * np.arange(protocol.samples) / protocol.rate_hz
