"""Puts into words what the model finds in a session: the faults that it allows for, and those that it cannot."""

import numpy as np

from biometric.features import fourier
from biometric.matching.likelihood import alignment, parameters, typicality
from biometric.matching.likelihood.normalisation import Normalised
from biometric.matching.likelihood.population import Population
from biometric.matching.likelihood.template import Template
from biometric.values.faults import Correction, Finding, Screening

_GAIN_ALONE, _GAIN_WITH_NOISE, _GAIN_BETWEEN_VISITS = 2.5, 1.5, 1.45
"""The factors from which a gain is reported. People differ by up to 2 in size, but their noise does not follow."""
_DELAY_MS, _DELAY_SDS, _DELAY_BETWEEN_VISITS_MS = 0.6, 2.5, 0.5
_SHORT_PROBE = 2
"""The factor on the noise's amplitude from which a gain cannot be measured well."""
_LOCAL_FAULT = 2
"""A multiple of the limit for waveforms. A burst in the waveforms goes far past it, and an artefact does not."""
_ARTEFACT = (
    "The harmonics are too large, and too alike for all stimuli, to come from a person: this looks like stimulus "
    "artefact. Move the earphone's transducer and cable away from the electrodes, shield them, and alternate polarity."
)
_MISLABELLED = "The responses fit the stimuli better under other names. Check the file names and the trigger codes."
_UNLIKE = {
    "low noise": "its noise at the lowest frequencies differs. Check the high-pass filter",
    "noise": "the spectrum of its noise differs. Check the filters, and look for muscle or electrical noise",
    "stimuli": "its responses to the stimuli differ too much from each other. Check that all the files are from one "
    "person and one visit, and look for an electrode pop",
    "waves": "its waveforms differ. Check the electrodes' places and contact, the filters and the stimuli",
    "strongest": "its main waves differ. Check the filters, the earphone and the stimuli",
}


def screen(population: Population, session: Template, stimuli: list[int]) -> Screening:
    if population.people < typicality.FEWEST_FOR_SCREENING:
        return Screening()
    aligned, gain, delay_ms = _normalise(population, session, stimuli)
    measures = {name: float(value[0]) for name, value in typicality.measures(population, aligned, stimuli).items()}
    if findings := _findings(population, aligned, stimuli, measures):
        return Screening(findings, is_unusual=True)
    noise_gain = gain * float(np.exp(np.nan_to_num(aligned.relative_spectrum[..., fourier.SLOW_BANDS :]).mean() / 2))
    with_noise = min(gain, noise_gain) > _GAIN_WITH_NOISE or max(gain, noise_gain) < 1 / _GAIN_WITH_NOISE
    # A short probe is noisy for want of sweeps, which says nothing about its gain.
    with_noise = with_noise and noise_gain < _SHORT_PROBE * gain
    corrections = []
    if with_noise or max(gain, 1 / gain) > _GAIN_ALONE:
        corrections.append(_gain(gain, "the gallery's usual size"))
    if abs(delay_ms) > max(_DELAY_MS, 1000 * _DELAY_SDS * population.spreads["delay_sd_s"].item()):
        corrections.append(_delay(delay_ms, "is usual in the gallery"))
    return Screening((), tuple(corrections), max(measures.values()) >= parameters.UNUSUAL_FROM)


def between_visits(population: Population, enrolled: Template, probe: Template, stimuli: list[int]) -> list[Correction]:
    """One person's sessions are far more alike than two people's, so a smaller gain or delay shows between them."""
    known, enrolled_gain, enrolled_delay_ms = _normalise(
        population, enrolled, list(range(len(population.layout.hertz)))
    )
    aligned, gain, delay_ms = _normalise(population, probe, stimuli)
    is_short = aligned.noise_level.item() > _SHORT_PROBE**2 * known.noise_level.item()
    corrections = []
    if not is_short and max(gain / enrolled_gain, enrolled_gain / gain) > _GAIN_BETWEEN_VISITS:
        corrections.append(_gain(gain / enrolled_gain, "the size of the enrolled session"))
    if abs(delay_ms - enrolled_delay_ms) > _DELAY_BETWEEN_VISITS_MS:
        corrections.append(_delay(delay_ms - enrolled_delay_ms, "in the enrolled session"))
    return corrections


def _normalise(population: Population, session: Template, stimuli: list[int]) -> tuple[Normalised, float, float]:
    aligned, [best] = population.reference.align(population.reference.scale(session, stimuli), stimuli)
    return aligned, float(aligned.gain.item()), float(1000 * alignment.DELAYS_S[best])


def _findings(
    population: Population, aligned: Normalised, stimuli: list[int], measures: dict[str, float]
) -> tuple[Finding, ...]:
    """At most one: the likeliest cause."""
    over = [name for name in _UNLIKE if measures.get(name, 0) >= 1]
    filtered = {"low noise", "noise"} & set(over)
    # An artefact adds to the response, whereas a filter or a wrong stimulus takes from it.
    is_ffr = population.layout.is_harmonic[typicality.strongest(population)].any()
    if "strongest" in over and is_ffr and not filtered and aligned.gain.item() > 1 and measures["waves"] < _LOCAL_FAULT:
        return (Finding("stimulus-artefact", _ARTEFACT, may_be_personal=True),)
    if not filtered and typicality.is_mislabelled(population, aligned, stimuli):
        return (Finding("atypical", _MISLABELLED),)
    if over:
        return (
            Finding(
                "atypical",
                f"This session is unlike the others in the gallery: {_UNLIKE[over[0]]}.",
                may_be_personal=True,
            ),
        )
    return ()


def _gain(gain: float, against: str) -> Correction:
    text = f"The response is {gain:.3g} times {against}, which was allowed for. Check the gain and the unit."
    return Correction("gain", gain, "×", text)


def _delay(delay_ms: float, against: str) -> Correction:
    side = "later" if delay_ms > 0 else "earlier"
    text = f"The response is {abs(delay_ms):.1f} ms {side} than {against}, which was allowed for. Check the delay."
    return Correction("delay", delay_ms, "ms", text)
