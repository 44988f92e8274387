"""Evoked responses, such as the FFR: an average for each stimulus."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, Self

import numpy as np

from biometric.features import replay
from biometric.features.f0 import estimate_each_f0
from biometric.features.replay_sketches import PhaseSteps
from biometric.modalities.interface import MOST_SESSIONS_TO_INFER_FROM, Modality, commonest
from biometric.preprocessing.responses import conform_responses
from biometric.preprocessing.set_ups import NO_SLOW_WAVE_DB, slow_wave_db
from biometric.quality import evoked, panels
from biometric.quality.gate import Gate, Quality
from biometric.quality.panels import Chart, Panel
from biometric.simulation.short_probes import noisier, split_session
from biometric.support.errors import BiometricError
from biometric.support.hints import command, option
from biometric.values.conformed import ConformedResponses
from biometric.values.protocol import EvokedProtocol, ProtocolSpec
from biometric.values.session import Array, Response, Session

_FEWEST_SAMPLES = 32
_SLACK_SAMPLES = 2
_NOISE_LEVELS = (1, 4, 16, 64)
"""Of a 24-minute session, the last is about 20 s."""
_BLOCK_S = 15
_UNKNOWN_NOISE = 0
"""One sub-average with no F0 does not show its noise."""


class Evoked(Modality[EvokedProtocol, ConformedResponses]):
    default_matcher = "likelihood"
    example = "sub-average"
    time_locked = True
    sketcher = PhaseSteps()

    @classmethod
    def infer(cls, sessions: Sequence[Session], spec: ProtocolSpec) -> Self:
        """The stimuli, channels, rate and window that most of the sessions have."""
        stimuli = commonest(tuple(session.responses) for session in sessions)
        responses = [response for session in sessions for response in session.responses.values()]
        rate_hz, start_ms, samples = commonest((r.rate_hz, r.start_ms, r.samples) for r in responses)
        if spec.window_ms:
            start_ms, end_ms = spec.window_ms
            samples = round((end_ms - start_ms) * rate_hz / 1000)
        else:
            start_ms, samples = _shared_window(responses, rate_hz, start_ms, samples)
        if samples < _FEWEST_SAMPLES:
            raise BiometricError(
                f"{responses[0].source} has {samples} samples; a response needs at least {_FEWEST_SAMPLES}.",
                "check that the file is whole.",
            )
        if spec.f0_hz and spec.f0_hz * 3 > rate_hz:
            raise BiometricError(
                f"A rate of {rate_hz:g} Hz is too low for an F0 of {spec.f0_hz:g} Hz.", f"check {option('f0')}."
            )
        channels = commonest(response.channels for response in responses)
        set_up = commonest(session.set_up for session in sessions)
        f0_hz = (spec.f0_hz or None,) * len(stimuli)
        modality = cls(EvokedProtocol(stimuli, f0_hz, channels, rate_hz, start_ms, samples, spec.ffr, set_up))
        modality = modality.with_band_of(sessions)
        return modality.revised(sessions) if spec.f0_hz is None else modality

    @property
    def is_band_known(self) -> bool:
        return self.protocol.has_slow_wave is not None

    def with_band_of(self, sessions: Iterable[Session]) -> Self:
        rate_and_means = (
            (response.rate_hz, response.data.mean(0))
            for session in islice(sessions, MOST_SESSIONS_TO_INFER_FROM)
            for response in session.responses.values()
        )
        found = [slow_wave_db([mean], rate_hz) > NO_SLOW_WAVE_DB for rate_hz, mean in rate_and_means]
        return type(self)(replace(self.protocol, has_slow_wave=2 * sum(found) >= len(found)))

    def revised(self, sessions: Iterable[Session]) -> Self:
        means = np.stack([self.conform(s).mean() for s in islice(sessions, MOST_SESSIONS_TO_INFER_FROM)], 1)
        return type(self)(replace(self.protocol, f0_hz=estimate_each_f0(means, self.protocol.rate_hz)))

    def estimates(self) -> list[str]:
        return [f"F0 was estimated from the enrolled sessions: {self.protocol.describe_f0()}."]

    def conform(self, session: Session) -> ConformedResponses:
        return conform_responses(session, self.protocol)

    def conform_whole(self, session: Session) -> ConformedResponses:
        conformed = self.conform(session)
        if conformed.protocol != self.protocol:
            raise BiometricError(
                f"{session.source} has the stimuli {', '.join(conformed.traces)}; "
                f"an enrolment in this gallery needs {', '.join(self.protocol.stimuli)}.",
                f"enrol them all, or start a gallery for fewer with {command('init', stimulus='NAME')}.",
            )
        return conformed

    def assess(self, conformed: ConformedResponses, gate: Gate) -> Quality:
        return evoked.assess(conformed, gate)

    def assess_probe(self, conformed: ConformedResponses, gate: Gate) -> Quality:
        return evoked.assess(conformed, gate, as_probe=True)

    def condition(self, examples: int, noise_ratio: Callable[[], float | None]) -> int:
        """The probe's noise over the cohort's, rounded down to a level. Less noise has the higher threshold."""
        if (ratio := noise_ratio()) is None:
            return _UNKNOWN_NOISE
        return max(level for level in _NOISE_LEVELS if level <= max(ratio, 1))

    def is_short(self, condition: int) -> bool:
        return condition > 1

    def in_condition(self, session: ConformedResponses, condition: int) -> ConformedResponses:
        if condition == _UNKNOWN_NOISE:
            return session.take(slice(1))
        return noisier(session, condition) if condition > 1 else session

    def blocks(self, session: ConformedResponses, minutes: float, seed: int) -> list[tuple[Session, float]]:
        parts = split_session(session.session, round(60 * minutes / _BLOCK_S), seed)
        return [(part, minutes / len(parts)) for part in parts]

    def repeats(self, block: replay.ReplaySignature, earlier: replay.ReplaySignature) -> bool:
        return bool(replay.likeness(block.traces, earlier.traces).max() >= replay.CERTAIN)

    @property
    def stimuli(self) -> tuple[str, ...]:
        return self.protocol.stimuli

    def caveats(self, quality: Quality) -> tuple[str, ...]:
        return evoked.caveats(quality)

    def losses(self, conformed: ConformedResponses) -> dict[str, Any]:
        return {"durations_ms": [(r.duration_ms, r.source) for r in conformed.session.responses.values()]}

    def dataset_notes(self, losses: Sequence[dict[str, Any]]) -> list[str]:
        protocol, slack_ms = self.protocol, 1000 * _SLACK_SAMPLES / self.protocol.rate_hz
        durations_ms = {source: duration_ms for own in losses for duration_ms, source in own["durations_ms"]}
        if max(durations_ms.values()) < protocol.duration_ms + slack_ms:
            return []
        shortest = min(durations_ms, key=durations_ms.__getitem__)
        return [
            f"The windows differ, so only the part that all share is used: {protocol.duration_ms:.1f} ms from "
            f"{protocol.start_ms:g} ms. The shortest is that of {shortest}."
        ]

    def replay_signature(self, conformed: ConformedResponses) -> replay.ReplaySignature:
        return replay.of_responses(conformed)

    def block_signatures(self, blocks: Sequence[Session]) -> list[replay.ReplaySignature]:
        return replay.of_blocks(map(self.conform, blocks))

    def whitened_files(self, conformed: ConformedResponses) -> list[tuple[str, Array]]:
        responses = {name.casefold(): response for name, response in conformed.session.responses.items()}
        found = []
        for name, trace in conformed.traces.items():
            paths = np.array(responses[name.casefold()].files)
            for path in dict.fromkeys(paths.tolist()):
                found.append((path, replay.quantise(replay.whiten(trace[paths == path]))))
        return found

    def rates_hz(self, session: Session) -> set[float]:
        return {response.rate_hz for response in session.responses.values()}

    def at_rate(self, session: Session, rate_hz: float) -> Session:
        return replace(session, responses={name: replace(r, rate_hz=rate_hz) for name, r in session.responses.items()})

    def panels(self, conformed: ConformedResponses) -> list[Panel]:
        return panels.of_responses(conformed)

    def summary_charts(self, sessions: Sequence[ConformedResponses]) -> dict[str, Chart]:
        """The mean waveform of each stimulus's first channel."""
        means = {}
        for name in self.protocol.stimuli:
            means[name] = np.concatenate([session.traces[name] for session in sessions]).mean(0)[None, :1]
        pooled = replace(sessions[0], protocol=self.protocol, traces=means, interference=None)
        return {panel.title: panel.waveforms for panel in self.panels(pooled)}

    def narrow(self, conformed: ConformedResponses) -> ConformedResponses:
        return conformed.only(self.protocol.stimuli)

    def template_rows(self, narrower: EvokedProtocol) -> list[int]:
        return [self.protocol.stimuli.index(name) for name in narrower.stimuli]

    def parts(self) -> list[Self]:
        stimuli = self.protocol.stimuli
        return [type(self)(self.protocol.only(stimuli[:count])) for count in range(1, len(stimuli) + 1)]


def _shared_window(responses: Sequence[Response], rate_hz: float, start_ms: float, samples: int) -> tuple[float, int]:
    """The part of the commonest window that every response covers, as its start and its samples.

    If that is under half of it, the window stays, and the short response is then refused by name.
    """
    first = (max(r.start_ms for r in responses) - start_ms) * rate_hz / 1000
    end = (min(r.start_ms + r.duration_ms for r in responses) - start_ms) * rate_hz / 1000
    skipped = math.ceil(first) if first > _SLACK_SAMPLES else 0
    kept = (math.floor(end + 1e-6) if end < samples - _SLACK_SAMPLES else samples) - skipped
    if kept < samples / 2:
        return start_ms, samples
    return start_ms + 1000 * skipped / rate_hz, kept
