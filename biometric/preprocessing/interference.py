"""Finds drift and mains hum in a session's responses, from that session alone.

Both have known shapes, so they are removed by least squares. F0's harmonics are fitted with them, and stay.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from biometric.values.conformed import Interference
from biometric.values.faults import Correction
from biometric.values.protocol import EvokedProtocol
from biometric.values.session import Array

MAINS_HZ = (50, 60)
TREND_DEGREE = 2
"""Drift is a polynomial of at least this degree."""
_REFERENCE_DEGREE = 12
"""Degrees above the trend's and up to this one show how much slow activity the session has of its own."""
_HIGHEST_DEGREE = 6
_DRIFT_RATIO = 10
"""Of the power in each of the trend's terms to that in each higher one."""
_LINE_RATIO = 4
"""Of the power at a mains line to that beside it. With few traces chance reaches higher, and the limit rises."""
_STRONG_LINE_RATIO = 100
"""From here on a line's frequency and amplitude may wander, since a small error would leave a large rest."""
_REPORTED_SHARE = 0.4
"""Of the traces' RMS. Sound set-ups show weaker harmonics of the mains, which are removed without a word."""
_BESIDE_BINS = np.array([1.5, 2, 2.5, 3])
_TOP_HZ, _HIGHEST_LINE_HZ = 1300, 1000


def find_interference(traces: Mapping[str, Array], protocol: EvokedProtocol) -> Interference | None:
    """`traces` has µV shaped (sub-averages, channels, samples) for each of the protocol's stimuli."""
    rate_hz, samples = protocol.rate_hz, protocol.samples
    f0s = dict(zip(protocol.stimuli, protocol.f0_hz))
    residuals = np.concatenate(
        [without(trace, periodic_columns(rate_hz, samples, f0s[name])) for name, trace in traces.items()]
    )
    known_f0s = tuple(sorted(set(filter(None, protocol.f0_hz)))) if all(protocol.f0_hz) else ()
    lines_hz, hum_shapes = _hum(residuals, rate_hz, known_f0s)
    degree = _drift_degree(without(residuals, np.linalg.qr(hum_shapes)[0]) if lines_hz else residuals)
    if not degree and not lines_hz:
        return None
    drift_shapes = polynomials(samples)[:, : 1 + (degree or TREND_DEGREE)]
    shapes = np.hstack([drift_shapes, hum_shapes])
    fits = {
        f0_hz: np.linalg.pinv(without(shapes.T, periodic_columns(rate_hz, samples, f0_hz)), rcond=1e-6)
        for f0_hz in set(protocol.f0_hz)
    }
    drifts, hums = {}, {}
    for name, trace in traces.items():
        sizes = trace @ fits[f0s[name]]
        drift_sizes, hum_sizes = np.split(sizes, [drift_shapes.shape[1]], axis=-1)
        drifts[name], hums[name] = drift_sizes @ drift_shapes.T, hum_sizes @ hum_shapes.T
    corrections = []
    if degree:
        size = float(np.ptp(np.concatenate(list(drifts.values())), axis=-1).mean(0).max())
        text = f"A drift of {size:.2g} µV across the window was removed. Check the electrodes' contact."
        corrections.append(Correction("drift", size, "µV", text))
    if lines_hz:
        size = float(np.sqrt(2 * (np.concatenate(list(hums.values())) ** 2).mean((0, 2)).max()))
        named = ", ".join(f"{hertz:g}" for hertz in lines_hz)
        response_rms = np.mean([(trace - drifts[name] - hums[name]).std(-1).mean() for name, trace in traces.items()])
        if lines_hz[0] in MAINS_HZ or size > _REPORTED_SHARE * response_rms:
            text = f"Mains hum of {size:.2g} µV at {named} Hz was removed. Check the ground and nearby cables."
            corrections.append(Correction("mains", size, "µV", text))
    removed = {name: drifts[name] + hums[name] for name in traces}
    return Interference(removed, np.linalg.qr(shapes)[0], tuple(corrections))


@lru_cache(maxsize=16)
def polynomials(samples: int) -> Array:
    """Orthonormal columns of rising degree, from the constant: (samples, degrees)."""
    # Powers span the same spaces as Legendre polynomials, and spare `verify` the import of numpy.polynomial.
    return np.linalg.qr(np.vander(np.linspace(-1, 1, samples), 1 + _REFERENCE_DEGREE, increasing=True))[0]


def _drift_degree(residuals: Array) -> int:
    """Zero if there is no drift. A larger one gets a higher degree, so that what is left of it stays small."""
    power = ((residuals @ polynomials(residuals.shape[-1])) ** 2).mean(0)
    trend, reference = power[:, 1 : 1 + TREND_DEGREE].mean(1), np.median(power[:, 1 + TREND_DEGREE :], axis=1)
    ratio = (trend / (np.maximum(reference, power[:, 3:].mean(1) / 4) + 1e-30)).max()
    if ratio < _DRIFT_RATIO:
        return 0
    return min(TREND_DEGREE + int(np.log10(ratio / _DRIFT_RATIO)), _HIGHEST_DEGREE)


def _hum(residuals: Array, rate_hz: float, f0s_hz: tuple[float, ...]) -> tuple[list[float], Array]:
    """The mains lines that stand out, and their shapes as columns. Each is removed before the next is sought."""
    samples = residuals.shape[-1]
    lines_hz, probes = _line_probes(rate_hz, samples, f0s_hz)
    rest = without(residuals, polynomials(samples)[:, : 1 + TREND_DEGREE])
    limit = _LINE_RATIO * (1 + 4 / len(residuals))
    found: list[float] = []
    shapes = np.zeros((samples, 0))
    for _ in lines_hz:
        flat = rest.reshape(-1, samples).astype(np.float32)
        power = (
            (abs((flat @ probes).view(np.complex64).astype(complex)) ** 2)
            .reshape(*rest.shape[:2], -1)
            .mean(0)
            .reshape(rest.shape[1], len(lines_hz), -1)
        )
        below, above = np.split(power[..., 1:], 2, axis=-1)
        ratios = (power[..., 0] / (np.sqrt(below.mean(-1) * above.mean(-1)) + 1e-30)).max(0)
        ratios[[not _may_be_hum(hertz, found, bool(f0s_hz)) for hertz in lines_hz]] = 0
        if ratios.max() < limit:
            break
        found.append(lines_hz[ratios.argmax()])
        line = _sinusoids(rate_hz, samples, np.array(found[-1:]))
        shapes = np.hstack([shapes, line])
        rest = without(rest, np.linalg.qr(shapes)[0])
        if ratios.max() > _STRONG_LINE_RATIO:
            shapes = np.hstack([shapes, line * np.linspace(-1, 1, samples)[:, None]])
            rest = without(rest, np.linalg.qr(shapes)[0])
    return sorted(found), shapes


def _may_be_hum(hertz: float, found: list[float], has_f0: bool) -> bool:
    """With no F0, a line above the mains' own may be the response, so it counts only once that has been found."""
    if hertz in found:
        return False
    return has_f0 or hertz in MAINS_HZ or any(hertz % (2 * mains) == mains for mains in MAINS_HZ if mains in found)


@lru_cache(maxsize=16)
def _line_probes(rate_hz: float, samples: int, f0s_hz: tuple[float, ...]) -> tuple[list[float], Array]:
    """The lines that can be told from F0's harmonics, and columns that measure each one and the power beside it."""
    bin_hz = rate_hz / samples
    multiples = {float(hertz) for mains in MAINS_HZ for hertz in range(mains, _HIGHEST_LINE_HZ, mains)}
    lines_hz = [
        hertz
        for hertz in sorted(multiples)
        if 2 * bin_hz < hertz < rate_hz / 2 - 3 * bin_hz
        and all(abs(hertz - f0_hz * max(1, round(hertz / f0_hz))) > 0.75 * bin_hz for f0_hz in f0s_hz)
    ]
    offsets_hz = bin_hz * np.concatenate([[0], -_BESIDE_BINS, _BESIDE_BINS])
    columns = _sinusoids(rate_hz, samples, np.add.outer(lines_hz, offsets_hz).ravel())
    columns = columns * np.hanning(samples)[:, None] ** 0.5
    # Beside a line there may be a harmonic, which was taken out. Rescaling keeps that from looking like quiet.
    for f0_hz in f0s_hz[:1]:
        columns = without(columns.T, periodic_columns(rate_hz, samples, f0_hz)).T
    return lines_hz, np.ascontiguousarray(columns / (np.linalg.norm(columns, axis=0) + 1e-9), np.float32)


@lru_cache(maxsize=32)
def periodic_columns(rate_hz: float, samples: int, f0_hz: float | None) -> Array:
    """Orthonormal columns that span F0's harmonics."""
    hertz = np.arange(f0_hz, min(max(_TOP_HZ, 3 * f0_hz) + 1, 0.48 * rate_hz), f0_hz) if f0_hz else np.zeros(0)
    return np.linalg.qr(_sinusoids(rate_hz, samples, hertz))[0]


def _sinusoids(rate_hz: float, samples: int, hertz: Array) -> Array:
    """A cosine and a sine column for each frequency."""
    return np.exp(-2j * np.pi / rate_hz * np.outer(np.arange(samples), hertz)).view(float)


def without(traces: Array, orthonormal: Array) -> Array:
    flat = traces.reshape(-1, traces.shape[-1])
    return (flat - flat @ orthonormal @ orthonormal.T).reshape(traces.shape)
