"""Picks the records and channels that the user asked for, and otherwise the channels that are EEG."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biometric.preprocessing.channel_names import S, find_channels, plain_name
from biometric.readers.contents import FileRecord, ReadOptions
from biometric.support.errors import BiometricError
from biometric.support.hints import capitalised, command, option
from biometric.values.session import Recording, Response

_NOT_EEG = re.compile(
    r"(^|[^a-z])("
    r"e[ck]g|[vhlr]?eog[vhlr]?|emg|loc|roc|chin|"
    r"ppg|pleth|pulse|spo2|sao2|resp(iration)?|gsr|eda|temp(erature)?|battery|audio|mic(rophone)?|photic|"
    r"counter|index|packet|sequence|timestamps?|interpolated?|"
    r"(hardware)?markers?|status|validation|cq|quality|impedance|rssi|batt|"
    r"(sample|packet|package) ?(count(er)?|num(ber)?)|"
    r"(acc|accel|accelerometer|acceleration|gyro|gyroscope|mag|magnetometer)[xyz]?|motion|quaternion"
    r")([^a-z]|$)"
)
_ENOUGH_SAMPLES = 4096


def select(records: Sequence[FileRecord], options: ReadOptions, source: str) -> list[Response | Recording]:
    """Records of one file may be different stimuli, levels or ears, so none is chosen silently."""
    numbers = options.records or (1,)
    if (len(records) > 1 and not options.records) or not all(1 <= number <= len(records) for number in numbers):
        raise BiometricError(
            f"{source} has {len(records)} record(s).",
            f"choose with {option('record', 'N')}, or several as sub-averages; {command('inspect')} lists them.",
        )
    signals = (records[number - 1].signal for number in numbers)
    return [
        _as_sub_averages(_channels(s, options), options) if isinstance(s, Response) else _channels(s, options)
        for s in signals
    ]


def left_out(signal: Response | Recording) -> list[str]:
    """A note on the channels that `select` did not keep, if any."""
    if signal.whole is None:
        return []
    names = ", ".join(name for name in signal.whole.channels if name not in signal.channels) or "a repeated channel"
    return [
        f"Left out {names}: not EEG, marked bad, or stored twice. {capitalised(option('channel'))} can ask for them."
    ]


def _channels(signal: S, options: ReadOptions) -> S:
    if options.channels:
        return signal.with_channels(find_channels(signal.channels, options.channels, signal.source))
    names, repeated = signal.channels, _repeated(signal)
    kept = [
        place
        for place, name in enumerate(names)
        if name not in signal.auxiliary and not _is_named_as_other(name) and place not in repeated
    ]
    # Someone who gives only an EMG means it.
    if len(kept) in (0, len(names)):
        return signal
    return replace(signal.with_channels(kept), whole=signal)


def _is_named_as_other(name: str) -> bool:
    """Words may be joined, as in BatteryLevel."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return any(_NOT_EEG.search(spelling.casefold()) for spelling in (name, apart))


def _repeated(signal: Response | Recording) -> set[int]:
    """Channels with an earlier one's name and samples. MNE tells such names apart by adding -0 and -1."""
    names = [re.sub(r"-\d+$", "", plain_name(name)) for name in signal.channels]
    if len(set(names)) == len(names):
        return set()
    data = signal.data[0] if isinstance(signal, Response) else signal.read(0, min(signal.samples, _ENOUGH_SAMPLES))
    return {
        k for k, name in enumerate(names) if names.index(name) < k and np.array_equal(data[k], data[names.index(name)])
    }


def _as_sub_averages(response: Response, options: ReadOptions) -> Response:
    if not options.as_repeats:
        return response
    shape = (-1, 1, response.samples)
    spectral = None if response.spectral is None else response.spectral.reshape(shape)
    return replace(response, data=response.data.reshape(shape), channels=("1",), spectral=spectral, whole=None)
