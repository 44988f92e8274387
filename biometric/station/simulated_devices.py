"""An earphone and an amplifier with a simulated listener between them, on a clock that can run fast."""

import threading
import time

import numpy as np

from biometric.simulation.listeners import RATE_HZ as AMPLIFIER_HZ
from biometric.simulation.listeners import Listener
from biometric.simulation.listening import Sound, pulse_channel, vowels_heard
from biometric.simulation.ongoing import Ongoing
from biometric.station.blocks import FULL_SCALE, PULSES
from biometric.stimuli.vowels import RATE_HZ
from biometric.values.session import Array

OUTPUT, STREAM = "Simulated earphone", "Simulated amplifier"
NOISE = 0.4
"""As a share of a listener's usual noise, so that an enrolment does not take a whole session's blocks."""
_SAMPLES_PER_FRAME = AMPLIFIER_HZ * (1 + 80e-6) / RATE_HZ
"""The amplifier's clock is 80 ppm fast."""
_HUM_UV, _HUM_HZ = (150.0, 0.0, 60.0), 50.0
"""The amplitudes of a loose electrode's first three harmonics."""
_LONGEST_CHUNK_S = 1.0


class SimulatedDevices:
    """Both an `Earphone` and an `Amplifier`. Its time is the count of samples, which passes only as they are pulled."""

    channels = ("Cz", PULSES)
    rate_hz = AMPLIFIER_HZ
    warnings = ()

    def __init__(self, listener: Listener, speed: float) -> None:
        self._speed = speed
        self._lock = threading.Lock()
        self._now, self._pulled_at = 0, time.monotonic()
        self._sound: Sound | None = None
        self._start = self._end = 0
        self._is_looping = False
        self.seat(listener, day=1)

    def seat(self, listener: Listener, day: int, is_loose: bool = False, recorded: Array | None = None) -> None:
        """With `recorded`, the amplifier gives what the listener once gave for that sound, whatever is played now."""
        eeg = Ongoing(listener, day, self.rate_hz, [], NOISE)
        with self._lock:
            self._eeg, self._f0_hz, self._is_loose, self._recorded = eeg, listener.f0_hz, is_loose, recorded

    def outputs(self) -> list[str]:
        return [OUTPUT]

    def play(self, output: str, sound: Array, gain_db: float, *, loop: bool = False) -> None:
        if loop:
            self._is_looping = True
            return
        heard = Sound.of(FULL_SCALE * (sound if self._recorded is None else self._recorded))
        vowels = vowels_heard(heard, self._f0_hz)
        with self._lock:
            self._sound, self._start = heard, self._now
            self._end = self._now + round(len(sound) * _SAMPLES_PER_FRAME)
            self._eeg.hear([(self._now + frame * _SAMPLES_PER_FRAME, name) for frame, name in vowels])

    def stop(self) -> None:
        with self._lock:
            self._sound, self._is_looping, self._end = None, False, min(self._end, self._now)
            self._eeg.hear([])

    @property
    def is_playing(self) -> bool:
        return self._is_looping or self._now < self._end

    def check(self) -> None:
        """It never fails."""

    def streams(self) -> list[str]:
        return [STREAM]

    def open(self, name: str) -> None:
        self._pulled_at = time.monotonic()

    def close(self) -> None:
        """There is nothing to release."""

    def pull(self) -> Array:
        """The clock runs fast only during a sound and just after it, so that the live trace can be followed."""
        with self._lock:
            before, self._pulled_at = self._pulled_at, time.monotonic()
            speed = self._speed if self._now < self._end + self.rate_hz else 1
            seconds = min(speed * (self._pulled_at - before), _LONGEST_CHUNK_S * max(1, speed / 10))
            start, stop = self._now, self._now + max(1, round(seconds * self.rate_hz))
            eeg, pulses = self._eeg.read(start, stop), np.zeros(stop - start)
            if self._sound:
                pulses = pulse_channel(self._sound, start - self._start, stop - self._start, _SAMPLES_PER_FRAME)
            if self._is_loose:
                phase = 2 * np.pi * _HUM_HZ * np.arange(start, stop) / self.rate_hz
                eeg = eeg + sum(size * np.sin(number * phase) for number, size in enumerate(_HUM_UV, 1))
            self._now = stop
            return np.stack([eeg, pulses])
