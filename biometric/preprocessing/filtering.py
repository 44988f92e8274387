"""Zero-phase FIR filtering that reads only the part of a recording that it needs."""

import numpy as np

from biometric.values.session import Array, Recording

_HAMMING_WIDTH = 3.3


def band_pass(rate_hz: float, low_hz: float, high_hz: float) -> Array:
    """Taps by the rules of MNE's default filter. The edges are where the pass band ends; zero leaves a side open.

    The taps are one low-pass less another, shaped (taps), of odd length and symmetric.
    Each transition is max(edge / 4, 2 Hz) wide, or less where 0 Hz or the Nyquist frequency is nearer.
    """
    upper = np.ones(1)
    lower = np.zeros(1)
    if high_hz:
        width_hz = min(max(high_hz / 4, 2), rate_hz / 2 - high_hz)
        upper = _low_pass(rate_hz, high_hz + width_hz / 2, width_hz)
    if low_hz:
        width_hz = min(max(low_hz / 4, 2), low_hz)
        lower = _low_pass(rate_hz, low_hz - width_hz / 2, width_hz)
    length = max(len(upper), len(lower))
    return np.pad(upper, (length - len(upper)) // 2) - np.pad(lower, (length - len(lower)) // 2)


def filter_span(recording: Recording, segment: range, span: range, taps: Array) -> Array:
    """`span` as if all of its `segment` had been filtered, mirrored at the ends so that an offset leaves no step.

    y[n] = Σ taps[k] x[n + (len(taps) − 1) / 2 − k], shaped (channels, samples of `span`), in the recording's unit.
    """
    reach = len(taps) // 2
    start = max(segment.start, span.start - reach)
    stop = min(segment.stop, span.stop + reach)
    edges = reach - (span.start - start), reach - (stop - span.stop)
    return convolved(recording.read(start, stop).astype(float), taps, edges)


def convolved(data: Array, taps: Array, edges: tuple[int, int]) -> Array:
    """Each row of (rows, samples), mirrored for `edges` samples at its ends, where the taps cover it fully."""
    from scipy.signal import oaconvolve

    return oaconvolve(np.pad(data, [(0, 0), edges], "reflect", reflect_type="odd"), taps[None], "valid", axes=1)


def _low_pass(rate_hz: float, cutoff_hz: float, width_hz: float) -> Array:
    """sinc(2 cutoff n / rate) under a Hamming window, scaled to sum to 1.

    Its length is 3.3 rate / width, made odd: MNE's rule for a Hamming window.
    """
    length = round(_HAMMING_WIDTH * rate_hz / width_hz) | 1
    taps = np.sinc(2 * cutoff_hz / rate_hz * (np.arange(length) - length // 2)) * np.hamming(length)
    return taps / taps.sum()
