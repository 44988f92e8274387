"""The booth's earphone and amplifier: what is chosen, what is still missing, and the wiring check."""

import threading
from collections.abc import Callable
from dataclasses import asdict, replace

from biometric.gallery.requirements import Requirements
from biometric.station.acquisition import Acquisition
from biometric.station.charts import trace_chart
from biometric.station.client import Json
from biometric.station.devices import Amplifier, Earphone
from biometric.station.playback import Playback
from biometric.station.recorder import POLL_S, Interrupted, Montage, Recorder
from biometric.station.sources import Eeg, Sounds
from biometric.station.visit import Source, cause
from biometric.station.wiring import CHECK_S, Finding, electrode_findings, pulse_finding
from biometric.stimuli.challenge import Challenge
from biometric.support.errors import BiometricError, check_choice
from biometric.support.hints import keeping_spelling
from biometric.values.protocol import EvokedProtocol


class Equipment:
    def __init__(self, earphone: Earphone, amplifier: Amplifier, stream: str | None, montage: Montage) -> None:
        self.playback, self.acquisition = Playback(earphone), Acquisition(amplifier, stream)
        self._recorder = Recorder(self.playback, self.acquisition)
        self._montage = montage
        self._requirements = Requirements()
        self._problem: str | None = None
        self._findings: list[Finding] = []
        self._checking: threading.Thread | None = None
        self._check_stopped = threading.Event()

    @property
    def needs_sound(self) -> bool:
        """An empty gallery is for responses if it names its stimuli or their F0, or if the stream has pulses."""
        requirements = self._requirements
        has_pulses = bool(self._montage.pulses) or "pulses" in map(str.casefold, self.acquisition.channels)
        return requirements.is_evoked or (
            requirements.protocol is None and (bool(requirements.spec.f0_hz) or has_pulses)
        )

    @property
    def pulses(self) -> str | None:
        """The channel that was chosen, or else the gallery's, or else one that is named for them."""
        protocol, channels = self._requirements.protocol, self.acquisition.channels
        set_up = protocol.set_up if isinstance(protocol, EvokedProtocol) else None
        named = [name for name in channels if name.casefold() == "pulses"]
        candidates = [self._montage.pulses, set_up.pulses if set_up else None, *named]
        return next((name for name in candidates if name in channels), None) if self.needs_sound else None

    def refresh(self, requirements: Requirements) -> None:
        """Looks for devices, which may take a second."""
        self._requirements = requirements
        try:
            self.acquisition.look_for_streams()
            if self.needs_sound:
                self.playback.use_vowels(requirements.vowels())
                self.playback.look_for_outputs()
            self._problem = None
        except Exception as error:
            self._problem = cause(error)

    def pull(self) -> None:
        try:
            self.acquisition.pull()
        except BiometricError:
            self.playback.stop()
            self.acquisition.close()

    def choose(self, output: str | None, stream: str | None, pulses: str | None) -> None:
        self.stop()
        self._findings = []
        if output is not None:
            check_choice("output", output, self.playback.outputs)
            self.playback.output = output
        if stream is not None:
            check_choice("stream", stream, self.acquisition.streams)
            self.acquisition.open(stream)
        if pulses is not None:
            check_choice("channel", pulses, self.acquisition.channels)
            self._montage = replace(self._montage, pulses=pulses)

    def stop(self) -> None:
        self._check_stopped.set()
        self.playback.stop()

    def missing(self, with_level: bool = True) -> str | None:
        """The first thing that the technician must still do."""
        acquisition = self.acquisition
        if self._problem:
            return self._problem
        if self.needs_sound and self.playback.output not in self.playback.outputs:
            return "Choose the earphone's output."
        if not acquisition.channels:
            waiting = acquisition.stream and f"Waiting for the stream {acquisition.stream}. Start its program."
            return cause(acquisition.error) if acquisition.error else waiting or "Choose the amplifier's stream."
        if self.needs_sound and self.pulses is None:
            return "Choose the channel with the pulses."
        if self.needs_sound and with_level and self.playback.level.dba is None:
            return "Set the level for this output."
        return None

    def settle(self) -> None:
        """Ends the steady sound and the wiring check, before something else is played."""
        self.stop()
        if self._checking:
            self._checking.join()

    def source(self) -> Source:
        self.settle()
        self._findings = []
        montage = replace(self._montage, pulses=self.pulses)
        if self.needs_sound:
            return Sounds(self._recorder, montage, self._requirements)
        return Eeg(self.acquisition, Montage(montage.channels), self._requirements)

    def check_wiring(self) -> None:
        if missing := self.missing(with_level=False):
            raise BiometricError(missing)
        self.settle()
        self._findings, self._check_stopped = [], threading.Event()
        self._checking = threading.Thread(target=keeping_spelling(self._run_check), daemon=True)
        self._checking.start()

    def state(self) -> Json:
        playback, acquisition, pulses = self.playback, self.acquisition, self.pulses
        channels, latest = acquisition.channels, acquisition.latest
        electrodes = [place for place, name in enumerate(channels[: len(latest)]) if name != pulses]
        is_checking = bool(self._checking and self._checking.is_alive())
        return {
            "needs_sound": self.needs_sound,
            "outputs": playback.outputs,
            "output": playback.output,
            "streams": acquisition.streams,
            "stream": acquisition.stream,
            "stream_warnings": acquisition.warnings,
            "channels": channels,
            "pulses": pulses,
            "level": {"gain_db": playback.level.gain_db, "dba": playback.level.dba, "is_playing": playback.is_playing},
            "wiring": {"is_running": is_checking, "findings": [asdict(found) for found in self._findings]},
            "trace": trace_chart(latest[electrodes], acquisition.rate_hz),
        }

    def _run_check(self) -> None:
        def check() -> None:
            if self._check_stopped.is_set():
                raise Interrupted

        try:
            self._findings = self._with_pulses(check) if self.needs_sound else self._without_sound(check)
        except Interrupted:
            self._findings = []
        except Exception as error:
            self._findings = [Finding(False, "The check failed.", cause(error))]

    def _with_pulses(self, check: Callable[[], None]) -> list[Finding]:
        """The earphone's channel stays silent, so the check needs no level."""
        montage = replace(self._montage, pulses=self.pulses)
        challenge = Challenge.draw(self._requirements.vowels(), CHECK_S)
        recording = self._recorder.record(challenge.sound() * [0, 1], check)
        used = montage.applied(recording, self._requirements)
        electrodes = used.with_channels(range(len(used.channels) - 1))
        return [pulse_finding(recording, str(montage.pulses), len(challenge.onsets)), *electrode_findings(electrodes)]

    def _without_sound(self, check: Callable[[], None]) -> list[Finding]:
        with self.acquisition.capture() as capture:
            while capture.seconds < CHECK_S:
                self._check_stopped.wait(POLL_S)
                check()
                if capture.error:
                    raise capture.error
            recording = self.acquisition.take(capture)
        return electrode_findings(Montage(self._montage.channels).applied(recording, self._requirements))
