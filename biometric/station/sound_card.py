"""Plays the station's sounds through PortAudio."""

import re
import threading
import time
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from biometric.stimuli.vowels import RATE_HZ
from biometric.support.errors import BiometricError, require
from biometric.values.session import Array

_FADE_S, _LOOP_FADE_S = 0.5, 2.0
"""A loop is played while the level is still unknown, so its fade-in leaves time to press Stop."""
_BUFFER_S = 0.4
"""The pulses carry the timing, so latency does no harm, and a long buffer outlasts a busy computer."""
_CALLBACK_FRAMES = 2400
_STALLED_S = 3.0
_CARD_NUMBER = re.compile(r" \(hw:\d+,\d+\)$")
"""ALSA numbers the cards in the order in which it finds them."""
_PLUG_HINT = "check that it is plugged in, that it can play stereo at 48 kHz, and that no other program holds it."


class SoundCard:
    """An `Earphone`. Each sound gets a stream of its own, so nothing is left to play once that is closed."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._stream: Any = None
        self._playback: _Playback | None = None

    @cached_property
    def _sounddevice(self) -> Any:
        """Loaded at its first use, since a station for EEG needs no PortAudio."""
        return _load_sounddevice()

    def outputs(self) -> list[str]:
        with self._lock:
            return list(self._find_outputs())

    def play(self, output: str, sound: Array, gain_db: float, *, loop: bool = False) -> None:
        with self._lock:
            self.stop()
            self._playback = None
            playback = _Playback(output, _amplified(sound, gain_db), loop)
            # By number, since sounddevice would take a part of a name for a match.
            if (device := self._find_outputs().get(output)) is None:
                raise BiometricError(f"There is no output called {output}.", "plug it in, or choose another.")
            self._playback = playback
            try:
                self._start(device, playback)
            except self._sounddevice.PortAudioError as error:
                self.stop()
                raise BiometricError(f"Cannot play on {output}: {error.args[0]}.", _PLUG_HINT) from None

    def stop(self) -> None:
        # Before the lock, which another thread holds while it opens a device.
        if playback := self._playback:
            playback.cancel()
        with self._lock:
            if self._playback:
                self._playback.cancel()
            if self._stream is not None:
                # Unlike `stop`, `abort` discards what is in the buffer.
                self._stream.abort()
                self._stream.close()
                self._stream = None

    @property
    def is_playing(self) -> bool:
        playback = self._playback
        return playback is not None and playback.is_playing

    def check(self) -> None:
        if playback := self._playback:
            playback.check()

    def _start(self, device: int, playback: "_Playback") -> None:
        def callback(buffer: Array, _frames: int, _time: Any, status: Any) -> None:
            if not playback.fill(buffer, status.output_underflow):
                raise self._sounddevice.CallbackStop

        self._stream = self._sounddevice.OutputStream(
            device=device,
            samplerate=RATE_HZ,
            channels=2,
            dtype="float32",
            latency=_BUFFER_S,
            blocksize=_CALLBACK_FRAMES,
            callback=callback,
            finished_callback=playback.finish,
        )
        playback.begin(self._stream.latency)
        self._stream.start()

    def _find_outputs(self) -> dict[str, int]:
        """PortAudio's number for each name. Outputs that cannot be told apart are left out."""
        sounddevice = self._sounddevice
        try:
            if not self.is_playing:
                # PortAudio lists devices only when it starts, and an old number may be another card's by now.
                self.stop()
                if sounddevice._initialized:
                    sounddevice._terminate()
                sounddevice._initialize()
            systems = sounddevice.query_hostapis()
            devices = [device for device in sounddevice.query_devices() if device["max_output_channels"] >= 2]
        except sounddevice.PortAudioError as error:
            raise BiometricError(f"Cannot list the outputs: {error.args[0]}.", "check the sound settings.") from None
        names = [f"{_CARD_NUMBER.sub('', own['name'])} ({systems[own['hostapi']]['name']})" for own in devices]
        counts = Counter(names)
        return {name: device["index"] for name, device in zip(names, devices) if counts[name] == 1}


class _Playback:
    """One sound on its way out. PortAudio's thread calls `fill` and `finish`."""

    def __init__(self, output: str, sound: Array, loop: bool) -> None:
        self._output, self._sound, self._loop = output, sound, loop
        self._fade_frames = (_LOOP_FADE_S if loop else _FADE_S) * RATE_HZ
        self._position = 0
        self._last_frame = np.inf
        self._filled_at = time.monotonic()
        self._has_underflow = self._has_failed = self._is_over = False

    def begin(self, latency_s: float) -> None:
        """Silence follows the sound for as long as the buffer lasts, since ALSA discards the buffer at the end."""
        if not self._loop:
            self._last_frame = len(self._sound) + latency_s * RATE_HZ + 2 * _CALLBACK_FRAMES
        self._filled_at = time.monotonic()

    def fill(self, buffer: Array, has_underflow: bool) -> bool:
        """Writes the next (frames, 2) samples, and says whether more follow."""
        buffer.fill(0)
        if self._is_over:
            return False
        self._filled_at = time.monotonic()
        self._has_underflow |= has_underflow and self._position > 0
        frames = np.arange(self._position, self._position + len(buffer))
        if not self._loop:
            frames = frames[frames < len(self._sound)]
        samples = self._sound[frames % len(self._sound)]
        samples[:, 0] *= np.sin(np.pi / 2 * np.minimum(frames / self._fade_frames, 1)) ** 2
        buffer[: len(samples)] = samples
        self._position += len(buffer)
        return self._position < self._last_frame

    def finish(self) -> None:
        self._has_failed |= not self._is_over and self._position < self._last_frame
        self._is_over = True

    def cancel(self) -> None:
        self._is_over = True

    @property
    def is_playing(self) -> bool:
        if not self._is_over and time.monotonic() - self._filled_at > _STALLED_S:
            self._has_failed = self._is_over = True
        return not self._is_over

    def check(self) -> None:
        if not self.is_playing and self._has_failed:
            raise BiometricError(f"{self._output} stopped before the sound's end.", _PLUG_HINT)
        if self._has_underflow:
            raise BiometricError(
                f"{self._output} ran out of samples, so the sound had a gap.", "close other programs, and try again."
            )


def _amplified(sound: Array, gain_db: float) -> Array:
    """A copy with the gain on the left. Clipping would change the sound and its level, so it is refused instead."""
    sound = np.array(sound, float)
    if sound.ndim != 2 or sound.shape[1] != 2 or not len(sound) or not (abs(sound) <= 1).all():
        raise BiometricError("The sound is not stereo within full scale.", "use the same release as the server.")
    with np.errstate(over="ignore", invalid="ignore"):
        sound[:, 0] *= np.power(10.0, gain_db / 20)
    if not (abs(sound) <= 1).all():
        raise BiometricError(
            f"A gain of {gain_db:g} dB takes the sound past full scale.",
            "lower the gain, turn up the earphone's amplifier, and measure the level again.",
        )
    return sound.astype(np.float32)


def _load_sounddevice() -> Any:
    require("station", "sounddevice")
    try:
        import sounddevice
    except OSError:
        raise BiometricError(
            "The station plays sound through PortAudio, which is not installed.",
            "on Debian or Ubuntu, run: sudo apt install libportaudio2. On Fedora: sudo dnf install portaudio. "
            "On Windows and macOS it comes with sounddevice, so install that again with pip.",
        ) from None
    except Exception as error:  # The import starts PortAudio, and its error's class is lost with the module.
        raise BiometricError(f"PortAudio cannot start: {error}.", "check the sound settings.") from None
    return sounddevice
