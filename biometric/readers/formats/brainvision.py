"""BrainVision, through MNE. The data and marker files are taken only from the header's own folder."""

import re

from biometric import limits
from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.readers.parsing.text import decode


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    header = decode(source.whole())
    stage = Stage()

    def setting(key: str) -> str:
        found = re.search(rf"^{key}[ \t]*=(.*)$", header, re.IGNORECASE | re.MULTILINE)
        return found[1].strip() if found else ""

    if b"Marker" in source.head.splitlines()[0]:
        raise BiometricError(f"{source} holds only BrainVision's markers.", "give the .vhdr file.")
    if not (data := source.beside(setting("DataFile"), ".eeg")):
        raise BiometricError(f"The data file of {source} is not beside it.", "copy the .eeg into the same folder.")
    markers = source.beside(setting("MarkerFile"), ".vmrk")
    with parsing(source, "BrainVision file"):
        limits.check("channels", int(setting("NumberOfChannels")), limits.CHANNELS, str(source))
        limits.check("bytes", data.size, limits.FILE_BYTES, str(data))
        files = {
            "data_fname": stage.put(data, ".eeg"),
            "marker_fname": (markers and stage.put(markers, ".vmrk")) or False,
        }
        raw = mne.io.read_raw_brainvision(stage.put(source, ".vhdr"), overrides=files, verbose="error")
        stored = {channel["ch_name"]: 1e6 * channel["range"] for channel in raw.info["chs"]}
        record = mne_objects.convert(raw, str(source), options, stored, keep=stage)
    notes = () if markers else (f"The marker file of {source} is not beside it, so there are no events.",)
    return Contents("BrainVision", [record], notes)
