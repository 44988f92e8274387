"""The gate for EEG."""

from collections.abc import Iterator

import numpy as np

from biometric.features.spectra import centred
from biometric.preprocessing.blockwise import read_span, row_blocks
from biometric.preprocessing.channels import bad_channels, bridged, is_average_referenced
from biometric.preprocessing.eeg import BAND_HZ, is_clean
from biometric.preprocessing.windows import sliding_windows
from biometric.quality import measures
from biometric.quality.checks import check_each, shortfalls
from biometric.quality.gate import Gate, Quality
from biometric.values.conformed import ConformedEeg
from biometric.values.faults import Finding
from biometric.values.session import Array, Recording

EEG = "eeg"
"""The key of the measures in a verdict's JSON."""
_PRESETS: dict[str, dict[str, float]] = {
    "default": {"clean_s": 15, "mains": 5, "tilt": 1.5},
    "strict": {"clean_s": 60, "mains": 1, "tilt": 3},
}
_MAINS_HZ, _MAINS_WIDTH_HZ = (50, 60), 1.5
_LOW_HZ, _HIGH_HZ = (4, 13), (25, 40)
_MOST_SECONDS = 200


def assess(conformed: ConformedEeg, gate: Gate) -> Quality:
    values = {EEG: _measure(conformed)}
    checks = check_each(values, _PRESETS[gate.preset] | dict(gate.limits), gate.rule)
    if not (findings := list(_faults(conformed))):
        for measure, reason in shortfalls(checks, values).items():
            findings.append(Finding("mains" if measure == "mains" else "noisy", reason))
    return Quality.of(findings, {EEG: dict.fromkeys(measures.NAMES) | values[EEG]}, checks)


def _measure(conformed: ConformedEeg) -> dict[str, float | None]:
    """`clean_s`: seconds in clean windows. `mains`: its amplitude over the EEG's, in the median channel.

    `tilt`: power density at 4–13 Hz over that at 25–40 Hz, in the steepest channel. White noise has 1.
    """
    protocol, windows = conformed.protocol, conformed.windows
    hertz = np.fft.rfftfreq(protocol.samples, 1 / protocol.rate_hz)
    taper = np.hanning(protocol.samples)
    sums = [(abs(np.fft.rfft(block * taper)) ** 2).sum(0) for block in row_blocks(windows)]
    power = np.sum(sums, 0) / len(windows) + 1e-30
    low, high = (power[:, (hertz >= start) & (hertz < stop)].mean(1) for start, stop in (_LOW_HZ, _HIGH_HZ))
    mains = [ratio for run in conformed.recorded if (ratio := _mains(run)) is not None]
    return {
        "clean_s": float(is_clean(windows).sum() * protocol.window_s),
        "mains": float(np.median(mains)) if mains else None,
        "tilt": float((low / high).max()),
    }


def _faults(conformed: ConformedEeg) -> Iterator[Finding]:
    """Channels that are bad in most of the runs, and a reference that is not the protocol's.

    The matchers read how channels vary together, so two people who share one of these faults look alike.
    """
    protocol = conformed.protocol
    found, references = [], []
    for recording, run in zip(conformed.recorded, conformed.filtered):
        own: dict[int, str] = {}
        for one, other in bridged(run):
            own.setdefault(other, f"the same as {protocol.channels[one]}, so the two may be bridged")
        # Read last, so that it is not in memory beside the copy that `bridged` makes.
        recorded = read_span(recording)
        found.append(own | bad_channels(recorded, run))
        references.append(is_average_referenced(recorded))
    for place, name in enumerate(protocol.channels):
        causes = [own[place] for own in found if place in own]
        if len(causes) >= len(found) / 2:
            yield Finding("channel", f"Channel {name} is {causes[0]}. Check its electrode and lead.")
    for recording, is_average in zip(conformed.recorded, references):
        if {is_average, protocol.average_reference} == {True, False}:
            yield Finding(
                "reference",
                f"{recording.source} {'is not' if protocol.average_reference else 'is'} referenced to the average of "
                "its channels, unlike the recordings that it is compared with. Export it with their reference.",
            )


def _mains(recording: Recording) -> float | None:
    """√(power within 1.5 Hz of 50 or 60 Hz / power in the EEG's band), from the median spectrum of single seconds."""
    length = round(recording.rate_hz)
    spans = [span for segment in recording.segments for span in sliding_windows(segment, length, length)]
    if not spans or recording.rate_hz < 2 * _MAINS_HZ[0]:
        return None
    data = read_span(recording)
    seconds = np.array([data[:, span.start : span.stop] for span in spans[:: 1 + len(spans) // _MOST_SECONDS]], float)
    del data  # It may be many times the size of these seconds.
    power = np.median(abs(np.fft.rfft(centred(seconds) * np.hanning(length))) ** 2, 0)
    hertz = np.fft.rfftfreq(length, 1 / recording.rate_hz)

    def within(low_hz: float, high_hz: float) -> Array:
        return power[:, (hertz >= low_hz) & (hertz <= high_hz)].sum(1)

    hum = np.maximum(*(within(line - _MAINS_WIDTH_HZ, line + _MAINS_WIDTH_HZ) for line in _MAINS_HZ))
    return float(np.median(np.sqrt(hum / (within(*BAND_HZ) + 1e-30))))
