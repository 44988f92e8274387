"""Holds a session's set-up against a gallery's: conforms it where that is sound, and otherwise names what differs."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np

from biometric.preprocessing.channel_names import match_channels, plain_name
from biometric.preprocessing.filtering import band_pass
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array, Session
from biometric.values.set_up import DEFAULT_BAND_HZ, SHORTEST_SLOW_WAVE_MS, STUDY_BAND_HZ, SetUp

NO_SLOW_WAVE_DB, _CLEAR_SLOW_WAVE_DB = -40, -25
"""Ottawa's sessions have −16 to −4 dB, and about −53 dB once they are filtered to the study's band."""
_LOWEST_RESPONSE_HZ = 85
"""The study's band lets nothing through that is much lower."""
_MAIN_LOBE_BINS = 3
"""Of a Blackman window, to either side."""
_HIGHEST_MATCHED_HZ = 1300
_LONGEST_DELAY_MS = 4
"""The default matcher allows for this much."""
_FEWEST_PERIODS = 5
"""Of a filter's edge that a window must hold, for filtering its average to be like filtering the recording."""
_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|a|m)(z|\d\d?)")


def slow_wave_db(traces: Iterable[Array], rate_hz: float) -> float:
    """The power per bin under about 55 Hz, over that from 100 to 400 Hz.

    Each of `traces` is shaped (…, samples). Zero if the window is too short, or the rate too low, to tell.
    """
    rows = np.concatenate([own.reshape(-1, own.shape[-1]) for own in traces])
    window, hertz = np.blackman(rows.shape[1]), np.fft.rfftfreq(rows.shape[1], 1 / rate_hz)
    slow = (hertz > 0) & (hertz <= _LOWEST_RESPONSE_HZ - _MAIN_LOBE_BINS * hertz[1])
    response = (hertz >= STUDY_BAND_HZ[0]) & (hertz < 4 * STUDY_BAND_HZ[0])
    if not slow.any() or not response.any():
        return 0.0
    centred = rows - np.average(rows, 1, window, keepdims=True)
    power = (abs(np.fft.rfft(centred * window)) ** 2).mean(0)
    return float(10 * np.log10((power[slow].mean() + 1e-30) / (power[response].mean() + 1e-30)))


def differences(session: Session, protocol: EvokedProtocol) -> list[str]:
    """Warnings about the settings that differ. It raises for one with which the responses cannot be compared."""
    own, known, source = session.set_up, protocol.set_up, session.source
    if own is None:
        return []
    if known is None:
        if (
            protocol.has_slow_wave
            and own.band_hz[0] >= STUDY_BAND_HZ[0]
            and protocol.duration_ms >= SHORTEST_SLOW_WAVE_MS
        ):
            return [
                f"{source} was averaged with a band from {own.band_hz[0]:g} Hz; the gallery's sessions reach lower. "
                f"Average it again without {option('band')}."
            ]
        return []

    def refuse(setting: str, found: str, wanted: str) -> BiometricError:
        return BiometricError(
            f"{source} was averaged with the {setting} {found}; this gallery's set-up has {wanted}.",
            f"give the raw recording with no {option(setting)}, and it is averaged with the gallery's set-up.",
        )

    notes = []
    if sorted(map(plain_name, own.reference)) != sorted(map(plain_name, known.reference)):
        raise refuse("reference", ", ".join(own.reference) or "as recorded", ", ".join(known.reference) or "none")
    if None in match_channels(own.channels, known.channels):
        found, wanted = ", ".join(own.channels), ", ".join(known.channels)
        # Amplifiers name a lone channel in many ways, so only two electrodes' names prove a change.
        if all(_ELECTRODE.fullmatch(plain_name(name)) for name in (*own.channels, *known.channels)):
            raise refuse("channel", found, wanted)
        notes.append(f"{source} has the channel {found}, which was taken for the gallery's {wanted}.")
    if not _covers(own, known, protocol):
        raise refuse("band", _describe(own.band_hz), _describe(known.band_hz))
    if abs(own.delay_ms - known.delay_ms) > _LONGEST_DELAY_MS:
        raise refuse("delay", f"{own.delay_ms:g} ms", f"{known.delay_ms:g} ms")
    if own.delay_ms != known.delay_ms:
        notes.append(f"{source} was averaged with a delay of {own.delay_ms:g} ms; the gallery's is {known.delay_ms:g}.")
    if own.reject_uv != known.reject_uv:
        notes.append(f"{source} had a rejection limit of {own.reject_uv:g} µV; the gallery's is {known.reject_uv:g}.")
    return notes


def in_gallerys_band(traces: Mapping[str, Array], own: SetUp | None, protocol: EvokedProtocol) -> Mapping[str, Array]:
    """Filters what reaches further than the gallery's sessions do. Traces are (sub-averages, channels, samples).

    It is the averaging's own filter, with silence taken to lie before and after the window.
    """
    known, low_hz, high_hz = protocol.set_up, 0.0, 0.0
    if own and known:
        if own.band_hz[0] < known.band_hz[0] > DEFAULT_BAND_HZ[0]:
            low_hz = known.band_hz[0]
        if _top_hz(own) > _top_hz(known):
            high_hz = min(known.band_hz[1], 0.4 * protocol.rate_hz)
    elif protocol.has_slow_wave is False and slow_wave_db(traces.values(), protocol.rate_hz) > _CLEAR_SLOW_WAVE_DB:
        low_hz = known.band_hz[0] if known else STUDY_BAND_HZ[0]
    if not low_hz and not high_hz:
        return traces
    taps = band_pass(protocol.rate_hz, low_hz, high_hz)

    def filtered(trace: Array) -> Array:
        return np.convolve(np.pad(trace - trace.mean(), len(taps) // 2), taps, "valid")

    return {name: np.apply_along_axis(filtered, -1, own_traces) for name, own_traces in traces.items()}


def _covers(own: SetUp, known: SetUp, protocol: EvokedProtocol) -> bool:
    """Whether the session has all that is matched of the gallery's band, and any more can be filtered out."""
    own_low_hz, known_low_hz = (max(set_up.band_hz[0], DEFAULT_BAND_HZ[0]) for set_up in (own, known))
    if own_low_hz > known_low_hz or _top_hz(own) < _top_hz(known):
        return False
    return own_low_hz == known_low_hz or protocol.duration_ms >= _FEWEST_PERIODS * 1000 / known_low_hz


def _top_hz(set_up: SetUp) -> float:
    return min(set_up.band_hz[1] or math.inf, _HIGHEST_MATCHED_HZ)


def _describe(band_hz: tuple[float, float]) -> str:
    return f"{band_hz[0]:g} to {band_hz[1]:g} Hz"
