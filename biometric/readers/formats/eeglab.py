"""EEGLAB sets, continuous or epoched, through MNE."""

import re
from typing import Any

from biometric import limits
from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, FileRecord, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.source import Source, Stage
from biometric.session import Array, Recording


def read(source: Source, header: dict[str, Any], options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    channels, points, trials = (int(header.get(name, 1)) for name in ("nbchan", "pnts", "trials"))
    limits.check("channels", channels, limits.CHANNELS, str(source))
    limits.check("values", channels * points * trials, limits.VALUES, str(source))
    stage = Stage()
    if isinstance(named := header["data"], str):
        if re.search(r"[/\\:]", named):
            raise BiometricError(f"{source} names a data file in another folder.", "save it again from EEGLAB.")
        if not (data := source.beside(named, ".fdt")):
            return _header_only(source, channels, points * trials, float(header["srate"]), options)
        if data.size < 4 * channels * points * trials:
            raise BiometricError(f"{source} claims more than its .fdt file holds.", "copy both files again.")
        stage.put(data, ".fdt")
    load = mne.read_epochs_eeglab if trials > 1 else mne.io.read_raw_eeglab
    signal = load(stage.put(source, ".set"), verbose="error")
    return Contents("EEGLAB", [mne_objects.convert(signal, str(source), options, stored_uv=1.0, keep=stage)])


def _header_only(source: Source, channels: int, samples: int, rate_hz: float, options: ReadOptions) -> Contents:
    """`inspect` can still describe it. Anything that needs the samples fails."""
    missing = f"{source} keeps its samples in an .fdt file, which is not beside it."

    def fetch(start: int, stop: int) -> Array:
        raise BiometricError(missing, "copy the .fdt into the same folder.")

    names = tuple(str(channel + 1) for channel in range(channels))
    recording = Recording(fetch, samples, options.rate(rate_hz, str(source)), names, str(source))
    return Contents("EEGLAB", [FileRecord(recording, None)], (missing,))
