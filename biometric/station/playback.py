"""The only code that starts a sound. It holds the rules on level, so that no caller can leave one out."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from biometric.station.blocks import FULL_SCALE
from biometric.station.devices import Earphone
from biometric.stimuli.vowels import levels_dba
from biometric.support.errors import BiometricError
from biometric.values.session import Array

HIGHEST_DBA = 85.0
LOWEST_DBA = 40.0
"""A lower reading is a slip of the finger, or the room's own noise."""
FIRST_GAIN_DB, LOWEST_GAIN_DB = -30.0, -90.0
LONGEST_STEADY_S = 60.0
_ROUNDING = 1.001


@dataclass(frozen=True)
class Level:
    gain_db: float = FIRST_GAIN_DB
    dba: float | None = None
    was_played: bool = False
    """A reading counts only for a gain at which the steady sound was played."""


class Playback:
    """Levels are kept for each output, and only in memory: the computer's volume may change between runs."""

    def __init__(self, earphone: Earphone) -> None:
        self._earphone = earphone
        self._lock = threading.RLock()
        self._levels: dict[str, Level] = {}
        self._vowels: dict[str, Array] = {}
        self._steady_until = math.inf
        self.output: str | None = None
        self.outputs: list[str] = []
        self.stops = 0
        """How often it was stopped. A sound during which this changed was not played to its end."""

    @property
    def level(self) -> Level:
        return self._levels.get(self.output or "", Level())

    @property
    def is_playing(self) -> bool:
        return self._earphone.is_playing

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() > self._steady_until

    def look_for_outputs(self) -> None:
        with self._lock:
            if not self.is_playing:
                self.outputs = self._earphone.outputs()
                # What comes back after being unplugged may be at another volume.
                self._levels = {name: level for name, level in self._levels.items() if name in self.outputs}

    def use_vowels(self, waves: Mapping[str, Array]) -> None:
        """16-bit waves. Levels that were measured with other sounds are forgotten."""
        vowels = {name: samples / FULL_SCALE for name, samples in waves.items()}
        known = self._vowels
        if vowels.keys() != known.keys() or not all(np.array_equal(vowels[name], known[name]) for name in vowels):
            self.stop()
            self._vowels, self._levels = vowels, {}

    def play_steady(self, gain_db: float) -> None:
        """The vowel with the highest A-weighted level, repeated with no gaps and no pulses."""
        if not LOWEST_GAIN_DB <= gain_db <= 0:
            raise BiometricError(f"The gain cannot be {gain_db:g} dB.", f"give {LOWEST_GAIN_DB:g} to 0 dB.")
        output, level = self._chosen_output(), self.level
        if level.dba is not None and (expected := level.dba + gain_db - level.gain_db) > HIGHEST_DBA + 1e-6:
            raise BiometricError(
                f"That gain would give about {expected:.0f} dBA, and the limit is {HIGHEST_DBA:g}.",
                f"give at most {level.gain_db + HIGHEST_DBA - level.dba:g} dB.",
            )
        levels = levels_dba(self._vowels)
        loudest = self._vowels[max(levels, key=levels.__getitem__)]
        with self._lock:
            self.stop()
            self._levels[output] = Level(gain_db)
            self._earphone.play(output, np.stack([loudest, np.zeros_like(loudest)], 1), gain_db, loop=True)
            self._levels[output] = Level(gain_db, was_played=True)
            self._steady_until = time.monotonic() + LONGEST_STEADY_S

    def set_level(self, dba: float) -> None:
        output, level = self._chosen_output(), self.level
        if not level.was_played:
            raise BiometricError("The steady sound has not been played.", "play it, and then read the meter.")
        self.stop()
        self._earphone.check()
        # A reading that is refused also withdraws the one before, and is not mended by typing another.
        self._levels[output] = Level(level.gain_db)
        if dba > HIGHEST_DBA:
            raise BiometricError(
                f"{dba:g} dBA is over the limit of {HIGHEST_DBA:g}.",
                f"lower the gain by at least {dba - HIGHEST_DBA:g} dB, play the steady sound, and measure again.",
            )
        if not dba >= LOWEST_DBA:
            raise BiometricError(
                f"{dba:g} dBA is too low to be the earphone's sound.",
                "check that the earphone is on the left channel, play the steady sound, and measure again.",
            )
        self._levels[output] = Level(level.gain_db, dba)

    def play(self, sound: Array, check: Callable[[], None]) -> int:
        """Gives `stops` as the sound starts. `check` raises if it must not start, and no stop can come in between."""
        with self._lock:
            output, level, left = self._chosen_output(), self.level, sound[:, 0]
            if left.any() and level.dba is None:
                raise BiometricError("No level is set for this output.", "set it with the meter.")
            if self._is_louder_than_vowels(left):
                hint = "tell the gallery's operator."
                raise BiometricError("The server's sound is louder than the one that was measured.", hint)
            self.stop()
            check()
            self._earphone.play(output, sound, level.gain_db)
            return self.stops

    def check(self) -> None:
        self._earphone.check()

    def stop(self) -> None:
        """The second stop is for a sound that another thread was just starting."""
        self.stops += 1
        self._earphone.stop()
        with self._lock:
            self.stops += 1
            self._earphone.stop()
            self._steady_until = math.inf

    def _chosen_output(self) -> str:
        if self.output is None or self.output not in self.outputs:
            raise BiometricError("No output is chosen for the earphone.", "choose one under Equipment.")
        return self.output

    def _is_louder_than_vowels(self, left: Array) -> bool:
        peak = max(abs(samples).max() for samples in self._vowels.values())
        rms = max(samples.std() for samples in self._vowels.values())
        return bool(abs(left).max() > _ROUNDING * peak or left.std() > _ROUNDING * rms)
