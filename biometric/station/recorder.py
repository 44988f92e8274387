"""Plays one sound and records what the amplifier gives meanwhile."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from biometric.gallery.requirements import Requirements
from biometric.preprocessing.channel_names import find_channels
from biometric.station.acquisition import Acquisition, Capture, GapError
from biometric.station.blocks import PULSES
from biometric.station.playback import Playback
from biometric.stimuli.vowels import RATE_HZ
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Recording

POLL_S = 0.02
_LATENCY_S = 0.5
"""The longest that the sound card and the amplifier together may take to bring a pulse back."""
_OVERRUN_S = 5.0


class Interrupted(Exception):
    """The block was stopped before its end, and is not used."""


class Recorder:
    def __init__(self, playback: Playback, acquisition: Acquisition) -> None:
        self._playback, self._acquisition = playback, acquisition
        self._is_quiet = True
        """False while the pulses of a sound that was cut short may still be on their way."""

    def record(
        self, sound: Array, check: Callable[[], None], show: Callable[[float], None] = lambda seconds: None
    ) -> Recording:
        """`check` is called often, and raises to stop it. `show` is told how many seconds have been played."""
        duration_s = len(sound) / RATE_HZ
        if not self._is_quiet:
            with self._acquisition.capture() as capture:
                _wait_for(capture, _LATENCY_S, check)
        with self._acquisition.capture() as capture:
            self._is_quiet = False
            try:
                stops = self._playback.play(sound, check)
                latest_s = capture.seconds + duration_s + _OVERRUN_S
                while self._playback.is_playing:
                    # It is asked again, since a busy computer may have held this thread until after the sound's end.
                    if capture.seconds > latest_s and self._playback.is_playing:
                        raise BiometricError("The sound card does not finish its sound.", "check its cable.")
                    show(min(capture.seconds, duration_s))
                    _pause(capture, check)
                _pause(capture, check)
                if self._playback.stops != stops:
                    raise Interrupted
                self._check_sound()
            finally:
                self._playback.stop()
            show(duration_s)
            _wait_for(capture, max(capture.seconds, duration_s) + _LATENCY_S, check)
            self._is_quiet = True
            return self._acquisition.take(capture)

    def _check_sound(self) -> None:
        try:
            self._playback.check()
        except BiometricError as error:
            raise GapError(str(error), error.hint) from None


def _wait_for(capture: Capture, seconds: float, check: Callable[[], None]) -> None:
    while capture.seconds < seconds:
        _pause(capture, check)


def _pause(capture: Capture, check: Callable[[], None]) -> None:
    time.sleep(POLL_S)
    if capture.error:
        raise capture.error
    check()


@dataclass(frozen=True)
class Montage:
    """Which of the stream's channels are used. What is left empty comes from the gallery's set-up."""

    channels: tuple[str, ...] = ()
    reference: tuple[str, ...] = ()
    delay_ms: float | None = None
    pulses: str | None = None

    @property
    def given(self) -> Mapping[str, Any]:
        """As fields of `Averaging`, for a recording that `applied` gave."""
        fields = {"channels": self.channels, "reference": self.reference, "pulses": self.pulses and PULSES}
        delay = {} if self.delay_ms is None else {"delay_ms": self.delay_ms}
        return {name: value for name, value in fields.items() if value} | delay

    @property
    def query(self) -> Mapping[str, Any]:
        """The same as query parameters."""
        names = {"channels": "channel", "delay_ms": "delay"}
        return {names.get(name, name): value for name, value in self.given.items()}

    def applied(self, recording: Recording, requirements: Requirements) -> Recording:
        """The channels that are needed, and last the pulses, renamed. So an upload is no larger than it must be."""
        names, source = recording.channels, recording.source
        pulses = find_channels(names, [self.pulses], source) if self.pulses else []
        places = [place for place in range(len(names)) if place not in pulses]
        if not places:
            raise BiometricError(f"{source} has no channel besides the pulses.", "stream the electrodes too.")
        wanted = self
        if self.pulses:
            how = requirements.averaging(self.given)
            wanted = Montage(tuple(how.channels), tuple(how.reference))
        # A lone channel serves whatever it is called.
        if wanted.channels and len(places) > 1:
            places = find_channels(names, list(dict.fromkeys([*wanted.channels, *wanted.reference])), source)
        kept = recording.with_channels([*places, *pulses])
        return replace(kept, channels=(*kept.channels[:-1], PULSES)) if pulses else kept
