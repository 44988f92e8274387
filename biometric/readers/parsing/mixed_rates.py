"""Which channels to read, from a file whose channels have different rates."""

import re
from statistics import mode

from biometric.preprocessing.channel_names import find_channels
from biometric.readers.contents import ReadOptions
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.support.hints import capitalised, option

_NOT_EEG = re.compile(r"audio|sound|mic|e[ckom]g|resp|acc|gyr", re.IGNORECASE)


def choose_channels(lengths: dict[str, int], options: ReadOptions, source: str, notes: list[str]) -> list[str]:
    """Those asked for, or else those up to the rate that most of the EEG has. `lengths` are in samples."""
    names = list(lengths)
    if not names:
        raise BiometricError(f"{source} has no EEG channel.", "export it again with its EEG.")
    if options.channels:
        kept = [names[place] for place in find_channels(names, options.channels, source)]
        if len({lengths[name] for name in kept}) > 1:
            limits.check("values", len(kept) * max(lengths[name] for name in kept), limits.VALUES, source)
        return kept
    eeg = [name for name in names if not _NOT_EEG.search(name)] or names
    length = mode(lengths[name] for name in eeg)
    kept = [name for name in names if lengths[name] <= length]
    if len(kept) * length > limits.VALUES:
        kept = [name for name in names if lengths[name] == length]
    if left_out := [name for name in names if name not in kept]:
        notes.append(
            f"{source}: left out {', '.join(left_out)}, whose rate is not the EEG's. "
            f"{capitalised(option('channel'))} reads them."
        )
    return kept
