"""Sketches of whitened traces. They pick, from thousands, the few that are worth the exact test for a copy.

A sketch is a few rows of small integers. Comparing rows needs no search over shifts, which is what the exact test
spends its time on. A sketch never decides that something is a copy.

Galleries store the rows, so a change to them needs a new kind of record.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from biometric.features import peak_codes
from biometric.features.replay import ReplaySignature
from biometric.values.session import Array


@dataclass(frozen=True, eq=False)
class Sketches:
    """Those of several signatures, one after another."""

    rows: Array
    numbers: Array
    """Each signature's number."""
    counts: Array
    """How many rows each has."""

    @classmethod
    def of(cls, rows: Array, number: int) -> Self:
        return cls(rows, np.array([number]), np.array([len(rows)]))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if not parts:
            return cls(*np.zeros((3, 0), int))
        return cls(*(np.concatenate([vars(part)[name] for part in parts]) for name in ("rows", "numbers", "counts")))


class Sketcher(ABC):
    suspects: ClassVar[int]
    """How many signatures each kind of evidence sends to the exact test, for each probe."""
    most_files_paired: ClassVar[int]
    """Up to this many files, the exact test of every pair takes under a second."""

    @abstractmethod
    def sketch(self, traces: Array) -> Array:
        """At least one row, for whitened traces shaped (traces, channels, points)."""

    @abstractmethod
    def _near_rows(self, rows: Array) -> Iterator[tuple[Array, Array]]:
        """Batches of pairs of rows that are more alike than by chance."""

    @abstractmethod
    def _queries(self, probe: ReplaySignature) -> Array:
        """The rows that stand for a probe."""

    @abstractmethod
    def _nearest(self, queries: Array, rows: Array, starts: Array) -> Array:
        """How like each query the best row of each sketch is: (queries, sketches). `starts` divides the rows."""

    @abstractmethod
    def _evidence(self, probe: ReplaySignature, nearest: Array) -> list[Array]:
        """Figures, one for each sketch, that are high if the probe is a copy of it."""

    def candidate_pairs(self, sketches: Sequence[Array]) -> list[tuple[int, int]]:
        """The sorted pairs i < j of sketches of which one may be a copy of the other."""
        owners = np.repeat(np.arange(len(sketches)), [len(rows) for rows in sketches])
        pairs: set[tuple[int, int]] = set()
        for first, second in self._near_rows(np.concatenate(sketches)):
            pairs.update(zip(owners[first].tolist(), owners[second].tolist()))
        return sorted((i, j) for i, j in pairs if i < j)

    def shortlists(
        self, probes: Sequence[ReplaySignature], blocks: Iterable[Sketches], brief: bool = False
    ) -> list[set[int]]:
        """For each probe, the numbers of the signatures that it most likely copies. `brief` gives half as many."""
        count = self.suspects // 2 if brief else self.suspects
        known = [block for block in blocks if len(block.numbers)]
        numbers = np.array([number for block in known for number in block.numbers.tolist()])
        if len(numbers) <= count:
            return [set(numbers.tolist()) for _ in probes]
        queries = [self._queries(probe) for probe in probes]
        together = np.concatenate(queries)
        nearest = np.hstack([self._nearest(together, own.rows, np.cumsum(own.counts) - own.counts) for own in known])
        found = []
        for probe, own in zip(probes, np.split(nearest, np.cumsum([len(rows) for rows in queries[:-1]]))):
            best = [np.argsort(-evidence)[:count] for evidence in self._evidence(probe, own)]
            found.append(set(numbers[np.concatenate(best)].tolist()))
        return found


class PhaseSteps(Sketcher):
    """For responses. A trace's row is z[k] = X[k + 1] · conj(X[k]), summed over channels, where X is its DFT.

    A shift by τ of N points multiplies every z[k] by one factor, exp(−2πiτ / N), and a change of sign by none.
    So |Σ z[k] · conj(z'[k])|, with both at unit length, is about the square of the correlation at the best shift.
    """

    suspects, most_files_paired = 3, 150
    _POINTS, _SCALE = 256, 800
    """At this scale a part of z has an SD of 50, so few are clipped at 8 bits."""
    _NEAR, _ROWS_AT_ONCE = 0.45, 256
    """Unrelated rows have a product of about 0.1, and a copy that the exact test is sure of about 0.7 or more."""

    def sketch(self, traces: Array) -> Array:
        """int8, shaped (traces, 2 × bins): real and imaginary parts in turn."""
        return np.rint(self._SCALE * self._steps(traces).view(np.float32)).clip(-127, 127).astype(np.int8)

    def _queries(self, probe: ReplaySignature) -> Array:
        return self._steps(probe.traces)

    def _steps(self, traces: Array) -> Array:
        bins = np.fft.rfft(traces.astype(np.float32), self._POINTS)[..., 1:-1]
        steps = (bins[..., 1:] * bins[..., :-1].conj()).sum(1)
        return steps / (np.linalg.norm(steps, axis=1, keepdims=True) + np.float32(1e-20))

    def _nearest(self, queries: Array, rows: Array, starts: Array) -> Array:
        products = np.abs(queries.conj() @ rows.astype(np.float32).view(np.complex64).T)
        return np.maximum.reduceat(products, starts, axis=1)

    def _near_rows(self, rows: Array) -> Iterator[tuple[Array, Array]]:
        steps = (rows.astype(np.float32) / self._SCALE).view(np.complex64)
        for start in range(0, len(steps), self._ROWS_AT_ONCE):
            products = np.abs(steps[start : start + self._ROWS_AT_ONCE].conj() @ steps[start:].T)
            first, second = np.nonzero(products >= self._NEAR)
            yield start + first, start + second

    def _evidence(self, probe: ReplaySignature, nearest: Array) -> list[Array]:
        """As in the exact test: all stimuli are likely copies, or one surely is."""
        by_stimulus = np.array([nearest[probe.groups == group].max(0) for group in set(probe.groups.tolist())])
        return [by_stimulus.mean(0), by_stimulus.max(0)]


class PeakCodes(Sketcher):
    """For EEG, whose copy may be any excerpt. A row has, for each channel, the signs of 384 points around a high peak.

    The highest peaks of a copy are mostly among the original's high peaks, and have nearly the same signs around them.
    """

    suspects, most_files_paired = 4, 20
    _POINTS_A_PEAK, _QUERIES = 96, 32
    """Codes of 6 s, one for each 1.5 s. Shorter codes miss noisy copies, and sparser ones miss short excerpts."""
    _CHANCE_SDS = 3
    """The nearest of some hundred unrelated codes is about this many SDs nearer than their mean."""
    _NEAR = 0.42
    """The correlation that two codes must imply. Of unrelated runs of real EEG, about one pair in 1,000 reaches it."""

    def sketch(self, traces: Array) -> Array:
        """uint64, shaped (peaks, channels, 6)."""
        return self._codes(traces, max(self._QUERIES, traces.shape[-1] // self._POINTS_A_PEAK))

    def _queries(self, probe: ReplaySignature) -> Array:
        return self._codes(probe.traces, max(2, self._QUERIES // len(probe.traces)))

    def _codes(self, traces: Array, count: int) -> Array:
        runs = [[peak_codes.of_highest_peaks(channel, count) for channel in run] for run in traces]
        return np.concatenate([np.stack(channels, axis=1) for channels in runs])

    def _nearest(self, queries: Array, rows: Array, starts: Array) -> Array:
        """Σ over channels of max(z − 3, 0)². Unrelated codes of n bits differ in n / 2, with an SD of √n / 2."""
        beyond_chance = np.zeros((len(queries), len(starts)))
        for own, known in zip(queries.transpose(1, 2, 0), np.ascontiguousarray(rows.transpose(1, 2, 0))):
            differing = np.zeros((len(queries), len(rows)), np.uint16)
            for own_word, known_word in zip(own, known):
                differing += np.bitwise_count(own_word[:, None] ^ known_word)
            z = (peak_codes.BITS / 2 - np.minimum.reduceat(differing, starts, axis=1)) / (np.sqrt(peak_codes.BITS) / 2)
            beyond_chance += np.maximum(z - self._CHANCE_SDS, 0) ** 2
        return beyond_chance

    def _near_rows(self, rows: Array) -> Iterator[tuple[Array, Array]]:
        for codes in rows.swapaxes(0, 1):
            yield from peak_codes.near_pairs(codes, self._NEAR)

    def _evidence(self, probe: ReplaySignature, nearest: Array) -> list[Array]:
        return [nearest.sum(0)]
