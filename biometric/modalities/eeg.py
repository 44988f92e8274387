"""Continuous or epoched EEG, cut into windows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from biometric.features import replay
from biometric.features.replay_sketches import PeakCodes
from biometric.modalities.interface import MOST_SESSIONS_TO_INFER_FROM, Modality, commonest
from biometric.preprocessing.blockwise import read_span
from biometric.preprocessing.channel_names import channel_order, match_channels
from biometric.preprocessing.channels import is_average_referenced
from biometric.preprocessing.eeg import LIMITS, conform_eeg, is_clean
from biometric.preprocessing.windows import sliding_windows
from biometric.quality import eeg, panels
from biometric.quality.gate import Gate, Quality
from biometric.quality.panels import Chart, Panel
from biometric.values.conformed import ConformedEeg
from biometric.values.protocol import EegProtocol
from biometric.values.session import Array, Recording, Session

_RATE_HZ = 128.0
_LONGEST_ATTEMPT_S = 300
_FEWEST_WINDOWS = 4
_SHORTEST_WINDOW_S, _LONGEST_WINDOW_S = 0.5, 5.0


class Eeg(Modality[EegProtocol, ConformedEeg]):
    default_matcher = "eeg-spectral"
    example = "window"
    time_locked = False
    sketcher = PeakCodes()
    undated_caution = "The sessions have no `date`, so they may be from the same day. Same-day figures flatter EEG."

    @classmethod
    def infer(cls, sessions: Sequence[Session]) -> Self:
        """The channels that all runs have, and windows of 5 s unless the trials are shorter."""
        runs = [run for session in sessions for run in session.recordings]
        first = runs[0].channels
        places = zip(*(match_channels(channels, first) for channels in {run.channels for run in runs}))
        channels = tuple(name for name, own in zip(first, places) if None not in own) or first
        unbroken_s = np.median([max(map(len, run.segments)) / run.rate_hz for run in runs])
        window_s = float(np.clip(np.floor(2 * unbroken_s) / 2, _SHORTEST_WINDOW_S, _LONGEST_WINDOW_S))
        average_reference = commonest(
            is_average_referenced(read_span(run.with_channels(channel_order(run.channels, channels, run.source))))
            for run in runs[:MOST_SESSIONS_TO_INFER_FROM]
        )
        return cls(EegProtocol(channels, _RATE_HZ, round(window_s * _RATE_HZ), average_reference))

    def conform(self, session: Session) -> ConformedEeg:
        return conform_eeg(session, self.protocol)

    def assess(self, conformed: ConformedEeg, gate: Gate) -> Quality:
        return eeg.assess(conformed, gate)

    def condition(self, examples: int, noise_ratio: Callable[[], float | None]) -> int:
        """The windows, rounded down to a power of two."""
        return 1 << (examples.bit_length() - 1)

    def is_short(self, condition: int) -> bool:
        return condition < _FEWEST_WINDOWS

    def in_condition(self, session: ConformedEeg, condition: int) -> ConformedEeg:
        return session.take(slice(condition))

    def blocks(self, session: ConformedEeg, minutes: float, seed: int) -> list[tuple[Session, float]]:
        """A window of the recording each."""
        blocks = []
        for run in session.recorded:
            length = math.ceil(self.protocol.window_s * run.rate_hz)
            for span in (span for segment in run.segments for span in sliding_windows(segment, length, length)):
                part = Recording.of(run.read(span.start, span.stop), run.rate_hz, run.channels, run.source)
                blocks.append((Session(source=run.source, recordings=(part,)), self.protocol.window_s / 60))
        return blocks

    def join(self, blocks: Sequence[ConformedEeg], pooled: Session) -> ConformedEeg:
        """As conforming the pooled session, without filtering every block again."""
        every = np.concatenate([block.windows for block in blocks])
        clean = is_clean(every)
        return ConformedEeg(
            self.protocol,
            every[clean] if clean.any() else every,
            pooled,
            tuple(run for block in blocks for run in block.recorded),
            tuple(run for block in blocks for run in block.filtered),
            sum(block.dropped for block in blocks),
            tuple({note for block in blocks for note in block.notes}),
        )

    def is_long(self, probe: ConformedEeg) -> bool:
        return (probe.examples + probe.dropped) * self.protocol.window_s >= _LONGEST_ATTEMPT_S

    def losses(self, conformed: ConformedEeg) -> dict[str, Any]:
        return {"dropped": conformed.dropped, "none_clean": not is_clean(conformed.windows).any()}

    def dataset_notes(self, losses: Sequence[dict[str, Any]]) -> list[str]:
        fault = f"went over {LIMITS.amplitude_uv:g} µV or had a dead channel"
        notes = []
        if dropped := sum(own["dropped"] for own in losses if not own.get("none_clean")):
            notes.append(f"{dropped} windows of EEG {fault}, and were dropped.")
        if whole := [own["dropped"] for own in losses if own.get("none_clean")]:
            notes.append(
                f"In {len(whole)} session(s) every window {fault}. Those {sum(whole)} windows were kept, "
                "and are scored with their artefacts unless the gate refuses the session."
            )
        return notes

    def replay_signature(self, conformed: ConformedEeg) -> replay.ReplaySignature:
        return replay.of_runs(conformed.filtered)

    def whitened_files(self, conformed: ConformedEeg) -> list[tuple[str, Array]]:
        return [(r.source, replay.whiten_run(run)[None]) for r, run in zip(conformed.recorded, conformed.filtered)]

    def rates_hz(self, session: Session) -> set[float]:
        return {run.rate_hz for run in session.recordings}

    def at_rate(self, session: Session, rate_hz: float) -> Session:
        return replace(session, recordings=tuple(replace(run, rate_hz=rate_hz) for run in session.recordings))

    def panels(self, conformed: ConformedEeg) -> list[Panel]:
        return [panels.of_eeg(conformed)]

    def summary_charts(self, sessions: Sequence[ConformedEeg]) -> dict[str, Chart]:
        """The amplitude spectrum, averaged over windows and channels."""
        panel = panels.of_eeg(replace(sessions[0], windows=np.concatenate([session.windows for session in sessions])))
        return {panel.title: replace(panel.spectra, lines=panel.spectra.lines.mean(0, keepdims=True))}
