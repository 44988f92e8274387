"""Picks the records and channels that the user asked for."""

from collections.abc import Sequence
from dataclasses import replace

from biometric.errors import BiometricError
from biometric.preprocessing.channel_names import find_channels
from biometric.readers.contents import FileRecord, ReadOptions
from biometric.session import Recording, Response


def select(records: Sequence[FileRecord], options: ReadOptions, source: str) -> list[Response | Recording]:
    """Records of one file may be different stimuli, levels or ears, so none is chosen silently."""
    numbers = options.records or (1,)
    if (len(records) > 1 and not options.records) or not all(1 <= number <= len(records) for number in numbers):
        raise BiometricError(
            f"{source} has {len(records)} record(s).",
            "choose with --record N, or several as sub-averages; `biometric inspect` lists them.",
        )
    return [_channels(records[number - 1].signal, options) for number in numbers]


def _channels(signal: Response | Recording, options: ReadOptions) -> Response | Recording:
    if options.channels:
        signal = signal.with_channels(find_channels(signal.channels, options.channels, signal.source))
    if options.as_repeats and isinstance(signal, Response):
        shape = (-1, 1, signal.samples)
        spectral = None if signal.spectral is None else signal.spectral.reshape(shape)
        return replace(signal, data=signal.data.reshape(shape), channels=("1",), spectral=spectral)
    return signal
