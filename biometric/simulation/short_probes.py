"""Semi-synthetic short probes: a real average, with added noise that has the spectrum of its own."""

from __future__ import annotations  # Or the annotations would load numpy.random for every `verify`.

import zlib
from dataclasses import replace

import numpy as np

from biometric.values.conformed import ConformedResponses
from biometric.values.session import Array, Response, Session

_SMOOTHING_BINS = 9


def split_session(session: Session, blocks: int, seed: int = 0) -> list[Session]:
    """About `blocks` blocks, each with one sub-average of every stimulus. They average to the session exactly.

    A sub-average becomes K blocks by adding K draws of noise with K times its noise's power, less their mean.
    This assumes steady noise.
    """
    random = np.random.default_rng(seed)
    parts = {name: _split(response, blocks, random) for name, response in session.responses.items()}
    return [replace(session, responses=dict(zip(parts, own))) for own in zip(*parts.values())]


def noisier(conformed: ConformedResponses, factor: float) -> ConformedResponses:
    """With `factor` times the noise's power, as if it had that much fewer sweeps. The same every time."""
    traces = {}
    for name, own in conformed.corrected.items():
        # The signs alone seed it, so that a session gets the same noise once it has been stored in 32 bits.
        random = np.random.default_rng(zlib.crc32(np.signbit(conformed.traces[name]).tobytes()))
        traces[name] = conformed.traces[name] + np.sqrt(factor - 1) * _noise_like(own, len(own), random)
    return replace(conformed, traces=traces)


def _split(response: Response, blocks: int, random: np.random.Generator) -> list[Response]:
    count = max(1, blocks // len(response.data))

    def split(data: Array) -> Array:
        noise = np.sqrt(count) * _noise_like(data, len(data) * count, random).reshape(len(data), count, *data.shape[1:])
        return (data[:, None] + noise - noise.mean(1, keepdims=True)).reshape(-1, 1, *data.shape[1:])

    data = split(response.data)
    spectral = [None] * len(data) if response.spectral is None else list(split(response.spectral))
    return [replace(response, data=own, spectral=other, sources=(), whole=None) for own, other in zip(data, spectral)]


def _noise_like(traces: Array, count: int, random: np.random.Generator) -> Array:
    """Gaussian noise (count, channels, samples), with the spectrum of one of the sub-averages `traces`.

    That is the variance of their DFTs. For a single one it is a running median, which passes under the harmonics.
    """
    spectra = np.fft.rfft(traces)
    if len(traces) > 1:
        power = spectra.var(0, ddof=1)
    else:
        padded = np.pad(abs(spectra[0]) ** 2, [(0, 0), (_SMOOTHING_BINS // 2,) * 2], "reflect")
        # The median of an exponential distribution is ln 2 times its mean.
        power = np.median(np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHING_BINS, -1), -1) / np.log(2)
    white = np.fft.rfft(random.normal(size=(count, *traces.shape[1:]))) / np.sqrt(traces.shape[-1])
    return np.fft.irfft(white * np.sqrt(power), traces.shape[-1])
