"""Joins blocks into one session as they arrive."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from biometric.support.errors import BiometricError
from biometric.values.session import Array, Recording, Response, Session
from biometric.values.set_up import SetUp

_SHORTEST_RUN_S = 5.0
"""The longest window of EEG."""


@dataclass
class _Halves:
    """Two weighted sums of one stimulus's sub-averages. Each new one goes to the lighter."""

    layout: Response
    sums: list[Array | float] = field(default_factory=lambda: [0.0, 0.0])
    weights: list[float] = field(default_factory=lambda: [0.0, 0.0])

    def add(self, response: Response, weight: float) -> None:
        for trace in _with_spectral(response):
            lighter = int(self.weights[1] < self.weights[0])
            self.sums[lighter] = self.sums[lighter] + weight * trace
            self.weights[lighter] += weight

    def response(self) -> Response:
        """The sub-averages m + d and m − d, for the weighted mean m.

        With the halves' means A and B, and weights a and b: d = (A − B) √(a b) / (a + b), which is as noisy as m.
        """
        (one, other), (a, b) = self.sums, self.weights
        mean = np.asarray(one + other) / (a + b)
        traces = mean[None]
        if b:
            difference = (one / a - other / b) * np.sqrt(a * b) / (a + b)
            traces = np.array([mean + difference, mean - difference])
        spectral = None if self.layout.spectral is None else traces[:, 1]
        return replace(self.layout, data=traces[:, 0], spectral=spectral, sources=(), whole=None)


class BlockPool:
    """Responses are averaged with weights of 1 / noise power. Recordings are kept as runs."""

    def __init__(self, shortest_run_s: float = _SHORTEST_RUN_S) -> None:
        """Shorter blocks of EEG are taken to follow one another, and are joined."""
        self._shortest_run_s = shortest_run_s
        self.blocks = 0
        self._set_up: SetUp | None = None
        self._seen: set[bytes] = set()
        self._halves: dict[str, _Halves] = {}
        self._runs: list[Recording] = []
        self._waiting: list[Recording] = []

    def add(self, block: Session) -> bool:
        """False if the very same samples have come before: they then add nothing."""
        runs = [run.loaded() for run in block.recordings]
        responses = {self._name(name): response for name, response in block.responses.items()}
        if (runs and self._halves) or (responses and (self._runs or self._waiting)):
            raise BiometricError(f"{block.source} is not of the same kind as the blocks before it.", _ALIKE)
        for name, response in responses.items():
            if name in self._halves and _layout(response) != _layout(self._halves[name].layout):
                raise BiometricError(f"{response.source} differs from the blocks before it in {_LAYOUT}.", _ALIKE)
        responses = {name: response for name, response in responses.items() if self._is_new(response.data)}
        runs = [run for run in runs if self._is_new(run.read())]
        for name, response in responses.items():
            if name not in self._halves:
                self._halves[name] = _Halves(_first_only(response))
            self._halves[name].add(response, _weight(list(responses.values())))
        self._set_up = self._set_up or block.set_up
        self._runs += self._whole_runs(runs)
        self.blocks += bool(responses or runs)
        return bool(responses or runs)

    @property
    def session(self) -> Session | None:
        """All that has come. It may lack some stimuli."""
        if not self._halves and not self._runs:
            return None
        responses = {name: halves.response() for name, halves in self._halves.items()}
        return Session(
            responses, "the blocks", restricted=bool(responses), recordings=tuple(self._runs), set_up=self._set_up
        )

    @property
    def nbytes(self) -> int:
        return session.nbytes if (session := self.session) else 0

    def take_runs(self) -> tuple[Recording, ...]:
        """Those that are long enough, which it then forgets."""
        runs, self._runs = self._runs, []
        return tuple(runs)

    @property
    def noise_uv(self) -> float | None:
        """The residual noise: the RMS of d. None until a stimulus has two sub-averages."""
        pairs = [halves.response().data for halves in self._halves.values() if all(halves.weights)]
        return float(np.sqrt(np.mean([((one - other) / 2).var(-1).mean() for one, other in pairs]))) if pairs else None

    def record_next(self, stimuli: Sequence[str]) -> str | None:
        """The stimulus whose average is the noisiest, or still missing."""
        if self._runs or self._waiting:
            return None
        weights = {name.casefold(): sum(halves.weights) for name, halves in self._halves.items()}
        return min(stimuli, key=lambda name: weights.get(name.casefold(), 0.0), default=None)

    def _whole_runs(self, runs: Sequence[Recording]) -> list[Recording]:
        """Those that are long enough for a window. The others wait for the next."""
        whole = []
        for run in runs:
            if any((run.channels, run.rate_hz) != (other.channels, other.rate_hz) for other in self._waiting):
                self._waiting = []
            self._waiting.append(run)
            is_marked = bool(run.breaks or run.bad_spans)
            if is_marked or sum(part.samples for part in self._waiting) >= self._shortest_run_s * run.rate_hz:
                data = np.hstack([part.read() for part in self._waiting])
                is_joined = len(self._waiting) > 1 and not is_marked
                whole.append(Recording.of(data, run.rate_hz, run.channels, run.source) if is_joined else run)
                self._waiting = []
        return whole

    def _name(self, stimulus: str) -> str:
        return next((name for name in self._halves if name.casefold() == stimulus.casefold()), stimulus)

    def _is_new(self, data: Array) -> bool:
        digest = hashlib.sha256(data.tobytes()).digest()
        is_new = digest not in self._seen
        self._seen.add(digest)
        return is_new


_LAYOUT = "its rate, window, channels or polarities"
_ALIKE = "record every block with the same settings."


def _layout(response: Response) -> tuple[object, ...]:
    return (
        round(response.rate_hz),
        response.samples,
        round(response.start_ms, 2),
        response.channels,
        response.spectral is None,
    )


def _first_only(response: Response) -> Response:
    """A copy of one sub-average, so that a sum does not keep its whole first block in memory."""
    spectral = None if response.spectral is None else response.spectral[:1].copy()
    return replace(response, data=response.data[:1].copy(), spectral=spectral, sources=(), whole=None)


def _with_spectral(response: Response) -> Array:
    """Shaped (sub-averages, 1 or 2, channels, samples): the envelope FFR, and the spectral one if there is one."""
    return np.stack([response.data] if response.spectral is None else [response.data, response.spectral], 1)


def _weight(responses: Sequence[Response]) -> float:
    """1 / the power of the steps between samples. In a short block nearly all of that is noise, and none is drift."""
    return float(1 / (np.mean([np.diff(response.data).var(-1).mean() for response in responses]) + 1e-30))
