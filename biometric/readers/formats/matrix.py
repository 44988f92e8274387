"""Bare arrays: NumPy files, MATLAB matrices, and arrays given in Python."""

import io
import math

import numpy as np

from biometric import limits
from biometric.errors import BiometricError
from biometric.readers.contents import LONGEST_RESPONSE_S, Contents, FileRecord, ReadOptions
from biometric.readers.parsing.source import Source, parsing
from biometric.readers.parsing.units import to_microvolts
from biometric.session import Array, Recording, Response


def read(source: Source, options: ReadOptions) -> Contents:
    file = io.BytesIO(source.whole())
    notes = list[str]()
    with parsing(source, "NumPy file"):
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
        if kind.hasobject or math.prod(shape) * kind.itemsize > source.size - file.tell():
            cause = "holds pickled objects, which are never loaded" if kind.hasobject else "claims more than it holds"
            raise BiometricError(f"{source} {cause}.", "save a plain array of numbers again.")
        file.seek(0)
        array = np.load(file, allow_pickle=False)
    return Contents("NumPy", [from_array(array, options, str(source), notes)], tuple(notes))


def from_array(array: Array, options: ReadOptions, source: str, notes: list[str]) -> FileRecord:
    """Samples; channels and samples, the longer side being time; or (sub-averages or epochs, channels, samples)."""
    if array.dtype.kind not in "fiu" or not 1 <= array.ndim <= 3 or not array.size:
        raise BiometricError(
            f"{source} is an array of {array.dtype.name}, shaped {array.shape}.",
            "give real numbers shaped (samples), (channels, samples) or (sub-averages, channels, samples).",
        )
    limits.check("values", array.size, limits.VALUES, source)
    array = array.T if array.ndim == 2 and len(array) > array.shape[1] else array
    array = array.reshape((1,) * (3 - array.ndim) + array.shape)
    repeats, count, samples = array.shape
    limits.check("channels", count, limits.CHANNELS, source)
    rate_hz = options.rate(None, source)
    names = tuple(str(channel + 1) for channel in range(count))
    with np.errstate(all="ignore"):
        traces = to_microvolts(np.hstack(list(array)).astype(float), [""] * count, options.unit, source, notes)
    if samples > LONGEST_RESPONSE_S * rate_hz:
        return FileRecord.of(
            Recording.of(traces, rate_hz, names, source, breaks=range(samples, repeats * samples, samples))
        )
    return FileRecord.of(Response(traces.reshape(count, repeats, samples).swapaxes(0, 1), rate_hz, 0.0, names, source))
