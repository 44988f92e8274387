"""Where a visit's blocks come from: sounds with a stream, a stream of EEG alone, or a folder of exports."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path

from biometric.gallery.requirements import Requirements
from biometric.live.folder import ExportFolder
from biometric.live.source import Block
from biometric.preprocessing.pulses import with_pulses
from biometric.readers.contents import ReadOptions
from biometric.readers.raw import average_runs
from biometric.station.acquisition import Acquisition, Capture
from biometric.station.blocks import PULSES, export_upload, recording_upload
from biometric.station.client import Upload
from biometric.station.recorder import POLL_S, Interrupted, Montage, Recorder
from biometric.station.visit import Source, Visit
from biometric.station.wiring import electrode_findings
from biometric.stimuli.vowels import RATE_HZ
from biometric.support.errors import BiometricError
from biometric.support.hints import keeping_spelling
from biometric.values.session import Recording

MOST_SOUND_S = 30 * 60.0
"""Enough for a whole enrolment with its silences. A block that is played again counts again."""
_EEG_BLOCK_S = 5.0
_EXPORT_WAIT_S = 600.0
_CLOSING_S = 2.0


class Sounds(Source):
    has_challenge = True

    def __init__(self, recorder: Recorder, montage: Montage, requirements: Requirements) -> None:
        self._recorder, self._montage, self._requirements = recorder, montage, requirements

    def next_block(self, visit: Visit) -> Upload:
        sound, before_s = visit.fetch_sound(), visit.seconds
        if before_s + len(sound) / RATE_HZ > MOST_SOUND_S:
            visit.end_at_limit(f"This visit has reached its limit of {MOST_SOUND_S / 60:g} minutes of sound.")

        def show(played_s: float) -> None:
            visit.seconds = before_s + played_s

        recording = self._montage.applied(self._recorder.record(sound, visit.check, show), self._requirements)
        self._show(recording, visit)
        return recording_upload(recording, self._montage.query)

    def _show(self, recording: Recording, visit: Visit) -> None:
        """This average is only for the page. The server makes its own, and says what is wrong with a block."""
        electrodes = with_pulses(recording, PULSES)
        visit.faults = [f"{found.text} {found.advice}" for found in electrode_findings(electrodes) if not found.ok]
        try:
            how = self._requirements.averaging(self._montage.given)
            session, counts = average_runs([recording], how, may_rename=not self._montage.channels)
        except BiometricError:
            visit.sweeps += len(electrodes.events)
            return
        visit.sweeps += sum(count.found for count in counts)
        visit.kept += sum(count.kept for count in counts)
        visit.show(session)


class Eeg(Source):
    """One block follows another with no gap, unless the visit is paused."""

    def __init__(self, acquisition: Acquisition, montage: Montage, requirements: Requirements) -> None:
        self._acquisition, self._montage, self._requirements = acquisition, montage, requirements
        self._open = ExitStack()
        self._capture: Capture | None = None

    def next_block(self, visit: Visit) -> Upload:
        capture = self._capture = self._capture or self._open.enter_context(self._acquisition.capture())
        before_s = visit.seconds
        try:
            visit.check()
            while capture.seconds < _EEG_BLOCK_S and not capture.error:
                visit.seconds = before_s + capture.seconds
                time.sleep(POLL_S)
                visit.check()
            whole = self._acquisition.take(capture)
        except (Interrupted, BiometricError):
            self.close()
            raise
        recording = self._montage.applied(whole, self._requirements)
        visit.seconds = before_s + recording.samples / recording.rate_hz
        return recording_upload(recording, self._montage.query)

    def close(self) -> None:
        self._open.close()
        self._capture = None


class Exports(Source):
    """Only files that come after the visit's start are used."""

    def __init__(
        self, folder: Path, options: ReadOptions, requirements: Requirements, warn: Callable[[str], None]
    ) -> None:
        self._folder = ExportFolder(folder, options, requirements.modality, _EXPORT_WAIT_S, warn)
        self._blocks = iter(self._folder)
        self._coming: Future[Block] | None = None
        self._started = time.monotonic()

    def next_block(self, visit: Visit) -> Upload:
        if self._coming is None:
            self._coming = Future()
            fetch = keeping_spelling(self._fetch)
            threading.Thread(target=fetch, args=[self._coming], name="exports", daemon=True).start()
        while not wait([self._coming], POLL_S).done:
            visit.seconds = time.monotonic() - self._started
            visit.check()
        session, self._coming = self._coming.result().session, None
        with suppress(BiometricError):
            visit.show(session)
        return export_upload(session)

    def close(self) -> None:
        self._folder.interrupt()
        if self._coming:
            wait([self._coming], _CLOSING_S)

    def _fetch(self, coming: Future[Block]) -> None:
        """In a thread of its own, so that a slow drive does not hold up Cancel, and no export is lost in a pause."""
        try:
            coming.set_result(next(self._blocks))
        except Exception as error:
            coming.set_exception(error)
