"""Whether a Neuroscan .cnt file holds 16-bit or 32-bit samples. Its header has no field for that."""

import struct

import numpy as np

from biometric.readers.parsing.source import Source
from biometric.support import limits
from biometric.support.errors import BiometricError

_HEADER_BYTES = 900
_CHANNEL_BYTES = 75
_CHANNELS_AT = 370
_SAMPLES_AT = 864
_EVENT_TABLE_AT = 886
_SAMPLES_COMPARED = 2000


def data_span(source: Source) -> range:
    """The bytes between the channels' headers and the table of events."""
    (end,) = struct.unpack_from("<I", source.head, _EVENT_TABLE_AT)
    return range(_HEADER_BYTES + _CHANNEL_BYTES * _channels(source), end)


def sample_format(source: Source) -> str:
    channels = _channels(source)
    limits.check("channels", channels, limits.CHANNELS, str(source))
    span = data_span(source)
    if span.stop > source.size:
        raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
    (samples,) = struct.unpack_from("<i", source.head, _SAMPLES_AT)
    if stated := {2 * channels * samples: "int16", 4 * channels * samples: "int32"}.get(len(span)):
        return stated
    rows = min(len(span) // (4 * channels), _SAMPLES_COMPARED)
    with source.open() as file:
        file.seek(span.start)
        words = np.frombuffer(file.read(4 * channels * rows), "<i2").reshape(rows, channels, 2)
    # The high word of a 32-bit sample hardly moves, while two 16-bit samples move alike.
    low, high = abs(np.diff(words.astype(float), axis=0)).mean(axis=(0, 1))
    if high < 0.05 * low:
        return "int32"
    if high > 0.3 * low:
        return "int16"
    raise BiometricError(f"{source} does not show whether its samples have 16 or 32 bits.", "export it as EDF.")


def _channels(source: Source) -> int:
    return struct.unpack_from("<H", source.head, _CHANNELS_AT)[0]
