"""The replay check's maths. It tells a copy of a recording from a second one: only a copy shares the noise."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from biometric.features.spectra import centred, tukey, unit_length
from biometric.values.conformed import ConformedResponses
from biometric.values.session import Array

CERTAIN = 0.85
_POINTS = 256
_MOST_REPEATS = 8
_MARGIN = 0.35
"""How far from honest agreement towards identity a copy must be."""
_CHANCE_SDS, _RUN_CHANCE_SDS = 7, 11
"""A few seconds of EEG have many more shifts to try, and two channels may be nearly the same."""
_USUAL_AGREEMENT, _MOST_AGREEMENT = 0.35, 0.75
_STEPS = 30
_TAPERED_SHARE, _MOST_TAPERED = 0.25, 128
"""A run loses only half a second at each end, or an excerpt from there would not be found."""
_MOST_MEDIANS = 5
"""A run is clipped at this many times its median size, or 3.4 SDs. A large artefact would set every bin's phase."""
_SECOND = 128
_EXCERPT, _MOST_EXCERPTS = 2 * _SECOND, 8
_EXCERPT_CERTAIN, _ALIKE_CHANNELS = 0.5, 0.15
"""Real recordings reach about a third by chance, and copies about two thirds. Chance is higher with one channel."""


@dataclass(frozen=True, eq=False)
class ReplaySignature:
    """Whitened traces (traces, channels, points), in 8 bits. Whitening lets the noise outweigh the response.

    `groups` numbers each trace's stimulus. `agreement` is how alike the session's own sub-averages are.
    Another day cannot be more alike than that, whatever the kind of response.
    """

    traces: Array
    groups: Array
    agreement: float
    runs: Sequence[Array] = ()
    """As they were before whitening. They are not stored."""
    is_enrolled: bool = False
    """Of one that is stored: whether it is of an enrolment's blocks, and not of an accepted probe."""

    @cached_property
    def excerpts(self) -> Array | None:
        """Short stretches of a probe's runs, each whitened alone and clipped.

        A copy that was looped, spliced or given a slightly wrong rate lines up with its original only briefly.
        """
        places = [(run, start) for run in self.runs for start in range(0, run.shape[1] - _EXCERPT + 1, _SECOND)]
        chosen = places[:: 1 + len(places) // (_MOST_EXCERPTS + 1)]
        return _clipped(np.array([_excerpt(run, start) for run, start in chosen])) if chosen else None


def _excerpt(run: Array, start: int) -> Array:
    """It is whitened with a second on each side, so that the taper falls outside it."""
    before = min(start, _SECOND)
    white = whiten_run(run[:, start - before : start + _EXCERPT + _SECOND])
    return white[:, before // 2 : (before + _EXCERPT) // 2]


def of_runs(runs: Sequence[Array]) -> ReplaySignature:
    """Of each filtered run of EEG, shaped (channels, samples)."""
    whitened = [whiten_run(run) for run in runs]
    longest = max(run.shape[1] for run in whitened)
    padded = [np.pad(run, [(0, 0), (0, longest - run.shape[1])]) for run in whitened]
    return ReplaySignature(np.array(padded), np.arange(len(runs), dtype=np.int32), 0.0, runs)


def of_responses(conformed: ConformedResponses) -> ReplaySignature:
    """Of each sub-average, and of their mean."""
    return _of_batches(batch.traces for batch in conformed.batches())


def _of_batches(batches: Iterable[Array]) -> ReplaySignature:
    """Each is shaped (sub-averages, stimuli, channels, samples)."""
    traces: list[Array] = []
    agreements: list[float] = []
    for batch in batches:
        repeats = batch[:_MOST_REPEATS]
        white = whiten(np.concatenate([repeats, batch.mean(0, keepdims=True)]) if len(batch) > 1 else batch)
        if len(batch) > 1:
            flat = unit_length(white[:-1].reshape(len(repeats), batch.shape[1], -1))
            agreements += np.vecdot(flat[1:], flat[:-1]).mean(0).tolist()
        traces += list(white.swapaxes(0, 1))
    groups = [group for group, own in enumerate(traces) for _ in own]
    agreement = float(np.clip(np.mean(agreements), 0, _MOST_AGREEMENT)) if agreements else _USUAL_AGREEMENT
    return ReplaySignature(quantise(np.concatenate(traces)), np.array(groups, np.int32), agreement)


def of_blocks(blocks: Iterable[ConformedResponses]) -> list[ReplaySignature]:
    """One for every two blocks in a row, taken as the sub-averages of a session.

    A block that is cut at other borders lies within two of these, so it shares half of its noise with their mean.
    """
    means: dict[str, list[Array]] = {}
    for block in blocks:
        for name, trace in block.corrected.items():
            means.setdefault(name, []).append(trace.mean(0))
    pairs = [[np.array(pair) for pair in pairwise(own)] for own in means.values()]
    found = (_of_batches(pair[:, None] for pair in own if pair is not None) for own in zip_longest(*pairs))
    return [replace(signature, is_enrolled=True) for signature in found]


def joined(signatures: Sequence[ReplaySignature]) -> ReplaySignature:
    """One to store for an attempt: of its sum, which comes first, and of its blocks."""
    traces, groups = (np.concatenate([getattr(own, name) for own in signatures]) for name in ("traces", "groups"))
    return ReplaySignature(traces, groups, max(signatures[0].agreement, _USUAL_AGREEMENT))


def whiten(traces: Array, points: int = _POINTS, tapered: float = _TAPERED_SHARE) -> Array:
    """The inverse DFT of X(f) / |X(f)| over the lowest bins: (…, samples) to (…, points), with unit variance."""
    points = min(points, traces.shape[-1])
    bins = np.fft.rfft(centred(traces) * tukey(traces.shape[-1], tapered))[..., : points // 2]
    bins[..., 0] = 0
    return np.fft.irfft(bins / (abs(bins) + 1e-30), points) * np.sqrt(points)


def whiten_run(run: Array) -> Array:
    """The first and last channel of a run at 128 Hz, up to 32 Hz, in 8 bits."""
    samples, data = run.shape[1], run[[0, -1]]
    most = _MOST_MEDIANS * np.median(abs(data), 1, keepdims=True)
    return quantise(whiten(data.clip(-most, most), samples // 2, min(_TAPERED_SHARE, _MOST_TAPERED / samples)))


def quantise(white: Array) -> Array:
    return np.rint(_STEPS * white).clip(-127, 127).astype(np.int8)


def _clipped(traces: Array) -> Array:
    """At one SD. Whitening turns what is left of an artefact into a spike, and any two spikes look alike."""
    return traces.clip(-_STEPS, _STEPS)


def likeness(one: Array, other: Array) -> Array:
    """max over the lag τ of |Σ x[n + τ] y[n]| / min(Σ x², Σ y²): the correlation at the best shift and sign.

    Both are whitened traces (traces, channels, points), and the result is (traces of one, traces of the other).
    """
    size = 1 << (max(one.shape[-1], other.shape[-1]) - 1).bit_length()
    x, y = (np.fft.rfft(traces.astype(np.float32), size) for traces in (one, other))
    # Twice as many lags as points, for shifts that are no whole number of them. NumPy is slower if it pads for itself.
    cross = np.zeros((len(x), len(y), size + 1), np.complex64)
    np.sum(x[:, None] * y.conj(), 2, out=cross[..., : x.shape[-1]])
    lags = np.fft.irfft(cross)
    energies = [(traces.astype(float) ** 2).sum((1, 2)) for traces in (one, other)]
    return 2 * np.abs(lags, out=lags).max(-1) / np.maximum(np.minimum.outer(*energies), 1)


def _found_in(excerpts: Array, runs: Array) -> Array:
    """Each excerpt's best correlation with a stretch of a run. It is scaled by that stretch, or artefacts would win."""
    points, best = excerpts.shape[-1], np.zeros(len(excerpts))
    size = 1 << (runs.shape[-1] + points).bit_length()
    x = np.fft.rfft(unit_length(excerpts.reshape(len(excerpts), -1).astype(np.float32)).reshape(excerpts.shape), size)
    for run in runs.astype(np.float32):
        total = np.cumsum(np.pad((run**2).sum(0), (1, points)), dtype=float)
        energy = np.maximum(total[points:] - total[:-points], points * _STEPS**2 / 8).repeat(2)
        lags = np.fft.irfft((np.fft.rfft(run, size) * x.conj()).sum(1), 2 * size)[:, : len(energy)]
        best = np.maximum(best, (2 * abs(lags) / np.sqrt(energy)).max(1))
    return best


def _excerpt_limits(excerpts: Array) -> Array:
    """They rise with r², for the correlation r of an excerpt's two channels, as the variance of chance does."""
    first, last = unit_length(excerpts.astype(np.float32)).swapaxes(0, 1)
    return _EXCERPT_CERTAIN + _ALIKE_CHANNELS * np.vecdot(first, last) ** 2


def certainty(traces: Array) -> float:
    """The likeness that no two honest traces reach. Long ones come nowhere near it by chance."""
    return CERTAIN if _is_short(traces) else _MARGIN


def _is_short(traces: Array) -> bool:
    """A response, or up to 16 s of EEG."""
    return bool(traces.shape[-1] <= 4 * _POINTS)


def is_copy(probe: ReplaySignature, known: ReplaySignature) -> bool:
    """True if one of the probe's stimuli surely comes from `known`, or all of them likely do."""
    excerpts = probe.excerpts
    if excerpts is not None and (_found_in(excerpts, _clipped(known.traces)) >= _excerpt_limits(excerpts)).any():
        return True
    ours, theirs, chance_sds = probe.traces, known.traces, _CHANCE_SDS
    if probe.runs and (_is_short(ours) or _is_short(theirs)):
        ours, theirs, chance_sds = _clipped(ours), _clipped(theirs), _RUN_CHANCE_SDS
    best = likeness(ours, theirs).max(1)
    by_stimulus = [best[probe.groups == group].max() for group in set(probe.groups.tolist())]
    chance = chance_sds / np.sqrt(min(probe.traces[0].size, known.traces[0].size))
    limit = max(known.agreement + _MARGIN * (1 - known.agreement), known.agreement / 2 + chance)
    all_likely = np.mean(by_stimulus) >= min(limit, 0.97)
    one_surely = max(by_stimulus) >= max(limit, certainty(known.traces))
    return bool(all_likely or one_surely)
