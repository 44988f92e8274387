"""What the gate measures in recordings of EEG."""

from collections.abc import Iterator

import numpy as np

from biometric.features.spectra import centred
from biometric.preprocessing.channels import bad_channels, bridged, is_average_referenced
from biometric.preprocessing.conform import channel_order
from biometric.preprocessing.eeg import BAND_HZ, is_clean
from biometric.protocol import EEG, Protocol, Signals
from biometric.session import Array, Recording

_MAINS_HZ, _MAINS_WIDTH_HZ = (50, 60), 1.5
_LOW_HZ, _HIGH_HZ = (4, 13), (25, 40)


def measure(signals: Signals, protocol: Protocol) -> dict[str, float | None]:
    """`clean_s`: seconds in clean windows. `mains`: its amplitude over the EEG's, in the median channel.

    `tilt`: power density at 4–13 Hz over that at 25–40 Hz, in the steepest channel. White noise has 1.
    """
    windows = signals.traces[EEG]
    hertz = np.fft.rfftfreq(protocol.samples, 1 / protocol.rate_hz)
    power = (abs(np.fft.rfft(windows * np.hanning(protocol.samples))) ** 2).mean(0) + 1e-30
    low, high = (power[:, (hertz >= a) & (hertz < b)].mean(1) for a, b in (_LOW_HZ, _HIGH_HZ))
    mains = [ratio for run in _recordings(signals, protocol) if (ratio := _mains(run)) is not None]
    return {
        "clean_s": float(is_clean(windows).sum() * protocol.duration_ms / 1000),
        "mains": float(np.median(mains)) if mains else None,
        "tilt": float((low / high).max()),
    }


def faults(signals: Signals, protocol: Protocol) -> Iterator[str]:
    """Channels that are bad in most of the runs, and a reference that is not the protocol's.

    The matchers read how channels vary together, so two people who share one of these faults look alike.
    """
    recorded = [recording.read() for recording in _recordings(signals, protocol)]
    found = [bad_channels(data, run) for data, run in zip(recorded, signals.runs)]
    for own, run in zip(found, signals.runs):
        for one, other in bridged(run):
            own.setdefault(other, f"the same as {protocol.channels[one]}, so the two may be bridged")
    for place, name in enumerate(protocol.channels):
        if len(causes := [own[place] for own in found if place in own]) >= len(found) / 2:
            yield f"Channel {name} is {causes[0]}. Check its electrode and lead."
    for recording, data in zip(signals.session.recordings, recorded):
        if {is_average_referenced(data), protocol.average_reference} == {True, False}:
            yield (
                f"{recording.source} is {'not ' * bool(protocol.average_reference)}referenced to the average of "
                "its channels, unlike the recordings that it is compared with. Export it with their reference."
            )


def _recordings(signals: Signals, protocol: Protocol) -> list[Recording]:
    runs = signals.session.recordings
    return [run.with_channels(channel_order(run.channels, protocol.channels, run.source)) for run in runs]


def _mains(recording: Recording) -> float | None:
    length = round(recording.rate_hz)
    starts = [start for part in recording.segments for start in range(part.start, part.stop - length + 1, length)]
    if not starts or recording.rate_hz < 2 * _MAINS_HZ[0]:
        return None
    data = recording.read()
    seconds = np.array([data[:, start : start + length] for start in starts[:: 1 + len(starts) // 200]], float)
    power = np.median(abs(np.fft.rfft(centred(seconds) * np.hanning(length))) ** 2, 0)
    hertz = np.fft.rfftfreq(length, 1 / recording.rate_hz)

    def within(low_hz: float, high_hz: float) -> Array:
        return power[:, (hertz >= low_hz) & (hertz <= high_hz)].sum(1)

    hum = np.maximum(*(within(line - _MAINS_WIDTH_HZ, line + _MAINS_WIDTH_HZ) for line in _MAINS_HZ))
    return float(np.median(np.sqrt(hum / (within(*BAND_HZ) + 1e-30))))
