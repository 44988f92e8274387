"""What `verify`, `enroll` and `quality` record with `--live`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from biometric.commands.execution import Answer, printable
from biometric.commands.options import Access, AveragingOptions, Deciding, LiveOptions, Reading
from biometric.commands.tokens import open_served
from biometric.decision.enrolment_length import ENROLMENT_REPEATABILITY
from biometric.decision.results import Enrolment, Verification
from biometric.gallery.requirements import Requirements
from biometric.gallery.storage.private_folders import new_private_folder
from biometric.live.collecting import Collector
from biometric.live.display import Display
from biometric.live.folder import ExportFolder
from biometric.live.lsl import Inlet
from biometric.live.saving import save_privately
from biometric.live.source import Source
from biometric.live.stream import split_at_gaps
from biometric.live.sweeps import StreamAverager, Triggers
from biometric.live.verifying import decide
from biometric.live.windows import eeg_blocks
from biometric.preprocessing.averaging import Averaging
from biometric.preprocessing.pooling import BlockPool
from biometric.readers.raw import names_triggers
from biometric.support.errors import BiometricError
from biometric.values.session import Session

_EXPORT_WAIT_S, _STREAM_WAIT_S = 600.0, 10.0
_SWEEP_BLOCK_S, _EEG_BLOCK_S = 15.0, 5.0
_CHECK_REPEATABILITY = 0.5
"""`quality` makes no template, so it stops sooner. At the gate's own limit, a session might pass by luck."""


class LiveRun:
    """One command's source, its display and its `--save`."""

    def __init__(self, live: LiveOptions, averaging: AveragingOptions, reading: Reading) -> None:
        self._live, self._options = live, reading.options()
        self._name = str(live.live)
        self._is_stream = self._name.startswith("lsl:")
        self._display = Display(printable)
        self._inlets: list[Inlet] = []
        """Destroying one takes half a second, so that waits until the answer is shown."""
        self._given = averaging.given()
        if not self._is_stream and (self._given or live.markers or live.block):
            raise BiometricError("A folder's exports are averaged already.", "leave out the options for lsl:NAME.")
        if averaging.pulses and live.markers:
            raise BiometricError("--pulses and --markers both give the triggers.", "choose one.")
        if live.save:
            if not self._is_stream and live.save.resolve().is_relative_to(Path(self._name).resolve()):
                raise BiometricError("--save is inside the folder that is watched.", "save somewhere else.")
            # Before the recording starts, so that a bad path costs nobody's time.
            new_private_folder(live.save)

    def verify(self, subject: str, access: Access, deciding: Deciding) -> Verification:
        recorded = BlockPool()
        with access.open() as gallery:
            requirements = gallery._requirements()
            with self._source(requirements) as source, gallery.attempt(subject, **asdict(deciding)) as attempt:
                try:
                    return decide(attempt, source, recorded, self._display)
                finally:
                    self._save(recorded.session)

    def enroll(self, subject: str, access: Access, **options: Any) -> Enrolment:
        """`options` are those of `Gallery.enroll`."""
        with open_served(access) as gallery:
            enrol = gallery.begin_enrolment(subject, **options)
            requirements = gallery._requirements()
            stimuli = requirements.stimuli or self._named_stimuli(requirements)
            if not stimuli and not self._is_stream and requirements.modality is None:
                self._display.warn(
                    "The gallery does not know its stimuli yet, so this goes on until no export has come for "
                    f"{self._wait_s:g} s. To stop as soon as the session is good enough, name them with --stimulus."
                )
            collector = Collector(
                requirements.modality, requirements.spec, requirements.gate, stimuli or None, ENROLMENT_REPEATABILITY
            )
            return enrol(self._collect(collector, requirements))

    def record(self, requirements: Requirements) -> Session:
        """Ctrl-C keeps what has come so far."""
        collector = Collector(
            requirements.modality,
            requirements.spec,
            requirements.gate,
            self._named_stimuli(requirements),
            _CHECK_REPEATABILITY,
        )
        try:
            return self._collect(collector, requirements)
        except KeyboardInterrupt:
            if (so_far := collector.session(self._name)) is None:
                raise
            return so_far

    @property
    def _wait_s(self) -> float:
        return self._live.wait or (_STREAM_WAIT_S if self._is_stream else _EXPORT_WAIT_S)

    def _averaging(self, requirements: Requirements) -> Averaging | None:
        """With the gallery's set-up for what was not typed. None for a folder, and for continuous EEG."""
        if not self._is_stream:
            return None
        if requirements.modality and not requirements.is_evoked and names_triggers(self._given):
            raise BiometricError("This gallery holds continuous EEG.", "leave out --event and --pulses.")
        given = self._given | ({"channels": self._options.channels} if self._options.channels else {})
        if self._live.markers:
            given["pulses"] = None
        if (how := requirements.averaging(given, self._options.stimuli)).events:
            return how
        if requirements.modality and requirements.is_evoked:
            hint = "give --pulses CHANNEL or --event NAME=CODE."
            raise BiometricError("This gallery holds averaged responses.", hint)
        if self._given or self._live.markers:
            raise BiometricError("The options for averaging need triggers.", "add --event or --pulses.")
        return None

    def _block_s(self, requirements: Requirements) -> float:
        if self._averaging(requirements):
            return self._live.block or _SWEEP_BLOCK_S
        return max(self._live.block or 0, _EEG_BLOCK_S)

    def _named_stimuli(self, requirements: Requirements) -> tuple[str, ...]:
        return tuple(how.events) if (how := self._averaging(requirements)) else self._options.stimuli

    def _collect(self, collector: Collector, requirements: Requirements) -> Session:
        with self._source(requirements) as source:
            try:
                collector.collect(source, self._display, self._block_s(requirements) if self._is_stream else None)
            finally:
                self._save(collector.pool.session)
        if (session := collector.session(self._name)) is None:
            raise BiometricError(f"Nothing usable came from {self._name}.", "check the source.")
        return session

    @contextmanager
    def _source(self, requirements: Requirements) -> Iterator[Source]:
        live, options, display, modality = self._live, self._options, self._display, requirements.modality
        if not self._is_stream:
            folder = ExportFolder(Path(self._name), options, modality, self._wait_s, display.warn)
            stimuli = ", ".join(options.stimuli or requirements.stimuli)
            display.say(f"Waiting for exports in {self._name}." + (f" Stimuli: {stimuli}." if stimuli else ""))
            yield folder
            return
        how = self._averaging(requirements)
        with closing(
            Inlet(self._name.removeprefix("lsl:"), live.markers, options, self._wait_s, display.warn)
        ) as inlet:
            self._inlets.append(inlet)
            layout = inlet.layout
            display.say(f"Following {layout.source}: {len(layout.channels)} channel(s) at {layout.rate_hz:g} Hz.")
            chunks = split_at_gaps(inlet, layout, display.warn)
            if how:
                triggers = Triggers(how.pulses, bool(live.markers), how.event_mask)
                yield StreamAverager(chunks, layout, how, triggers, self._block_s(requirements))
            else:
                yield eeg_blocks(chunks, layout, options.channels, self._block_s(requirements))

    def _save(self, session: Session | None) -> None:
        if self._live.save and session:
            save_privately(session, self._live.save)
            self._display.say(f"Saved to {self._live.save}, unencrypted.")

    def with_warnings(self, answer: Answer) -> Answer:
        shown = self._display.warnings
        data = answer.data | {"warnings": list(dict.fromkeys([*shown, *answer.data.get("warnings", ())]))}
        return replace(answer, data=data, json_only=[*answer.json_only, *shown], then=self._inlets.clear)
