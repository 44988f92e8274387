"""MNE's own format: raw, epochs, evoked responses and events."""

import re
from pathlib import Path

from biometric import limits
from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.session import Event

_BLOCK_START = 104
_FILE_NAME = 118
_RAW = {102, 112}
_EVOKED = 104
_EPOCHS = 373


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    stage = Stage()
    path = stage.put(source, "_raw.fif")
    with parsing(source, "FIF file"):
        blocks, split = _survey(source, path)
        if blocks & _RAW:
            signals = [mne.io.read_raw_fif(path, on_split_missing="ignore", verbose="error")]
        elif blocks & {_EPOCHS, _EVOKED}:
            limits.check("bytes", source.size, limits.MEMORY_BYTES, str(source))
            signals = (
                [mne.read_epochs(path, verbose="error")]
                if _EPOCHS in blocks
                else mne.read_evokeds(path, verbose="error")
            )
        else:
            raise BiometricError(f"{source} holds no signal.", "a file of events goes in a manifest's events_path.")
        records = [mne_objects.convert(signal, str(source), options, keep=stage) for signal in signals]
    notes = (f"{source} is one part of a split file; only it was read.",) if split else ()
    return Contents("FIF", records, notes)


def read_events(source: Source, first_sample: int) -> list[Event]:
    require("eeg", "mne")
    import mne

    stage = Stage()
    with parsing(source, "FIF file of events"):
        rows = mne.read_events(stage.put(source, "-eve.fif"), verbose="error").tolist()
    return [Event(sample - first_sample, str(code)) for sample, _, code in rows]


def _survey(source: Source, path: Path) -> tuple[set[int], bool]:
    """The kinds of block, and whether it names another part. This must see the same tags as MNE's readers do."""
    from mne._fiff.open import fiff_open
    from mne._fiff.tag import read_tag

    file, _, tags = fiff_open(path, verbose="error")
    with file:
        if any(tag.size > source.size - tag.pos for tag in tags):
            raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
        names = [str(read_tag(file, tag.pos).data) for tag in tags if tag.kind == _FILE_NAME]
        if any(re.search(r"[/\\:]", name) for name in names):
            raise BiometricError(f"{source} names a file in another folder.", "save it again as one file.")
        return {read_tag(file, tag.pos).data.item() for tag in tags if tag.kind == _BLOCK_START}, bool(names)
