"""MNE's own format: raw, epochs, evoked responses and events."""

from dataclasses import dataclass
from pathlib import Path

from biometric.readers.companions import next_part_name
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.parsing import mne_objects
from biometric.readers.parsing.source import Source, Stage, base_name, parsing
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.values.session import Event

_BLOCK_START = 104
_REFERENCE_ROLE = 115
_PREVIOUS_FILE = 1
_RAW = {102, 112}
_EVOKED = 104
_EPOCHS = 373


@dataclass(frozen=True)
class _Part:
    blocks: set[int]
    has_previous: bool
    next_name: str


def read(source: Source, options: ReadOptions) -> Contents:
    require("eeg", "mne")
    import mne

    stage = Stage()
    notes = list[str]()
    path = stage.put(source, "_raw.fif")
    with parsing(source, "FIF file"):
        first = _survey(source, path)
        blocks = first.blocks
        size = _stage_later_parts(source, first, stage, notes)
        if blocks & _RAW:
            signals = [mne.io.read_raw_fif(path, on_split_missing="ignore", verbose="error")]
        elif blocks & {_EPOCHS, _EVOKED}:
            limits.check("bytes", size, limits.MEMORY_BYTES, str(source))
            signals = (
                [mne.read_epochs(path, verbose="error")]
                if _EPOCHS in blocks
                else mne.read_evokeds(path, verbose="error")
            )
        else:
            raise BiometricError(f"{source} holds no signal.", "a file of events goes in a manifest's events_path.")
        records = [mne_objects.convert(signal, str(source), options, keep=stage, notes=notes) for signal in signals]
    if first.has_previous:
        notes.append(f"{source} is a later part of a split file. Give the first part to read the whole.")
    return Contents("FIF", records, tuple(notes))


def read_events(source: Source, first_sample: int) -> list[Event]:
    require("eeg", "mne")
    import mne

    stage = Stage()
    with parsing(source, "FIF file of events"):
        rows = mne.read_events(stage.put(source, "-eve.fif"), verbose="error").tolist()
    return [Event(sample - first_sample, str(code)) for sample, _, code in rows]


def _stage_later_parts(source: Source, part: _Part, stage: Stage, notes: list[str]) -> int:
    """Puts each where MNE will look for it, and gives the bytes of all parts."""
    size = source.size
    count = 1
    while part.next_name:
        following = source.named_or_own(part.next_name, [next_part_name(source.path.name, count)], notes)
        if following is None:
            notes.append(f"{source} is a split file whose next part is missing; only {count} part(s) were read.")
            break
        size += following.size
        count += 1
        limits.check("bytes", size, limits.FILE_BYTES, str(source))
        part = _survey(following, stage.put_as(following, part.next_name))
    return size


def _survey(source: Source, path: Path) -> _Part:
    """This must see the same tags as MNE's readers do."""
    from mne._fiff.open import _get_next_fname, fiff_open
    from mne._fiff.tag import read_tag

    file, tree, tags = fiff_open(path, verbose="error")
    with file:
        if any(tag.size > source.size - tag.pos for tag in tags):
            raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
        following = _get_next_fname(file, path, tree)
        if following and (following.parent != path.parent or following.name != base_name(following.name)):
            raise BiometricError(f"{source} names a file in another folder.", "save it again as one file.")

        def values(kind: int) -> set[int]:
            return {read_tag(file, tag.pos).data.item() for tag in tags if tag.kind == kind}

        has_previous = _PREVIOUS_FILE in values(_REFERENCE_ROLE)
        return _Part(values(_BLOCK_START), has_previous, following.name if following else "")
