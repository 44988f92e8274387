"""What the station needs of a sound card and of an amplifier. A device that fails raises a `BiometricError`."""

from typing import Protocol

from biometric.values.session import Array


class Earphone(Protocol):
    def outputs(self) -> list[str]:
        """The stereo outputs, by names that stay the same between runs."""

    def play(self, output: str, sound: Array, gain_db: float, *, loop: bool = False) -> None:
        """Returns at once. `sound` is (frames, 2) floats within ±1, at 48 kHz.

        The gain and a fade-in apply to the left channel alone, since the right one carries the pulses.
        """

    def stop(self) -> None:
        """Silences it at once, from any thread. It may be called when nothing plays."""

    @property
    def is_playing(self) -> bool: ...

    def check(self) -> None:
        """Raises if the device failed, or ran out of samples, since the last `play`."""


class Amplifier(Protocol):
    def streams(self) -> list[str]: ...

    def open(self, name: str) -> None: ...

    def close(self) -> None:
        """It may be called when no stream is open."""

    @property
    def channels(self) -> tuple[str, ...]:
        """Of the open stream."""

    @property
    def rate_hz(self) -> float:
        """Of the open stream."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the open stream, such as a guessed unit. There are none while no stream is open."""

    def pull(self) -> Array:
        """(channels, new samples) in µV, without waiting long. Raises if the stream went away, or lost samples.

        A gap is a `SourceLostError` with the code `dropped`. Nothing may come for 2 s before it, since a loss takes
        that long to tell from a delay.
        """
